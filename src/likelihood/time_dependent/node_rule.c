#include "likelihood/time_dependent/node_rule.h"

#include "base/quadrature.h"

#include <math.h>

void hz_node_rule_init(hz_node_rule *rule) {
    *rule = (hz_node_rule){0};
    hz_gauss_legendre(HZ_NODES, rule->nodes, rule->weights);
    rule->linear_variation = HZ_CAUCHY_RADIUS / (2 * (rule->nodes[HZ_NODES - 1] - rule->nodes[0]));
    for (size_t j = 0; j < HZ_NODES; j++) {
        for (size_t i = 0; i < HZ_NODES; i++) {
            double before = hz_lagrange_integral(HZ_NODES, rule->nodes, rule->weights, j, rule->nodes[i]);
            rule->after[i][j] = rule->weights[j] - before;
            if (i >= HZ_NODE_PAIRS) continue;
            size_t pair = j < HZ_NODE_PAIRS ? j : HZ_NODES - 1 - j;
            rule->before_even[i][pair] += before / 2;
            rule->before_odd[i][pair] += j == pair ? before / 2 : -before / 2;
        }
        /* A Legendre polynomial on [-1, 1] is close to its leading term on the circle. */
        double leading = 1;
        for (int degree = 1; degree < HZ_NODES; degree++) {
            leading *= (2.0 * degree - 1) / degree;
            rule->variation[degree - 1][j] = leading * pow(HZ_CAUCHY_RADIUS, degree) * (2 * degree + 1) *
                                             rule->weights[j] * hz_shifted_legendre(degree, rule->nodes[j]);
        }
    }
}
