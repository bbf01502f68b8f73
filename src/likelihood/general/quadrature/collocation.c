#include "likelihood/general/quadrature/collocation.h"

#include "base/quadrature.h"

/* The polynomial that is 1 at node j and 0 at the others. */
static double lagrange(const double *nodes, size_t j, double x) {
    double value = 1;
    for (size_t k = 0; k < HZ_STEP_NODES; k++)
        if (k != j) value *= (x - nodes[k]) / (nodes[j] - nodes[k]);
    return value;
}

/* Shifted to [0, 1]. */
static double legendre(int degree, double x) {
    double previous = 0, value = 1;
    for (int k = 0; k < degree; k++) {
        double next = ((2 * k + 1) * (2 * x - 1) * value - k * previous) / (k + 1);
        previous = value;
        value = next;
    }
    return value;
}

void hz_collocation_init(hz_collocation *rule) {
    hz_gauss_legendre(HZ_STEP_NODES, rule->nodes, rule->weights);
    for (size_t j = 0; j < HZ_STEP_NODES; j++) {
        for (size_t i = 0; i < HZ_STEP_NODES; i++) {
            double mean = 0;
            for (size_t k = 0; k < HZ_STEP_NODES; k++)
                mean += rule->weights[k] * lagrange(rule->nodes, j, rule->nodes[i] * rule->nodes[k]);
            rule->before[i][j] = rule->nodes[i] * mean;
            rule->after[i][j] = rule->weights[j] - rule->before[i][j];
        }
        for (int k = 0; k < 2; k++) {
            int degree = HZ_STEP_NODES - 1 - k;
            rule->tail[k][j] = (2 * degree + 1) * rule->weights[j] * legendre(degree, rule->nodes[j]);
        }
    }
}
