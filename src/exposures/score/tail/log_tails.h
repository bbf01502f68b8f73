/* Tails of the normal and chi-square distributions as natural logarithms, which do not underflow. */
#ifndef HZ_EXPOSURES_SCORE_TAIL_LOG_TAILS_H
#define HZ_EXPOSURES_SCORE_TAIL_LOG_TAILS_H

#include <stddef.h>

double hz_log_chi_square_tail(double statistic, size_t degrees);

/* Of a standard normal variable above z. */
double hz_log_normal_tail(double z);

/* The statistic on one degree of freedom that has this tail. */
double hz_chi_square_of_log_tail(double log_tail);

#endif
