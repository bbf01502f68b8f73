/* A copy of the cohort for each group of ranks. Blocks travel a few at a time, so that little more than the copy itself
 * is needed. */
#include "cohort/cohort.h"
#include "parallel/collective.h"

#include <string.h>

enum { ROUND_BYTES = 1 << 25 };

typedef struct block_label {
    int64_t number;
    size_t cell, subjects, rows, observations, sampled;
} block_label;

/* A rank of the world, in its group. */
typedef struct seat {
    int rank, ranks;
} seat;

typedef struct mover {
    hz_context *world;
    const hz_cohort *cohort;
    hz_cohort *copy;
    size_t capacity;
    seat *seats;    /* by rank of the world */
    size_t *counts; /* likewise: bytes in this round */
    size_t groups, sent;
} mover;

static void pack(const hz_block *block, const hz_layout *layout, hz_text *parcel) {
    block_label label = {block->number, block->cell, block->subjects, block->rows, block->first[block->subjects],
                         block->sampled};
    hz_text_add_bytes(parcel, (const char *)&label, sizeof label);
    for (size_t index = 0, bytes; index < hz_block_array_count(layout); index++) {
        const char *array = hz_block_array(block, layout, index, &bytes);
        if (bytes > 0) hz_text_add_bytes(parcel, array, bytes);
    }
}

static bool unpack(mover *move, const char *parcel, size_t length) {
    hz_cohort *copy = move->copy;
    for (size_t at = 0; at < length;) {
        block_label label;
        memcpy(&label, parcel + at, sizeof label);
        at += sizeof label;
        if (!hz_reserve(&copy->blocks, &move->capacity, copy->block_count + 1, sizeof *copy->blocks)) return false;
        hz_block *block = &copy->blocks[copy->block_count++];
        *block = (hz_block){.number = label.number, .cell = label.cell, .subjects = label.subjects, .rows = label.rows};
        block->sampled = label.sampled;
        if (!hz_block_allocate(block, copy->layout, label.observations)) return false;
        for (size_t index = 0, bytes; index < hz_block_array_count(copy->layout); index++, at += bytes) {
            void *array = hz_block_array(block, copy->layout, index, &bytes);
            if (bytes > 0) memcpy(array, parcel + at, bytes);
        }
    }
    return true;
}

/* Packs the next few blocks for their owner in every group. */
static void pack_round(mover *move, hz_text *parcel) {
    const hz_cohort *cohort = move->cohort;
    size_t block_bytes = hz_cohort_bytes(cohort) / hz_larger(cohort->block_count, 1) + 1;
    size_t end = hz_smaller(cohort->block_count, move->sent + ROUND_BYTES / block_bytes / move->groups + 1);
    for (int rank = 0; rank < move->world->ranks; rank++) {
        seat place = move->seats[rank];
        size_t start = parcel->length;
        for (size_t index = move->sent; index < end; index++)
            if (hz_share_owner(cohort->input_blocks, place.ranks, cohort->blocks[index].number) == place.rank)
                pack(&cohort->blocks[index], cohort->layout, parcel);
        move->counts[rank] = parcel->length - start;
    }
    move->sent = end;
}

static hz_status send_round(mover *move) {
    hz_text parcel = {0};
    void *received = NULL;
    size_t length = 0;
    pack_round(move, &parcel);
    hz_status status = hz_agree_allocated(move->world, !parcel.failed);
    if (status == HZ_OK) status = hz_exchange(move->world, hz_text_view(&parcel), move->counts, 1, &received, &length);
    hz_text_clear(&parcel);
    if (status == HZ_OK) status = hz_agree_allocated(move->world, unpack(move, received, length));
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
    copy->blocks = NULL;
    copy->block_count = 0;
    copy->eventless = hz_duplicate(cohort->eventless, cohort->layout->parameter_count, sizeof(bool));
    return hz_census_copy(&copy->census, &cohort->census) && copy->eventless;
}

static hz_status move_blocks(mover *move, const hz_context *group) {
    seat own = {group->rank, group->ranks};
    MPI_Allgather(&own, sizeof own, MPI_BYTE, move->seats, sizeof own, MPI_BYTE, move->world->comm);
    move->groups = 1;
    for (int rank = 1; rank < move->world->ranks; rank++) move->groups += move->seats[rank].rank == 0;
    while (hz_any(move->world, move->sent < move->cohort->block_count)) HZ_TRY(send_round(move));
    if (move->copy->block_count > 0)
        qsort(move->copy->blocks, move->copy->block_count, sizeof(hz_block), compare_blocks);
    return HZ_OK;
}

hz_status hz_cohort_regroup(hz_context *world, const hz_cohort *cohort, hz_context *group, hz_cohort **copy) {
    mover move = {.world = world,
                  .cohort = cohort,
                  .copy = HZ_NEW(hz_cohort, 1),
                  .seats = HZ_NEW(seat, (size_t)world->ranks),
                  .counts = HZ_NEW(size_t, (size_t)world->ranks)};
    hz_status status =
        hz_agree_allocated(world, move.copy && move.seats && move.counts && copy_common_parts(cohort, move.copy));
    if (status == HZ_OK) status = move_blocks(&move, group);
    if (status != HZ_OK) hz_cohort_free(move.copy);
    *copy = status == HZ_OK ? move.copy : NULL;
    free(move.seats);
    free(move.counts);
    return status;
}
