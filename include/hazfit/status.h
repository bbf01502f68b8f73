/* Outcomes of calls, and the library's version. */
#ifndef HAZFIT_STATUS_H
#define HAZFIT_STATUS_H

#define HZ_API __attribute__((visibility("default")))
#ifdef __cplusplus
#define HZ_BEGIN_DECLARATIONS extern "C" {
#define HZ_END_DECLARATIONS }
#else
#define HZ_BEGIN_DECLARATIONS
#define HZ_END_DECLARATIONS
#endif

HZ_BEGIN_DECLARATIONS

/* The values are the program's exit statuses. */
typedef enum hz_status {
    HZ_OK = 0,
    HZ_FAILURE = 1,       /* the machine: memory, disk, a library */
    HZ_BAD_INPUT = 2,     /* usage, model or data */
    HZ_NOT_CONVERGED = 3, /* there is a result, and it says so */
    HZ_INTERRUPTED = 75   /* stopped on request, with a checkpoint */
} hz_status;

/* "MAJOR.MINOR.PATCH". */
HZ_API const char *hz_version(void);

/* Frees text that the library returned as `char *`. */
HZ_API void hz_string_free(char *text);

HZ_END_DECLARATIONS
#endif
