#include "fit/evaluator/levels/level_clusters.h"

#include "cohort/record.h"
#include "fit/evaluator/clusters.h"
#include "parallel/collective.h"

#include <math.h>

/* The sums that each level has, of weights whose mean over the cohort is 1. */
enum { WEIGHT, SQUARES, SUMS };
enum { BUCKET_BITS = 16 };
static const double QUANTUM = 0x1p-24;

static void add_part(hz_sum *sums, size_t level, double weight) {
    hz_sum_add(&sums[level * SUMS + WEIGHT], weight);
    hz_sum_add(&sums[level * SUMS + SQUARES], weight * weight);
}

/* Subjects with a cluster go to `table`, and the others straight to the sums. False when memory runs out. */
static bool add_subjects(const hz_cohort *cohort, size_t factor, double unit, hz_cluster_table *table, hz_sum *sums) {
    for (const hz_block *block = cohort->blocks; block < cohort->blocks + cohort->block_count; block++)
        for (size_t subject = 0; subject < block->subjects; subject++) {
            double weight = fmax(hz_subject_weight(block, subject) / unit, QUANTUM);
            size_t level = block->levels[factor][subject];
            if (!block->clusters)
                add_part(sums, level, weight);
            else if (!hz_cluster_add(table, block->clusters[subject], level, &weight, QUANTUM))
                return false;
        }
    return true;
}

static int64_t add_clusters(const hz_cluster_table *table, hz_sum *sums) {
    int64_t spanning = 0;
    for (size_t i = 0; i < table->count; i++) {
        const hz_cluster_record *record = hz_cluster_at(table, i);
        add_part(sums, record->tag, record->sums[0]);
        spanning += (i > 0 && hz_cluster_at(table, i - 1)->cluster == record->cluster) ||
                    (i + 1 < table->count && hz_cluster_at(table, i + 1)->cluster == record->cluster);
    }
    return spanning;
}

hz_status hz_level_clusters_measure(hz_context *context, const hz_cohort *cohort, size_t factor,
                                    hz_level_clusters *found) {
    size_t count = cohort->layout->wide_factors[factor].level_count;
    double unit = cohort->census.weight / (double)cohort->census.subjects;
    hz_cluster_table table = {.width = 1};
    hz_sum *sums = HZ_NEW(hz_sum, count * SUMS);
    *found = (hz_level_clusters){HZ_NEW(double, count), HZ_NEW(double, count), 0};
    hz_status status = hz_agree_allocated(context, sums && found->weights && found->concentrations &&
                                                       add_subjects(cohort, factor, unit, &table, sums));
    if (status == HZ_OK) status = hz_cluster_merge(context, &table, BUCKET_BITS);
    if (status == HZ_OK) {
        found->spanning = add_clusters(&table, sums);
        hz_allreduce_counts(context, &found->spanning, 1);
        hz_allreduce_sums(context, sums, count * SUMS);
        for (size_t level = 0; level < count; level++) {
            double weight = hz_sum_value(&sums[level * SUMS + WEIGHT]);
            found->weights[level] = weight * unit;
            found->concentrations[level] =
                weight > 0 ? hz_sum_value(&sums[level * SUMS + SQUARES]) / (weight * weight) : 0;
        }
    }
    hz_cluster_clear(&table);
    free(sums);
    return status;
}

void hz_level_clusters_clear(hz_level_clusters *found) {
    free(found->weights);
    free(found->concentrations);
    *found = (hz_level_clusters){0};
}
