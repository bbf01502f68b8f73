#ifndef HZ_BASE_CLOCK_H
#define HZ_BASE_CLOCK_H

/* Wall time in seconds from an arbitrary start. */
double hz_seconds(void);

enum { HZ_TIMESTAMP_SIZE = 32 };
/* The present as "2001-02-03T04:05:06Z"; returns `buffer`. */
const char *hz_timestamp(char buffer[HZ_TIMESTAMP_SIZE]);

#endif
