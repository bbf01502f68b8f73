/* A model file's bytes, as editors save them, to a model on every rank. */
#include "model/read/reader.h"
#include "parallel/collective.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>

/* `bytes` has room for one byte more than the limit. */
static hz_status read_bytes(const char *path, char *bytes, size_t *length, hz_error *error) {
    FILE *file = fopen(path, "rbe");
    if (!file) return HZ_REFUSE(error, "%s: cannot open the model file: %s.", path, strerror(errno));
    *length = fread(bytes, 1, HZ_MAX_MODEL_BYTES + 1, file);
    int cause = ferror(file) ? errno : 0;
    (void)fclose(file);
    if (cause) return HZ_REFUSE(error, "%s: cannot read the model file: %s.", path, strerror(cause));
    return *length > HZ_MAX_MODEL_BYTES ? hz_refuse_large_model(path, error) : HZ_OK;
}

enum { UTF8_GROWTH = 3 };

/* `text` has room for UTF8_GROWTH bytes for each one given, and a terminator. */
static bool convert(const char *encoding, char *bytes, size_t length, char *text) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) return false;
    size_t room = UTF8_GROWTH * length;
    char *end = text;
    bool converted = iconv(converter, &bytes, &length, &end, &room) != (size_t)-1;
    iconv_close(converter);
    *end = '\0';
    return converted && text + strlen(text) == end;
}

/* A model starts with a mark or an ASCII character, so its first two bytes reveal UTF-16. */
static bool decode(char *bytes, size_t length, char *text) {
    if (length >= 2 && (memcmp(bytes, "\xFF\xFE", 2) == 0 || bytes[1] == '\0'))
        return convert("UTF-16LE", bytes, length, text);
    if (length >= 2 && (memcmp(bytes, "\xFE\xFF", 2) == 0 || bytes[0] == '\0'))
        return convert("UTF-16BE", bytes, length, text);
    return convert("UTF-8", bytes, length, text) || convert("WINDOWS-1252", bytes, length, text);
}

static hz_status read_text(const char *path, char **text, hz_error *error) {
    static const char mark[] = "\xEF\xBB\xBF";
    size_t length = 0;
    char *bytes = hz_uninitialized(HZ_MAX_MODEL_BYTES + 1, 1);
    hz_status status = bytes ? read_bytes(path, bytes, &length, error) : HZ_NO_MEMORY(error);
    if (status == HZ_OK && !(*text = hz_uninitialized(UTF8_GROWTH * length + 1, 1))) status = HZ_NO_MEMORY(error);
    if (status == HZ_OK && !decode(bytes, length, *text))
        status = HZ_REFUSE(error, "%s: this is not a text file. A model file is YAML; is this the data file?", path);
    if (status == HZ_OK && strncmp(*text, mark, strlen(mark)) == 0)
        memmove(*text, *text + strlen(mark), strlen(*text) - strlen(mark) + 1);
    free(bytes);
    return status;
}

static hz_status parse_together(hz_context *context, const char *text, const char *path, hz_model **model) {
    hz_status status = hz_agree(context, hz_model_parse(text, path, model, &context->error));
    if (status == HZ_OK) return HZ_OK;
    hz_model_free(*model);
    *model = NULL;
    return status;
}

hz_status hz_model_load(hz_context *context, const char *path, hz_model **model) {
    char *text = NULL;
    *model = NULL;
    hz_status status = hz_agree(context, hz_is_root(context) ? read_text(path, &text, &context->error) : HZ_OK);
    if (status == HZ_OK) status = hz_broadcast_string(context, &text);
    if (status == HZ_OK) status = parse_together(context, text, path, model);
    free(text);
    return status;
}

hz_status hz_model_from_text(hz_context *context, const char *text, hz_model **model) {
    return parse_together(context, text, "model", model);
}
