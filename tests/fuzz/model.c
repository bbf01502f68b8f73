/* The model file: any text gives a model or a refusal. */
#include "fuzz.h"

#include "model/model.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    char *text = strndup((const char *)bytes, length);
    EXPECT(text);
    hz_model *model = NULL;
    hz_error error = {{0}};
    hz_status status = hz_model_parse(text, "model.yaml", &model, &error);
    EXPECT(status == HZ_OK ? model != NULL : status == HZ_BAD_INPUT && strstr(error.message, "model.yaml"));
    if (status == HZ_OK) hz_model_free(model);
    free(text);
    return 0;
}
