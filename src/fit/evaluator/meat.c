/* The middle of the sandwich: the sum over clusters of s s'. Dense parts of the scores are multiplied in batches that
 * do not depend on the ranks: the blocks of subjects, or the buckets of clusters. */
#include "fit/evaluator/clusters.h"
#include "fit/evaluator/state.h"
#include "parallel/collective.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

typedef struct level_score {
    size_t parameter;
    double score;
} level_score;

/* The subjects of a block, in groups that have the same cluster and levels. */
typedef struct cluster_groups {
    uint16_t of[HZ_BLOCK_ROWS];      /* by subject */
    uint16_t members[HZ_BLOCK_ROWS]; /* by group: one of its subjects */
    double weights[HZ_BLOCK_ROWS];   /* by group */
    hz_keyed order[HZ_BLOCK_ROWS], spare[HZ_BLOCK_ROWS];
} cluster_groups;

/* A row of the engine's scores: a subject's, or a group's. */
typedef struct score_row {
    size_t index, subject;
    double weight, factor; /* of its subjects; and what is still to multiply it */
} score_row;

typedef struct meat_work {
    hz_evaluator *evaluator;
    double *batch, *square; /* dense scores of a block; their sum of products */
    level_score *levels;    /* of one subject or cluster */
    hz_cluster_table dense, wide;
    double quantum;
    cluster_groups *groups;
} meat_work;

static void add_batch(meat_work *work, const double *scores, size_t stride, size_t count) {
    hz_totals *totals = &work->evaluator->totals;
    int size = (int)totals->dense;
    cblas_dsyrk(CblasColMajor, CblasUpper, CblasNoTrans, size, (int)count, 1, scores, (int)stride, 0, work->square,
                size);
    for (size_t row = 0; row < totals->dense; row++) hz_totals_add_row(totals, row, work->square + row * totals->dense);
}

/* A parameter's position in the groups of an arrow, or HZ_NONE. */
static size_t position_of(const meat_work *work, size_t parameter) {
    const hz_arrow_shape *shape = work->evaluator->totals.groups.shape;
    return shape && shape->places[parameter] >= shape->corner ? shape->places[parameter] - shape->corner : HZ_NONE;
}

static bool spans_groups(const meat_work *work, size_t count) {
    size_t group = HZ_NONE;
    for (const level_score *level = work->levels; level < work->levels + count; level++) {
        size_t position = position_of(work, level->parameter);
        if (position == HZ_NONE) continue;
        if (group != HZ_NONE && group != position / work->evaluator->largest.shape.width) return true;
        group = position / work->evaluator->largest.shape.width;
    }
    return false;
}

static void add_dense_products(meat_work *work, const level_score *level, const double *dense) {
    hz_totals *totals = &work->evaluator->totals;
    size_t position = position_of(work, level->parameter);
    if (position != HZ_NONE)
        hz_group_totals_add_run(&totals->groups, totals->groups.border + position * totals->groups.shape->corner,
                                level->score, dense, totals->dense);
    for (size_t column = 0; position == HZ_NONE && column < totals->dense; column++)
        hz_totals_add(totals, level->parameter, column, level->score * dense[column]);
}

static void add_level_products(meat_work *work, const double *dense, size_t count) {
    for (const level_score *level = work->levels; level < work->levels + count; level++) {
        add_dense_products(work, level, dense);
        for (const level_score *other = work->levels; other < work->levels + count; other++)
            if (other->parameter <= level->parameter)
                hz_totals_add(&work->evaluator->totals, level->parameter, other->parameter,
                              level->score * other->score);
    }
}

/* For a cluster that spans several groups of an arrow. Its scores there are kept as they are, in place of their
 * products with each other. */
static void link_levels(meat_work *work, const hz_cluster_record *record, size_t count) {
    hz_totals *totals = &work->evaluator->totals;
    for (const level_score *level = work->levels; level < work->levels + count; level++) {
        size_t position = position_of(work, level->parameter);
        add_dense_products(work, level, record->sums);
        if (position != HZ_NONE &&
            !hz_group_totals_link(&totals->groups, (hz_arrow_link){record->cluster, position, level->score}))
            hz_totals_count(totals, HZ_TOTAL_FAILURES, 1);
        for (const level_score *other = work->levels; position == HZ_NONE && other < work->levels + count; other++)
            if (other->parameter <= level->parameter || position_of(work, other->parameter) != HZ_NONE)
                hz_totals_add(totals, level->parameter, other->parameter, level->score * other->score);
    }
}

/* Takes a row's shares of the levels' total scores from its scores in random effects. */
static void centre_scores(meat_work *work, const hz_block *block, score_row row, size_t count) {
    const hz_evaluator *evaluator = work->evaluator;
    const hz_layout *layout = evaluator->layout;
    for (size_t r = 0; evaluator->level_scores && r < layout->random_effect_count; r++) {
        size_t factor = layout->wide_terms[layout->random_effects[r].wide_term].factor;
        size_t level = block->levels[factor][row.subject],
               parameter = layout->random_effects[r].first_parameter + level;
        level_score *own = work->levels;
        while (own + 1 < work->levels + count && own->parameter != parameter) own++;
        own->score -=
            evaluator->level_scores[parameter] * row.weight / evaluator->level_clusters[factor].weights[level];
    }
}

static score_row row_of_subject(const meat_work *work, const hz_block *block, size_t subject) {
    return (score_row){subject, subject, hz_subject_weight(block, subject),
                       hz_pass_weight(work->evaluator, block, subject)};
}

/* A row's weighted score: the dense part in `dense`, the rest in the levels, whose number is returned. */
static size_t read_score(meat_work *work, const hz_block *block, score_row row, double *dense) {
    const hz_layout *layout = work->evaluator->layout;
    const size_t locals = layout->local_count, *parameters = hz_cell_parameters(layout, block->cell);
    const double *score = work->evaluator->scores + row.index * (locals + layout->offset_count);
    memset(dense, 0, layout->dense_count * sizeof *dense);
    for (size_t i = 0; i < locals; i++) dense[parameters[i]] += row.factor * score[i];
    hz_level_use uses[HZ_MOST_LEVEL_USES];
    size_t count = hz_levels_of(layout, block, row.subject, uses);
    for (size_t u = 0; u < count; u++)
        work->levels[u] = (level_score){uses[u].parameter, row.factor * score[locals + uses[u].offset]};
    centre_scores(work, block, row, count);
    return count;
}

static void add_subjects(meat_work *work, const hz_block *block) {
    size_t size = work->evaluator->layout->dense_count;
    for (size_t subject = 0; subject < block->subjects; subject++) {
        double *dense = work->batch + subject * size;
        add_level_products(work, dense, read_score(work, block, row_of_subject(work, block, subject), dense));
    }
    add_batch(work, work->batch, size, block->subjects);
}

static bool belong_together(const hz_layout *layout, const hz_block *block, size_t one, size_t other) {
    bool same = block->clusters[one] == block->clusters[other];
    for (size_t factor = 0; same && factor < layout->wide_factor_count; factor++)
        same = block->levels[factor][one] == block->levels[factor][other];
    return same;
}

/* Asks the engine for the sums over groups, if they are few. A short hash brings their members together; where two
 * hashes collide, groups merely come in several parts. */
static void group_by_clusters(const meat_work *work, const hz_block *block, hz_evaluation *evaluation) {
    enum { HASH_BITS = 16, LEAST_MEAN_SIZE = 4 };
    const hz_layout *layout = work->evaluator->layout;
    cluster_groups *groups = work->groups;
    for (size_t subject = 0; subject < block->subjects; subject++) {
        uint64_t hash = block->clusters[subject];
        for (size_t factor = 0; factor < layout->wide_factor_count; factor++)
            hash = (hash + block->levels[factor][subject]) * 0x9E3779B97F4A7C15;
        groups->order[subject] = (hz_keyed){hash >> (64 - HASH_BITS), subject};
    }
    hz_sort_keyed(groups->order, groups->spare, block->subjects);
    size_t count = 0;
    for (size_t i = 0; i < block->subjects; i++) {
        size_t subject = groups->order[i].index;
        if (i == 0 || !belong_together(layout, block, subject, groups->members[count - 1])) {
            groups->weights[count] = 0;
            groups->members[count++] = (uint16_t)subject;
        }
        groups->of[subject] = (uint16_t)(count - 1);
        groups->weights[count - 1] += hz_subject_weight(block, subject);
    }
    if (count * LEAST_MEAN_SIZE > block->subjects) return;
    evaluation->groups = groups->of;
    evaluation->group_count = count;
}

static bool add_to_clusters(meat_work *work, const hz_block *block, const hz_evaluation *evaluation) {
    const cluster_groups *groups = evaluation->groups ? work->groups : NULL;
    for (size_t index = 0; index < (groups ? evaluation->group_count : block->subjects); index++) {
        score_row row = groups ? (score_row){index, groups->members[index], groups->weights[index], 1}
                               : row_of_subject(work, block, index);
        uint64_t cluster = block->clusters[row.subject];
        size_t count = read_score(work, block, row, work->batch);
        if (!hz_cluster_add(&work->dense, cluster, 0, work->batch, work->quantum)) return false;
        for (const level_score *level = work->levels; level < work->levels + count; level++)
            if (!hz_cluster_add(&work->wide, cluster, level->parameter, &level->score, work->quantum)) return false;
    }
    return true;
}

static hz_status add_clusters(meat_work *work) {
    /* Buckets of about a block's size at most, whatever the number of ranks. */
    unsigned bits = 1;
    while ((int64_t)1 << bits < work->evaluator->cohort->input_blocks) bits++;
    HZ_TRY(hz_cluster_merge(work->evaluator->context, &work->dense, bits));
    HZ_TRY(hz_cluster_merge(work->evaluator->context, &work->wide, bits));
    size_t stride = work->dense.width + sizeof(hz_cluster_record) / sizeof(double);
    for (size_t i = 0, first = 0, next_level = 0; i < work->dense.count; i++) {
        const hz_cluster_record *record = hz_cluster_at(&work->dense, i);
        size_t count = 0;
        for (; next_level < work->wide.count && hz_cluster_at(&work->wide, next_level)->cluster == record->cluster;
             next_level++) {
            const hz_cluster_record *level = hz_cluster_at(&work->wide, next_level);
            work->levels[count++] = (level_score){level->tag, level->sums[0]};
        }
        if (spans_groups(work, count))
            link_levels(work, record, count);
        else
            add_level_products(work, record->sums, count);
        if (i + 1 < work->dense.count && hz_cluster_bucket(hz_cluster_at(&work->dense, i + 1)->cluster, bits) ==
                                             hz_cluster_bucket(record->cluster, bits))
            continue;
        add_batch(work, hz_cluster_at(&work->dense, first)->sums, stride, i + 1 - first);
        first = i + 1;
    }
    return HZ_OK;
}

static bool add_blocks(meat_work *work, bool clustered) {
    hz_evaluator *evaluator = work->evaluator;
    for (size_t b = 0; b < evaluator->cohort->block_count; b++) {
        const hz_block *block = evaluator->blocks[b].block;
        hz_evaluation evaluation = {.gradient = evaluator->gradient,
                                    .hessian = evaluator->type->selective ? NULL : evaluator->hessian,
                                    .scores = evaluator->scores};
        if (clustered && evaluator->type->selective) group_by_clusters(work, block, &evaluation);
        hz_totals_count(&evaluator->totals, HZ_TOTAL_SUBJECTS, (double)block->subjects);
        if (!hz_evaluate_block(evaluator, &evaluator->blocks[b], &evaluation)) break;
        if (!clustered)
            add_subjects(work, block);
        else if (!add_to_clusters(work, block, &evaluation))
            return false;
    }
    return true;
}

hz_status hz_sum_meat(hz_evaluator *evaluator) {
    const hz_layout *layout = evaluator->layout;
    const hz_census *census = &evaluator->cohort->census;
    size_t size = layout->dense_count;
    bool clustered = layout->model->data.cluster.name != NULL;
    if (evaluator->level_scores)
        hz_broadcast(evaluator->context, evaluator->level_scores, layout->parameter_count * sizeof(double));
    /* Working scores are of order one, so this keeps nine digits of each, and sums up to two million exact. */
    meat_work work = {.evaluator = evaluator,
                      .batch = hz_aligned((clustered ? 1 : HZ_BLOCK_ROWS) * size, sizeof(double)),
                      .square = hz_aligned(size * size, sizeof(double)),
                      .levels = HZ_NEW(level_score, layout->parameter_count + HZ_MOST_LEVEL_USES),
                      .groups = hz_uninitialized(1, sizeof(cluster_groups)),
                      .dense = {.width = size},
                      .wide = {.width = 1},
                      .quantum = ldexp(1, ilogb(census->weight / (double)census->subjects) - 32)};
    hz_status status = hz_agree_allocated(evaluator->context, work.batch && work.square && work.levels && work.groups &&
                                                                  add_blocks(&work, clustered));
    if (status == HZ_OK && clustered) status = add_clusters(&work);
    free(work.batch);
    free(work.square);
    free(work.levels);
    free(work.groups);
    hz_cluster_clear(&work.dense);
    hz_cluster_clear(&work.wide);
    return status;
}
