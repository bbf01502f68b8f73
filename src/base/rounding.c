#include "base/rounding.h"

#include <math.h>

double hz_round_step(double least) {
    double power = pow(10, floor(log10(least))), mantissa = least / power - 1e-9;
    return power * (mantissa <= 1 ? 1 : mantissa <= 2 ? 2 : mantissa <= 5 ? 5 : 10);
}

double hz_round_multiple(double count, double step) {
    return step < 1 ? count / round(1 / step) : count * step;
}
