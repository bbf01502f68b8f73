#include "base/quadrature.h"

#include <math.h>

/* P_n(x), and its derivative in `slope`. */
static double legendre(size_t degree, double x, double *derivative) {
    double value = 1, previous = 0;
    for (size_t k = 1; k <= degree; k++) {
        double next = ((double)(2 * k - 1) * x * value - (double)(k - 1) * previous) / (double)k;
        previous = value;
        value = next;
    }
    *derivative = (double)degree * (x * value - previous) / (x * x - 1);
    return value;
}

void hz_gauss_legendre(size_t count, double *nodes, double *weights) {
    for (size_t i = 0; i < count; i++) {
        double x = -cos(M_PI * ((double)i + 0.75) / ((double)count + 0.5)), derivative = 1;
        for (int step = 0; step < 7; step++) {
            double value = legendre(count, x, &derivative);
            x -= value / derivative;
        }
        nodes[i] = (x + 1) / 2;
        weights[i] = 1 / ((1 - x * x) * derivative * derivative);
    }
}
