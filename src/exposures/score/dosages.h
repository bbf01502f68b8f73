/* Vector code for a variant whose values are not hard calls. They are by row, in whole tiles, and NaN where missing. */
#ifndef HZ_EXPOSURES_SCORE_DOSAGES_H
#define HZ_EXPOSURES_SCORE_DOSAGES_H

#include "exposures/score/batch.h"

/* Over the values that are not missing. */
typedef struct hz_dosage_sums {
    double called, total;           /* without the rows' frequencies */
    double frequency, sum, squares; /* with them */
    float least, most;
} hz_dosage_sums;

/* Of the staged values. */
typedef hz_dosage_sums hz_sum_dosages_function(const hz_batch *batch);
/* Stores them as differences, with the bits of their carriers. */
typedef void hz_keep_dosages_function(hz_batch *batch);

hz_sum_dosages_function hz_sum_dosages_portable, hz_sum_dosages_avx2, hz_sum_dosages_avx512, hz_sum_dosages_neon;
hz_keep_dosages_function hz_keep_dosages_portable, hz_keep_dosages_avx2, hz_keep_dosages_avx512, hz_keep_dosages_neon;

#endif
