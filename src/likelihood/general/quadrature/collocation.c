#include "likelihood/general/quadrature/collocation.h"

#include "base/quadrature.h"

void hz_collocation_init(hz_collocation *rule) {
    hz_gauss_legendre(HZ_STEP_NODES, rule->nodes, rule->weights);
    rule->midpoint[0] = 0.5;
    hz_gauss_legendre(2, rule->pair, (double[2]){0});
    for (size_t j = 0; j < HZ_STEP_NODES; j++) {
        for (size_t i = 0; i < HZ_STEP_NODES; i++) {
            rule->before[i][j] = hz_lagrange_integral(HZ_STEP_NODES, rule->nodes, rule->weights, j, rule->nodes[i]);
            rule->after[i][j] = rule->weights[j] - rule->before[i][j];
        }
        for (int k = 0; k < 2; k++) {
            int degree = HZ_STEP_NODES - 1 - k;
            rule->tail[k][j] = (2 * degree + 1) * rule->weights[j] * hz_shifted_legendre(degree, rule->nodes[j]);
        }
    }
    for (size_t i = 0; i < HZ_HALF_NODES; i++)
        for (size_t j = 0; j < HZ_HALF_NODES; j++) {
            double near = rule->before[i][j], far = rule->before[i][HZ_STEP_NODES - 1 - j];
            rule->on_sums[i][j] = (near + far - rule->weights[j]) / 2;
            rule->on_differences[i][j] = (near - far) / 2;
        }
}
