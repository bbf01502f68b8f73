/* The exact tail of the order selection statistic, against closed forms and simulation. */
#include "base/random.h"
#include "fit/inference/hypotheses/order_selection.h"
#include "support/check.h"

#include <math.h>

enum { COUNT = 8, DRAWS = 100000 };

/* In polar coordinates, two components pass if the radius squared is at most min(2 t, t / cos^2 angle). */
static void two_components_far_into_the_tail(void **state) {
    (void)state;
    double work[5];
    for (int statistic = 1; statistic < 300; statistic *= 4) {
        double tail = exp(-statistic) / 2;
        for (int node = 0; node < 20000; node++)
            tail += exp(-statistic / (2 * pow(cos((node + 0.5) / 20000 * M_PI / 4), 2))) / 40000;
        ASSERT_NEAR(hz_order_selection_tail(statistic, 2, work) / tail, 1, 1e-8);
    }
}

static void five_percent_of_null_statistics_are_rejected(void **state) {
    (void)state;
    hz_random random = hz_random_stream(1, 0);
    double work[2 * COUNT + 1], rejected = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        double sum = 0, largest = 0;
        for (int k = 1; k <= COUNT; k++) {
            sum += pow(hz_random_normal(&random), 2);
            largest = fmax(largest, sum / k);
        }
        rejected += hz_order_selection_tail(largest, COUNT, work) < 0.05;
    }
    ASSERT_NEAR(rejected / DRAWS, 0.05, 3 * sqrt(0.05 * 0.95 / DRAWS));
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(two_components_far_into_the_tail),
                                       cmocka_unit_test(five_percent_of_null_statistics_are_rejected)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
