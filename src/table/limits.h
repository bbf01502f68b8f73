/* The stated limits of data. Input beyond one is refused. */
#ifndef HZ_TABLE_LIMITS_H
#define HZ_TABLE_LIMITS_H

enum {
    HZ_MAX_FILES = 10000,
    HZ_MAX_COLUMNS = 100000,
    HZ_MAX_LINE_BYTES = 4 << 20,
    HZ_MAX_CELL_BYTES = 32767, /* in a cohort file */
    HZ_MAX_NAME_BYTES = 1000   /* of a column, a level or an identifier */
};

#endif
