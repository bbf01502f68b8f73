/* Each identifier has a keeper, the rank that its 128-bit hash points to. Keepers receive rows in the order of the
 * input, so they can tell the first row of a subject, and then pass that row's number to the others. */
#include "cohort/identifiers.h"

#include "parallel/collective.h"

#include <string.h>
#include <xxhash.h>

typedef struct roll_call {
    hz_context *context;
    bool within_subgroup;
    size_t rows, kept; /* this rank's, and those whose identifiers it keeps */
    size_t *sent;      /* rows, by keeper */
    size_t *received;  /* rows, by sender */
    size_t *slots;     /* by row: its place among those sent */
    size_t *firsts;    /* by row kept: the first of those with its identifier */
} roll_call;

static size_t keeper_of(const roll_call *call, XXH128_hash_t hash) {
    return (size_t)(hash.high64 % (uint64_t)call->context->ranks);
}

static void hash_rows(const roll_call *call, const hz_source *source, XXH128_hash_t *hashes) {
    for (size_t index = 0; index < source->table->block_count; index++) {
        const hz_table_block *block = &source->table->blocks[index];
        for (size_t row = 0; row < block->rows; row++) {
            const char *key = hz_key_at(&block->columns[source->id], row);
            bool named = *key && !(call->within_subgroup && hz_source_excludes(source, block, row, false));
            *hashes++ = named ? XXH3_128bits(key, strlen(key))
                              : XXH3_128bits_withSeed("", 0, (uint64_t)hz_table_place(block, row) + 1);
        }
    }
}

/* Sorts the hashes by keeper, keeping their order. */
static void address(roll_call *call, const XXH128_hash_t *hashes, XXH128_hash_t *sorted) {
    size_t *next = call->received;
    for (size_t row = 0; row < call->rows; row++) call->sent[keeper_of(call, hashes[row])]++;
    for (int rank = 1; rank < call->context->ranks; rank++) next[rank] = next[rank - 1] + call->sent[rank - 1];
    for (size_t row = 0; row < call->rows; row++) {
        call->slots[row] = next[keeper_of(call, hashes[row])]++;
        sorted[call->slots[row]] = hashes[row];
    }
    MPI_Alltoall(call->sent, sizeof(size_t), MPI_BYTE, call->received, sizeof(size_t), MPI_BYTE, call->context->comm);
}

static bool find_firsts(roll_call *call, const XXH128_hash_t *hashes) {
    size_t size = 2;
    while (size < call->kept + call->kept / 2) size *= 2;
    size_t *table = HZ_NEW(size_t, size); /* of rows, plus one */
    call->firsts = hz_uninitialized(call->kept, sizeof *call->firsts);
    for (size_t row = 0; table && call->firsts && row < call->kept; row++) {
        size_t at = hashes[row].low64 & (size - 1);
        while (table[at] && memcmp(&hashes[table[at] - 1], &hashes[row], sizeof *hashes) != 0)
            at = (at + 1) & (size - 1);
        if (!table[at]) table[at] = row + 1;
        call->firsts[row] = table[at] - 1;
    }
    bool found = table && call->firsts;
    free(table);
    return found;
}

static hz_status meet_keepers(roll_call *call, const hz_source *source) {
    XXH128_hash_t *hashes = hz_uninitialized(call->rows, sizeof *hashes);
    XXH128_hash_t *sorted = hz_uninitialized(call->rows, sizeof *sorted);
    void *kept = NULL;
    hz_status status = hz_agree_allocated(call->context, hashes && sorted);
    if (status == HZ_OK) {
        hash_rows(call, source, hashes);
        address(call, hashes, sorted);
    }
    free(hashes);
    if (status == HZ_OK) status = hz_exchange(call->context, sorted, call->sent, sizeof *sorted, &kept, &call->kept);
    free(sorted);
    if (status == HZ_OK) status = hz_agree_allocated(call->context, find_firsts(call, kept));
    free(kept);
    return status;
}

/* Sends one item for each row kept back to the rank of that row, and puts the items in the order of the rows. */
static hz_status reply(const roll_call *call, const void *answers, size_t size, void *by_row) {
    void *replies = NULL;
    size_t count;
    HZ_TRY(hz_exchange(call->context, answers, call->received, size, &replies, &count));
    for (size_t row = 0; row < call->rows; row++)
        memcpy((char *)by_row + row * size, (char *)replies + call->slots[row] * size, size);
    free(replies);
    return HZ_OK;
}

static hz_status mark_firsts(const roll_call *call, hz_roll *roll) {
    bool *answers = HZ_NEW(bool, call->kept);
    hz_status status = hz_agree_allocated(call->context, answers != NULL);
    for (size_t row = 0; status == HZ_OK && row < call->kept; row++) answers[row] = call->firsts[row] == row;
    if (status == HZ_OK) status = reply(call, answers, sizeof *answers, roll->first);
    free(answers);
    return status;
}

static hz_status number_subjects(const roll_call *call, hz_roll *roll) {
    for (size_t row = 0; row < call->rows; row++) roll->subjects += roll->first[row];
    int64_t next = hz_count_before(call->context, roll->subjects);
    hz_total_counts(call->context, &roll->subjects, 1);
    for (size_t row = 0; row < call->rows; row++) roll->numbers[call->slots[row]] = roll->first[row] ? next++ : -1;
    void *kept = NULL;
    size_t count;
    HZ_TRY(hz_exchange(call->context, roll->numbers, call->sent, sizeof *roll->numbers, &kept, &count));
    int64_t *numbers = kept;
    for (size_t row = 0; row < call->kept; row++) numbers[row] = numbers[call->firsts[row]];
    hz_status status = reply(call, numbers, sizeof *numbers, roll->numbers);
    free(kept);
    return status;
}

hz_status hz_roll_call(hz_context *context, const hz_source *source, bool within_subgroup, hz_roll *roll) {
    roll_call call = {.context = context,
                      .within_subgroup = within_subgroup,
                      .sent = HZ_NEW(size_t, (size_t)context->ranks),
                      .received = HZ_NEW(size_t, (size_t)context->ranks)};
    for (size_t block = 0; block < source->table->block_count; block++) call.rows += source->table->blocks[block].rows;
    call.slots = HZ_NEW(size_t, call.rows);
    *roll = (hz_roll){.numbers = HZ_NEW(int64_t, call.rows), .first = HZ_NEW(bool, call.rows)};
    hz_status status =
        hz_agree_allocated(context, call.sent && call.received && call.slots && roll->numbers && roll->first);
    if (status == HZ_OK) status = meet_keepers(&call, source);
    if (status == HZ_OK) status = mark_firsts(&call, roll);
    if (status == HZ_OK) status = number_subjects(&call, roll);
    free(call.sent);
    free(call.received);
    free(call.slots);
    free(call.firsts);
    return status;
}

void hz_roll_clear(hz_roll *roll) {
    free(roll->numbers);
    free(roll->first);
    *roll = (hz_roll){0};
}
