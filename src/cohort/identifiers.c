/* Each identifier has a keeper, the rank that its 128-bit hash points to. Keepers receive runs in the order of the
 * input, so they can tell the first run of a subject, and then pass that run's number to the others. */
#include "cohort/identifiers.h"

#include "parallel/collective.h"

#include <string.h>
#include <xxhash.h>

typedef struct roll_call {
    hz_context *context;
    const hz_source *source;
    bool within_subgroup; /* rows outside it count as having no identifier */
    const bool *starts;   /* by row; NULL if each row is a run */
    size_t runs, kept;    /* this rank's, and those whose identifiers it keeps */
    size_t *sent;         /* runs, by keeper */
    size_t *received;     /* runs, by sender */
    size_t *slots;        /* by run: its place among those sent */
    size_t *firsts;       /* by run kept: the first of those with its identifier */
    bool *first;          /* by run: it is its subject's first */
} roll_call;

static size_t count_rows(const hz_table *table) {
    size_t rows = 0;
    for (size_t block = 0; block < table->block_count; block++) rows += table->blocks[block].rows;
    return rows;
}

static XXH128_hash_t hash_row(const roll_call *call, const hz_table_block *block, size_t row) {
    const char *key = hz_key_at(&block->columns[call->source->id], row);
    bool named = *key && !(call->within_subgroup && hz_source_excludes(call->source, block, row, false));
    return named ? XXH3_128bits(key, strlen(key))
                 : XXH3_128bits_withSeed("", 0, (uint64_t)hz_table_place(block, row) + 1);
}

/* Gives each run the next slot of its keeper, and puts its hash there unless `hashes` is NULL. */
static void deal(const roll_call *call, size_t *next, XXH128_hash_t *hashes) {
    const hz_table *table = call->source->table;
    for (size_t block = 0, run = 0; block < table->block_count; block++)
        for (size_t row = 0; row < table->blocks[block].rows; row++) {
            if (call->starts && !call->starts[block * HZ_BLOCK_ROWS + row]) continue;
            XXH128_hash_t hash = hash_row(call, &table->blocks[block], row);
            size_t slot = call->slots[run++] = next[hash.high64 % (uint64_t)call->context->ranks]++;
            if (hashes) hashes[slot] = hash;
        }
}

/* Sorts the hashes by keeper, keeping their order. Hashing twice costs less than fresh memory to hold them twice. */
static void address(const roll_call *call, XXH128_hash_t *hashes) {
    size_t *next = call->received;
    deal(call, call->sent, NULL);
    for (int rank = 1; rank < call->context->ranks; rank++) next[rank] = next[rank - 1] + call->sent[rank - 1];
    deal(call, next, hashes);
    MPI_Alltoall(call->sent, sizeof(size_t), MPI_BYTE, call->received, sizeof(size_t), MPI_BYTE, call->context->comm);
}

static bool find_firsts(roll_call *call, const XXH128_hash_t *hashes) {
    size_t size = 2;
    while (size < call->kept + call->kept / 2) size *= 2;
    size_t *table = HZ_NEW(size_t, size); /* of runs, plus one */
    call->firsts = hz_uninitialized(call->kept, sizeof *call->firsts);
    for (size_t run = 0; table && call->firsts && run < call->kept; run++) {
        size_t at = hashes[run].low64 & (size - 1);
        while (table[at] && memcmp(&hashes[table[at] - 1], &hashes[run], sizeof *hashes) != 0)
            at = (at + 1) & (size - 1);
        if (!table[at]) table[at] = run + 1;
        call->firsts[run] = table[at] - 1;
    }
    bool found = table && call->firsts;
    free(table);
    return found;
}

static hz_status meet_keepers(roll_call *call) {
    XXH128_hash_t *hashes = hz_uninitialized(call->runs, sizeof *hashes);
    void *kept = NULL;
    hz_status status = hz_agree_allocated(call->context, hashes != NULL);
    if (status == HZ_OK) {
        address(call, hashes);
        status = hz_exchange(call->context, hashes, call->sent, sizeof *hashes, &kept, &call->kept);
    }
    free(hashes);
    if (status == HZ_OK) status = hz_agree_allocated(call->context, find_firsts(call, kept));
    free(kept);
    return status;
}

/* Sends one item for each run kept back to the rank of that run, and puts the items in the order of the runs. */
static hz_status reply(const roll_call *call, const void *answers, size_t size, void *by_run) {
    void *replies = NULL;
    size_t count;
    HZ_TRY(hz_exchange(call->context, answers, call->received, size, &replies, &count));
    for (size_t run = 0; run < call->runs; run++)
        memcpy((char *)by_run + run * size, (char *)replies + call->slots[run] * size, size);
    free(replies);
    return HZ_OK;
}

static hz_status mark_firsts(roll_call *call) {
    call->sent = HZ_NEW(size_t, (size_t)call->context->ranks);
    call->received = HZ_NEW(size_t, (size_t)call->context->ranks);
    call->slots = hz_uninitialized(call->runs, sizeof *call->slots);
    call->first = HZ_NEW(bool, call->runs);
    HZ_TRY(hz_agree_allocated(call->context, call->sent && call->received && call->slots && call->first));
    HZ_TRY(meet_keepers(call));
    bool *answers = HZ_NEW(bool, call->kept);
    hz_status status = hz_agree_allocated(call->context, answers != NULL);
    for (size_t run = 0; status == HZ_OK && run < call->kept; run++) answers[run] = call->firsts[run] == run;
    if (status == HZ_OK) status = reply(call, answers, sizeof *answers, call->first);
    free(answers);
    return status;
}

static void end_call(roll_call *call) {
    free(call->sent);
    free(call->received);
    free(call->slots);
    free(call->firsts);
    free(call->first);
}

hz_status hz_find_first_rows(hz_context *context, const hz_source *source, bool **first) {
    roll_call call = {.context = context, .source = source, .within_subgroup = true, .runs = count_rows(source->table)};
    hz_status status = mark_firsts(&call);
    *first = call.first;
    call.first = NULL;
    end_call(&call);
    return status;
}

/* Returns their number. */
static size_t mark_runs(const hz_source *source, bool *starts) {
    const char *before = "";
    size_t runs = 0;
    for (size_t index = 0; index < source->table->block_count; index++) {
        const hz_table_block *block = &source->table->blocks[index];
        for (size_t row = 0; row < block->rows; row++) {
            const char *key = hz_key_at(&block->columns[source->id], row);
            runs += *starts++ = !*key || strcmp(key, before) != 0;
            before = key;
        }
    }
    return runs;
}

static hz_status number_subjects(const roll_call *call, hz_roll *roll) {
    roll->numbers = hz_uninitialized(call->runs, sizeof *roll->numbers);
    HZ_TRY(hz_agree_allocated(call->context, roll->numbers != NULL));
    for (size_t run = 0; run < call->runs; run++) roll->subjects += call->first[run];
    int64_t next = hz_count_before(call->context, roll->subjects);
    hz_total_counts(call->context, &roll->subjects, 1);
    for (size_t run = 0; run < call->runs; run++) roll->numbers[call->slots[run]] = call->first[run] ? next++ : -1;
    void *kept = NULL;
    size_t count;
    HZ_TRY(hz_exchange(call->context, roll->numbers, call->sent, sizeof *roll->numbers, &kept, &count));
    int64_t *numbers = kept;
    for (size_t run = 0; run < call->kept; run++) numbers[run] = numbers[call->firsts[run]];
    hz_status status = reply(call, numbers, sizeof *numbers, roll->numbers);
    free(kept);
    return status;
}

hz_status hz_roll_call(hz_context *context, const hz_source *source, hz_roll *roll) {
    *roll = (hz_roll){.starts = HZ_NEW(bool, count_rows(source->table))};
    HZ_TRY(hz_agree_allocated(context, roll->starts != NULL));
    roll_call call = {
        .context = context, .source = source, .starts = roll->starts, .runs = mark_runs(source, roll->starts)};
    hz_status status = mark_firsts(&call);
    if (status == HZ_OK) status = number_subjects(&call, roll);
    end_call(&call);
    return status;
}

void hz_roll_clear(hz_roll *roll) {
    free(roll->starts);
    free(roll->numbers);
    *roll = (hz_roll){0};
}
