/* The stated limits of a model. Input beyond one is refused. */
#ifndef HZ_BASE_LIMITS_H
#define HZ_BASE_LIMITS_H

enum {
    HZ_BLOCK_ROWS = 4096, /* the unit of work: sums are formed a block at a time, whoever owns it */
    HZ_MAX_STATES = 32,
    HZ_MAX_TRANSITIONS = 128,
    HZ_MAX_KNOTS = 100,
    HZ_MAX_LEVELS = 100000,
    HZ_MAX_STRATA = 64,                /* combinations of all stratifying columns */
    HZ_MAX_DENSE_PARAMETERS = 2000,    /* all but those of factors with many levels */
    HZ_MAX_CROSSED_PARAMETERS = 40000, /* where matrices are held whole, as crossed factors need */
    HZ_MAX_PARAMETERS = 500000
};

#endif
