#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void hz_error_set(hz_error *error, const char *format, ...) {
    char message[HZ_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    memcpy(error->message, message, strlen(message) + 1);
}
