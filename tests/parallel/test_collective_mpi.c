#include "support/check.h"

#include "parallel/collective.h"
#include "parallel/workers.h"

static void shares_cover_every_item_once(void **state) {
    (void)state;
    for (int ranks = 1; ranks <= 7; ranks++)
        for (int64_t count = 0; count <= 20; count++) {
            assert_int_equal(hz_partition_start(count, ranks, 0), 0);
            assert_int_equal(hz_partition_start(count, ranks, ranks), count);
            for (int64_t item = 0; item < count; item++) {
                int owner = hz_partition_owner(count, ranks, item);
                assert_in_range(item, hz_partition_start(count, ranks, owner),
                                hz_partition_start(count, ranks, owner + 1) - 1);
            }
        }
}

static void one_failure_stops_all_with_its_message(void **state) {
    hz_context *context = *state;
    hz_status own = context->rank == context->ranks - 1 ? HZ_REFUSE(&context->error, "line 7 is wrong") : HZ_OK;
    ASSERT_REFUSED(&context->error, hz_agree(context, own), "line 7 is wrong");
    assert_int_equal(hz_agree(context, HZ_OK), HZ_OK);
}

/* Rank r sends r items to each rank, so the root sends none. */
static void exchange_keeps_the_order_of_senders(void **state) {
    hz_context *context = *state;
    size_t counts[8], count = 0;
    int items[64], next = 0;
    REQUIRE(context->ranks <= 8);
    for (int to = 0; to < context->ranks; to++) {
        counts[to] = (size_t)context->rank;
        for (int i = 0; i < context->rank; i++) items[next++] = 100 * context->rank + 10 * to + i;
    }
    void *received = NULL;
    ASSERT_OK(&context->error, hz_exchange(context, items, counts, sizeof *items, &received, &count));
    assert_int_equal(count, context->ranks * (context->ranks - 1) / 2);
    const int *item = received;
    for (int from = 0; from < context->ranks; from++)
        for (int i = 0; i < from; i++) assert_int_equal(*item++, 100 * from + 10 * context->rank + i);
    free(received);
}

static void exact_sums_survive_cancellation_across_ranks(void **state) {
    hz_context *context = *state;
    const double terms[] = {1e20, 0.25, -1e20};
    hz_sum sum = {0};
    for (int i = context->rank; i < 3; i += context->ranks) hz_sum_add(&sum, terms[i]);
    hz_allreduce_sums(context, &sum, 1);
    assert_true(hz_sum_value(&sum) == 0.25);
}

static hz_status make_two_requests(void *state) {
    hz_context *context = state;
    hz_broadcast_request(context, (hz_request){.service = HZ_SERVICE_PASS, .count = 3});
    hz_broadcast_request(context, (hz_request){.service = HZ_SERVICE_PASS, .count = 4});
    return HZ_REFUSE(&context->error, "the root gave up");
}

static void count_request(void *worker, const hz_request *request) {
    *(size_t *)worker += request->count;
}

static void workers_serve_requests_and_learn_the_status(void **state) {
    hz_context *context = *state;
    size_t total = 0;
    ASSERT_REFUSED(&context->error, hz_run_on_root(context, make_two_requests, context, count_request, &total),
                   "gave up");
    assert_int_equal(total, hz_is_root(context) ? 0 : 7);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(shares_cover_every_item_once),
                                       cmocka_unit_test(one_failure_stops_all_with_its_message),
                                       cmocka_unit_test(exchange_keeps_the_order_of_senders),
                                       cmocka_unit_test(exact_sums_survive_cancellation_across_ranks),
                                       cmocka_unit_test(workers_serve_requests_and_learn_the_status)};
    return cmocka_run_group_tests(tests, start_ranks, stop_ranks);
}
