/* Failures travel as a status and one message. */
#ifndef HZ_BASE_ERROR_H
#define HZ_BASE_ERROR_H

#include <hazfit/status.h>

enum { HZ_MESSAGE_SIZE = 4096 };

typedef struct hz_error {
    char message[HZ_MESSAGE_SIZE];
} hz_error;

#define HZ_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* Sets the message. Its arguments may include the old one, to prefix it with a file name or line. */
void hz_error_set(hz_error *error, const char *format, ...) HZ_PRINTF(2);

/* Sets the message and yields `status`. The form is "FILE, line N, column NAME: cause. Remedy." */
#define HZ_FAIL(error, status, ...) (hz_error_set((error), __VA_ARGS__), (hz_status)(status))
#define HZ_REFUSE(error, ...) HZ_FAIL((error), HZ_BAD_INPUT, __VA_ARGS__)
#define HZ_NO_MEMORY(error)                                                                                            \
    HZ_FAIL((error), HZ_FAILURE, "out of memory. Ask for more memory, or spread the job over more nodes.")

/* Returns from the calling function unless `call` succeeds. */
#define HZ_TRY(call)                                                                                                   \
    do {                                                                                                               \
        hz_status hz_tried = (call);                                                                                   \
        if (hz_tried != HZ_OK) return hz_tried;                                                                        \
    } while (0)

#endif
