/* Radix selection: each round makes a histogram of the next digit among the items that share a quantile's digits so
 * far, and adds it up over the ranks. */
#include "cohort/ranges/quantiles.h"

#include "parallel/collective.h"

#include <math.h>
#include <string.h>

enum { DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS, KEY_BITS = 64, WEIGHT_BITS = 16 };
static const uint64_t sign_bit = (uint64_t)1 << (KEY_BITS - 1);

typedef struct target {
    uint64_t prefix;
    int64_t weight; /* still to be passed among the items with that prefix */
    int64_t *histogram;
} target;

int64_t hz_sample_units(const hz_sample *sample, double weight) {
    return (int64_t)ceil(ldexp(weight, WEIGHT_BITS - ilogb(sample->typical_weight)));
}

void hz_sample_add_units(hz_sample *sample, double value, int64_t units) {
    if (sample->count == sample->capacity &&
        !hz_reserve(&sample->items, &sample->capacity, sample->count + 1, sizeof *sample->items)) {
        sample->failed = true;
        return;
    }
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    sample->items[sample->count++] = (hz_sample_item){bits & sign_bit ? ~bits : bits | sign_bit, units};
}

void hz_sample_add(hz_sample *sample, double value, double weight) {
    hz_sample_add_units(sample, value, hz_sample_units(sample, weight));
}

/* Rounding to the nearest keeps a share such as 3/10 from slipping past its item. */
int64_t hz_weight_at_share(double share, int64_t total) {
    return llround(fmax(share * (double)total, 1));
}

static double value_of(uint64_t key) {
    uint64_t bits = key & sign_bit ? key & ~sign_bit : ~key;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The first of the targets with this prefix, or NULL. */
static const target *find(const target *targets, size_t count, uint64_t prefix) {
    size_t low = 0;
    for (size_t left = count; left > 1; left -= left / 2)
        low += (targets[low + left / 2 - 1].prefix < prefix) * (left / 2);
    return low < count && targets[low].prefix == prefix ? &targets[low] : NULL;
}

/* Also drops the items that no quantile can be. */
static void count_digits(hz_sample *sample, const target *targets, size_t count, int shift) {
    size_t kept = 0;
    for (size_t index = 0; index < sample->count; index++) {
        hz_sample_item item = sample->items[index];
        const target *owner = find(targets, count, item.key >> shift >> DIGIT_BITS);
        if (!owner) continue;
        owner->histogram[(item.key >> shift) % DIGITS] += item.weight;
        sample->items[kept++] = item;
    }
    sample->count = kept;
}

static void select_keys(hz_context *context, hz_sample *sample, target *targets, size_t count, int64_t *histograms) {
    for (int shift = KEY_BITS - DIGIT_BITS; shift >= 0; shift -= DIGIT_BITS) {
        memset(histograms, 0, count * DIGITS * sizeof *histograms);
        for (size_t index = 0; index < count; index++)
            targets[index].histogram = histograms + (find(targets, count, targets[index].prefix) - targets) * DIGITS;
        count_digits(sample, targets, count, shift);
        hz_allreduce_counts(context, histograms, count * DIGITS);
        for (target *next = targets; next < targets + count; next++) {
            uint64_t digit = 0;
            while (digit < DIGITS - 1 && next->histogram[digit] < next->weight)
                next->weight -= next->histogram[digit++];
            next->prefix = next->prefix << DIGIT_BITS | digit;
        }
    }
}

hz_status hz_sample_quantiles(hz_context *context, hz_sample *sample, double *shares, size_t count) {
    target *targets = HZ_NEW(target, count);
    int64_t *histograms = HZ_NEW(int64_t, count * DIGITS), total = 0;
    hz_status status = hz_agree_allocated(context, targets && histograms && !sample->failed);
    if (status == HZ_OK) {
        for (size_t index = 0; index < sample->count; index++) total += sample->items[index].weight;
        hz_allreduce_counts(context, &total, 1);
        for (size_t index = 0; index < count; index++) targets[index].weight = hz_weight_at_share(shares[index], total);
        select_keys(context, sample, targets, count, histograms);
        for (size_t index = 0; index < count; index++) shares[index] = total ? value_of(targets[index].prefix) : NAN;
    }
    free(targets);
    free(histograms);
    free(sample->items);
    *sample = (hz_sample){.typical_weight = sample->typical_weight};
    return status;
}
