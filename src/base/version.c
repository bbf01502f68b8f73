#include <hazfit/status.h>
#include <stdlib.h>

const char *hz_version(void) {
    return HZ_VERSION_TEXT;
}

void hz_string_free(char *text) {
    free(text);
}
