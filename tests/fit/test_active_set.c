/* The bounded maximum of random concave quadratics, against trying every set of bounds. */
#include "base/random.h"
#include "fit/optimizer/active_set.h"
#include "linalg/dense.h"
#include "support/check.h"

#include <math.h>

enum { SIZE = 7, CASES = 300 };

typedef struct quadratic {
    double gradient[SIZE], information[SIZE * SIZE], values[SIZE];
    bool bounded[SIZE], frozen[SIZE];
} quadratic;

static void slopes_at(const quadratic *q, const double *change, double *slopes) {
    for (size_t i = 0; i < SIZE; i++) slopes[i] = q->gradient[i] - hz_dot(q->information + i * SIZE, change, SIZE);
}

static bool solve(void *state, const bool *held, double *change, double *slopes) {
    const quadratic *q = state;
    double factor[SIZE * SIZE];
    for (size_t i = 0; i < SIZE; i++)
        for (size_t j = 0; j < SIZE; j++)
            factor[i * SIZE + j] = held[i] || held[j] ? i == j : q->information[i * SIZE + j];
    if (hz_dense_factor(factor, SIZE) != HZ_NONE) return false;
    slopes_at(q, change, slopes);
    hz_dense_solve(factor, SIZE, slopes, 1);
    for (size_t i = 0; i < SIZE; i++)
        if (!held[i]) change[i] = slopes[i];
    slopes_at(q, change, slopes);
    return true;
}

/* Strongly correlated, which is what makes exchanges cycle. */
static quadratic random_quadratic(hz_random *random) {
    quadratic q = {0};
    for (size_t term = 0; term < SIZE; term++) {
        double row[SIZE];
        for (size_t i = 0; i < SIZE; i++) row[i] = hz_random_normal(random) * pow(0.4, (double)term);
        for (size_t i = 0; i < SIZE; i++)
            for (size_t j = 0; j < SIZE; j++) q.information[i * SIZE + j] += row[i] * row[j] + 1e-4 * (i == j);
    }
    for (size_t i = 0; i < SIZE; i++) {
        q.gradient[i] = hz_random_normal(random);
        q.values[i] = fmax(hz_random_normal(random), 0);
        q.bounded[i] = hz_random_uniform(random) < 0.85;
        q.frozen[i] = hz_random_uniform(random) < 0.1;
    }
    return q;
}

static double feasible_gain(const quadratic *q, const double *change, const double *slopes) {
    for (size_t i = 0; i < SIZE; i++)
        if ((q->bounded[i] && q->values[i] + change[i] < 0) || (q->frozen[i] && change[i] != 0)) return -INFINITY;
    return (hz_dot(q->gradient, change, SIZE) + hz_dot(slopes, change, SIZE)) / 2;
}

static double best_of_all_sets(quadratic *q) {
    double best = -INFINITY;
    for (unsigned set = 0; set < 1u << SIZE; set++) {
        bool held[SIZE];
        double change[SIZE], slopes[SIZE];
        for (size_t i = 0; i < SIZE; i++) {
            held[i] = q->frozen[i] || (set >> i & 1);
            change[i] = held[i] && !q->frozen[i] ? -q->values[i] : 0;
        }
        REQUIRE(solve(q, held, change, slopes));
        best = fmax(best, feasible_gain(q, change, slopes));
    }
    return best;
}

static void finds_the_maximum_from_any_guess(void **state) {
    (void)state;
    for (uint64_t index = 0; index < CASES; index++) {
        hz_random random = hz_random_stream(5, index);
        quadratic q = random_quadratic(&random);
        bool held[SIZE];
        double change[SIZE], slopes[SIZE], best = best_of_all_sets(&q);
        for (size_t i = 0; i < SIZE; i++) held[i] = hz_random_uniform(&random) < 0.5;
        hz_bounded_quadratic problem = {SIZE, q.values, q.bounded, q.frozen, solve, &q};
        REQUIRE(hz_active_set_solve(&problem, held, change, slopes));
        ASSERT_NEAR(feasible_gain(&q, change, slopes), best, 1e-9 * (1 + best));
    }
}

static void says_when_there_is_no_maximum(void **state) {
    (void)state;
    quadratic q = {0};
    bool held[SIZE] = {false};
    double change[SIZE], slopes[SIZE];
    hz_bounded_quadratic problem = {SIZE, q.values, q.bounded, q.frozen, solve, &q};
    assert_false(hz_active_set_solve(&problem, held, change, slopes));
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(finds_the_maximum_from_any_guess),
                                       cmocka_unit_test(says_when_there_is_no_maximum)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
