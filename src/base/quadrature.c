#include "base/quadrature.h"

#include <math.h>
#include <stdbool.h>

/* The Legendre polynomial P_n(x) of degree n, by Bonnet's recurrence k P_k = (2k - 1) x P_(k-1) - (k - 1) P_(k-2), and
 * its derivative P_n' = n (x P_n - P_(n-1)) / (x^2 - 1). */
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

/* On [-1, 1] node i is the root x of P_n that Newton's method finds from -cos(pi (i + 3/4) / (n + 1/2)), and its weight
 * is 2 / ((1 - x^2) P_n'(x)^2). Mapping to [0, 1] halves the weights. */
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

static double lagrange(size_t count, const double *nodes, size_t j, double x) {
    double value = 1;
    for (size_t k = 0; k < count; k++)
        if (k != j) value *= (x - nodes[k]) / (nodes[j] - nodes[k]);
    return value;
}

double hz_lagrange_integral(size_t count, const double *nodes, const double *weights, size_t j, double end) {
    double mean = 0;
    for (size_t k = 0; k < count; k++) mean += weights[k] * lagrange(count, nodes, j, end * nodes[k]);
    return end * mean;
}

double hz_shifted_legendre(int degree, double x) {
    double previous = 0, value = 1;
    for (int k = 0; k < degree; k++) {
        double next = ((2 * k + 1) * (2 * x - 1) * value - k * previous) / (k + 1);
        previous = value;
        value = next;
    }
    return value;
}

/* The orthonormal Hermite polynomial p_n(x), by sqrt(k) p_k = x p_(k-1) - sqrt(k - 1) p_(k-2), and p_(n-1)(x). */
static double hermite(size_t degree, double x, double *previous) {
    double value = 1;
    *previous = 0;
    for (size_t k = 1; k <= degree; k++) {
        double next = (x * value - sqrt((double)(k - 1)) * *previous) / sqrt((double)k);
        *previous = value;
        value = next;
    }
    return value;
}

/* The roots of p_n lie more than pi / sqrt(n + 1/2) apart, so steps of an eighth of that bring each within reach of
 * Newton's method, with p_n' = sqrt(n) p_(n-1). A root's weight is 1 / (n p_(n-1)^2). */
void hz_gauss_hermite(size_t count, double *nodes, double *log_weights) {
    double n = (double)count, stride = M_PI / sqrt(n + 0.5) / 8, x = 0, previous;
    for (size_t centre = count / 2, i = 0; i <= centre; i++) {
        if (i > 0) {
            x += stride;
            for (bool positive = hermite(count, x, &previous) > 0; (hermite(count, x, &previous) > 0) == positive;)
                x += stride;
        }
        for (int step = 0; step < 12; step++) {
            double value = hermite(count, x, &previous);
            x -= value / (sqrt(n) * previous);
        }
        nodes[centre - i] = -x;
        nodes[centre + i] = x;
        log_weights[centre - i] = log_weights[centre + i] = -log(n) - 2 * log(fabs(previous));
    }
}
