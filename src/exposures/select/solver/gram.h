/* Every rank's part in hz_select_gram. The Gram matrix only steers the steps, so single precision will do. */
#ifndef HZ_EXPOSURES_SELECT_SOLVER_GRAM_H
#define HZ_EXPOSURES_SELECT_SOLVER_GRAM_H

#include "exposures/select/solver/passes.h"

hz_status hz_sum_gram(hz_select_passes *passes, size_t transition, size_t first, size_t count);

#endif
