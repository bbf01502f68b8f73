#include "base/clock.h"

#include <time.h>

double hz_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

const char *hz_timestamp(char buffer[HZ_TIMESTAMP_SIZE]) {
    time_t now = time(NULL);
    struct tm parts;
    if (!gmtime_r(&now, &parts) || strftime(buffer, HZ_TIMESTAMP_SIZE, "%FT%TZ", &parts) == 0) buffer[0] = '\0';
    return buffer;
}
