/* A copy of the cohort for each group of ranks. Blocks travel a few at a time, so that little more than the copy itself
 * is needed. */
#include "cohort/cohort.h"
#include "parallel/collective.h"

#include <string.h>

enum { ROUND_BYTES = 1 << 25 };

typedef struct block_header {
    int64_t number;
    size_t cell, subjects, rows, observations, sampled;
} block_header;

/* A rank of the world, in its group. */
typedef struct group_rank {
    int rank, ranks;
} group_rank;

typedef struct regrouping {
    hz_context *world;
    const hz_cohort *cohort;
    hz_cohort *copy;
    size_t capacity;
    group_rank *group_ranks; /* by rank of the world */
    size_t *counts;          /* likewise: bytes in this round */
    size_t groups, sent;
} regrouping;

static void pack(const hz_block *block, const hz_layout *layout, hz_text *buffer) {
    block_header header = {block->number, block->cell, block->subjects, block->rows, block->first[block->subjects],
                           block->sampled};
    hz_text_add_bytes(buffer, (const char *)&header, sizeof header);
    for (size_t index = 0, bytes; index < hz_block_array_count(layout); index++) {
        const char *array = hz_block_array(block, layout, index, &bytes);
        if (bytes > 0) hz_text_add_bytes(buffer, array, bytes);
    }
}

static bool unpack(regrouping *work, const char *buffer, size_t length) {
    hz_cohort *copy = work->copy;
    for (size_t at = 0; at < length;) {
        block_header header;
        memcpy(&header, buffer + at, sizeof header);
        at += sizeof header;
        if (!hz_reserve(&copy->blocks, &work->capacity, copy->block_count + 1, sizeof *copy->blocks)) return false;
        hz_block *block = &copy->blocks[copy->block_count++];
        *block =
            (hz_block){.number = header.number, .cell = header.cell, .subjects = header.subjects, .rows = header.rows};
        block->sampled = header.sampled;
        if (!hz_block_allocate_records(block, copy->layout, header.observations) ||
            !hz_block_allocate_design(block, copy->layout))
            return false;
        for (size_t index = 0, bytes; index < hz_block_array_count(copy->layout); index++, at += bytes) {
            void *array = hz_block_array(block, copy->layout, index, &bytes);
            if (bytes > 0) memcpy(array, buffer + at, bytes);
        }
    }
    return true;
}

/* Packs the next few blocks for their owner in every group. */
static void pack_round(regrouping *work, hz_text *buffer) {
    const hz_cohort *cohort = work->cohort;
    size_t block_bytes = hz_cohort_bytes(cohort) / hz_larger(cohort->block_count, 1) + 1;
    size_t end = hz_smaller(cohort->block_count, work->sent + ROUND_BYTES / block_bytes / work->groups + 1);
    for (int rank = 0; rank < work->world->ranks; rank++) {
        group_rank place = work->group_ranks[rank];
        size_t start = buffer->length;
        for (size_t index = work->sent; index < end; index++)
            if (hz_partition_owner(cohort->input_blocks, place.ranks, cohort->blocks[index].number) == place.rank)
                pack(&cohort->blocks[index], cohort->layout, buffer);
        work->counts[rank] = buffer->length - start;
    }
    work->sent = end;
}

static hz_status send_round(regrouping *work) {
    hz_text buffer = {0};
    void *received = NULL;
    size_t length = 0;
    pack_round(work, &buffer);
    hz_status status = hz_agree_allocated(work->world, !buffer.failed);
    if (status == HZ_OK) status = hz_exchange(work->world, hz_text_view(&buffer), work->counts, 1, &received, &length);
    hz_text_clear(&buffer);
    if (status == HZ_OK) status = hz_agree_allocated(work->world, unpack(work, received, length));
    free(received);
    return status;
}

static int compare_blocks(const void *first, const void *second) {
    const hz_block *one = first, *other = second;
    if (one->number != other->number) return one->number < other->number ? -1 : 1;
    return (one->cell > other->cell) - (one->cell < other->cell);
}

static bool copy_common_parts(const hz_cohort *cohort, hz_cohort *copy) {
    *copy = *cohort;
    copy->owns_layout = false;
    copy->ids = (hz_subject_ids){0};
    copy->blocks = NULL;
    copy->block_count = 0;
    copy->eventless = hz_duplicate(cohort->eventless, cohort->layout->parameter_count, sizeof(bool));
    return hz_census_copy(&copy->census, &cohort->census) && copy->eventless;
}

static hz_status send_blocks(regrouping *work, const hz_context *group) {
    group_rank own = {group->rank, group->ranks};
    MPI_Allgather(&own, sizeof own, MPI_BYTE, work->group_ranks, sizeof own, MPI_BYTE, work->world->comm);
    work->groups = 1;
    for (int rank = 1; rank < work->world->ranks; rank++) work->groups += work->group_ranks[rank].rank == 0;
    while (hz_any(work->world, work->sent < work->cohort->block_count)) HZ_TRY(send_round(work));
    if (work->copy->block_count > 0)
        qsort(work->copy->blocks, work->copy->block_count, sizeof(hz_block), compare_blocks);
    return HZ_OK;
}

hz_status hz_cohort_regroup(hz_context *world, const hz_cohort *cohort, hz_context *group, hz_cohort **copy) {
    regrouping work = {.world = world,
                       .cohort = cohort,
                       .copy = HZ_NEW(hz_cohort, 1),
                       .group_ranks = HZ_NEW(group_rank, (size_t)world->ranks),
                       .counts = HZ_NEW(size_t, (size_t)world->ranks)};
    hz_status status =
        hz_agree_allocated(world, work.copy && work.group_ranks && work.counts && copy_common_parts(cohort, work.copy));
    if (status == HZ_OK) status = send_blocks(&work, group);
    if (status != HZ_OK) hz_cohort_free(work.copy);
    *copy = status == HZ_OK ? work.copy : NULL;
    free(work.group_ranks);
    free(work.counts);
    return status;
}
