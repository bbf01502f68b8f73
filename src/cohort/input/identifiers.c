/* A distributed hash join. Each identifier has an owner, the rank that its 128-bit hash points to. Owners receive runs
 * in the order of the input, so they can tell the first run of a subject, and then pass that run's number to the
 * others. */
#include "cohort/input/identifiers.h"

#include "parallel/collective.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

typedef struct identifier_match {
    hz_context *context;
    const hz_table *table;
    size_t id;                /* the column of identifiers */
    const hz_input *subgroup; /* rows outside its --where count as having no identifier; may be NULL */
    const size_t *paired;     /* a column whose value counts as part of the identifier; may be NULL */
    const bool *starts;       /* by row; NULL if each row is a run */
    size_t runs, kept;        /* this rank's, and those whose identifiers it keeps */
    size_t *sent;             /* runs, by owner */
    size_t *received;         /* runs, by sender */
    size_t *slots;            /* by run: its place among those sent */
    size_t *firsts;           /* by run kept: the first of those with its identifier */
    bool *first;              /* by run: it is its subject's first */
} identifier_match;

static size_t count_rows(const hz_table *table) {
    size_t rows = 0;
    for (size_t block = 0; block < table->block_count; block++) rows += table->blocks[block].rows;
    return rows;
}

/* Empty for a row that stands alone. */
static const char *key_of(const identifier_match *match, const hz_table_block *block, size_t row) {
    if (match->subgroup && hz_input_excludes(match->subgroup, block, row, false)) return "";
    return hz_key_at(&block->columns[match->id], row);
}

static XXH128_hash_t hash_row(const identifier_match *match, const hz_table_block *block, size_t row) {
    const char *key = key_of(match, block, row);
    if (!*key) return XXH3_128bits_withSeed("", 0, (uint64_t)hz_table_place(block, row) + 1);
    uint64_t seed = 0;
    if (match->paired) memcpy(&seed, &block->columns[*match->paired].values[row], sizeof seed);
    return XXH3_128bits_withSeed(key, strlen(key), seed);
}

/* Gives each run the next slot of its owner, and puts its hash there unless `hashes` is NULL. */
static void assign_slots(const identifier_match *match, size_t *next, XXH128_hash_t *hashes) {
    const hz_table *table = match->table;
    for (size_t block = 0, run = 0; block < table->block_count; block++)
        for (size_t row = 0; row < table->blocks[block].rows; row++) {
            if (match->starts && !match->starts[block * HZ_BLOCK_ROWS + row]) continue;
            XXH128_hash_t hash = hash_row(match, &table->blocks[block], row);
            size_t slot = match->slots[run++] = next[hash.high64 % (uint64_t)match->context->ranks]++;
            if (hashes) hashes[slot] = hash;
        }
}

/* Sorts the hashes by owner, keeping their order. Hashing twice costs less than fresh memory to hold them twice. */
static void sort_by_owner(const identifier_match *match, XXH128_hash_t *hashes) {
    size_t *next = match->received;
    assign_slots(match, match->sent, NULL);
    for (int rank = 1; rank < match->context->ranks; rank++) next[rank] = next[rank - 1] + match->sent[rank - 1];
    assign_slots(match, next, hashes);
    MPI_Alltoall(match->sent, sizeof(size_t), MPI_BYTE, match->received, sizeof(size_t), MPI_BYTE,
                 match->context->comm);
}

static bool find_firsts(identifier_match *match, const XXH128_hash_t *hashes) {
    size_t size = 2;
    while (size < match->kept + match->kept / 2) size *= 2;
    size_t *table = HZ_NEW(size_t, size); /* of runs, plus one */
    match->firsts = hz_uninitialized(match->kept, sizeof *match->firsts);
    for (size_t run = 0; table && match->firsts && run < match->kept; run++) {
        size_t at = hashes[run].low64 & (size - 1);
        while (table[at] && memcmp(&hashes[table[at] - 1], &hashes[run], sizeof *hashes) != 0)
            at = (at + 1) & (size - 1);
        if (!table[at]) table[at] = run + 1;
        match->firsts[run] = table[at] - 1;
    }
    bool found = table && match->firsts;
    free(table);
    return found;
}

static hz_status send_to_owners(identifier_match *match) {
    XXH128_hash_t *hashes = hz_uninitialized(match->runs, sizeof *hashes);
    void *kept = NULL;
    hz_status status = hz_agree_allocated(match->context, hashes != NULL);
    if (status == HZ_OK) {
        sort_by_owner(match, hashes);
        status = hz_exchange(match->context, hashes, match->sent, sizeof *hashes, &kept, &match->kept);
    }
    free(hashes);
    if (status == HZ_OK) status = hz_agree_allocated(match->context, find_firsts(match, kept));
    free(kept);
    return status;
}

/* Sends one item for each run kept back to the rank of that run, and puts the items in the order of the runs. */
static hz_status reply(const identifier_match *match, const void *answers, size_t size, void *by_run) {
    void *replies = NULL;
    size_t count;
    HZ_TRY(hz_exchange(match->context, answers, match->received, size, &replies, &count));
    for (size_t run = 0; run < match->runs; run++)
        memcpy((char *)by_run + run * size, (char *)replies + match->slots[run] * size, size);
    free(replies);
    return HZ_OK;
}

static hz_status start_match(identifier_match *match) {
    match->sent = HZ_NEW(size_t, (size_t)match->context->ranks);
    match->received = HZ_NEW(size_t, (size_t)match->context->ranks);
    match->slots = hz_uninitialized(match->runs, sizeof *match->slots);
    match->first = HZ_NEW(bool, match->runs);
    HZ_TRY(hz_agree_allocated(match->context, match->sent && match->received && match->slots && match->first));
    return send_to_owners(match);
}

static hz_status mark_firsts(identifier_match *match) {
    HZ_TRY(start_match(match));
    bool *answers = HZ_NEW(bool, match->kept);
    hz_status status = hz_agree_allocated(match->context, answers != NULL);
    for (size_t run = 0; status == HZ_OK && run < match->kept; run++) answers[run] = match->firsts[run] == run;
    if (status == HZ_OK) status = reply(match, answers, sizeof *answers, match->first);
    free(answers);
    return status;
}

static void clear_match(identifier_match *match) {
    free(match->sent);
    free(match->received);
    free(match->slots);
    free(match->firsts);
    free(match->first);
}

hz_status hz_find_first_rows(hz_context *context, const hz_input *input, bool **first) {
    identifier_match match = {context, input->table, input->id, .subgroup = input, .runs = count_rows(input->table)};
    hz_status status = mark_firsts(&match);
    *first = match.first;
    match.first = NULL;
    clear_match(&match);
    return status;
}

/* Gives the owners the time of each row, in `*kept`: infinite where it is missing, and NaN without an identifier. */
static hz_status send_times(const identifier_match *match, size_t column, void **kept) {
    double *times = hz_uninitialized(match->runs, sizeof *times);
    hz_status status = hz_agree_allocated(match->context, times != NULL);
    for (size_t index = 0, run = 0; status == HZ_OK && index < match->table->block_count; index++) {
        const hz_table_block *block = &match->table->blocks[index];
        for (size_t row = 0; row < block->rows; row++)
            times[match->slots[run++]] =
                *hz_key_at(&block->columns[match->id], row) ? fmin(block->columns[column].values[row], INFINITY) : NAN;
    }
    size_t count;
    if (status == HZ_OK) status = hz_exchange(match->context, times, match->sent, sizeof *times, kept, &count);
    free(times);
    return status;
}

static hz_status mark_earliest(const identifier_match *match, const double *times) {
    size_t *earliest = hz_uninitialized(match->kept, sizeof *earliest); /* by a subject's first row */
    bool *answers = HZ_NEW(bool, match->kept);
    hz_status status = hz_agree_allocated(match->context, earliest && answers);
    for (size_t run = 0; status == HZ_OK && run < match->kept; run++) {
        size_t first = match->firsts[run];
        if (first == run || times[run] < times[earliest[first]]) earliest[first] = run;
    }
    for (size_t run = 0; status == HZ_OK && run < match->kept; run++)
        answers[run] = earliest[match->firsts[run]] == run && !isnan(times[run]);
    if (status == HZ_OK) status = reply(match, answers, sizeof *answers, match->first);
    free(earliest);
    free(answers);
    return status;
}

hz_status hz_find_earliest_rows(hz_context *context, const hz_table *table, size_t id, size_t time, bool **earliest) {
    identifier_match match = {context, table, id, .runs = count_rows(table)};
    void *times = NULL;
    hz_status status = start_match(&match);
    if (status == HZ_OK) status = send_times(&match, time, &times);
    if (status == HZ_OK) status = mark_earliest(&match, times);
    *earliest = match.first;
    match.first = NULL;
    free(times);
    clear_match(&match);
    return status;
}

hz_status hz_count_distinct(hz_context *context, const hz_table *table, size_t id, size_t column,
                            const hz_input *subgroup, int64_t *count) {
    identifier_match match = {context, table, id, .subgroup = subgroup, .paired = &column, .runs = count_rows(table)};
    hz_status status = start_match(&match);
    *count = 0;
    for (size_t run = 0; status == HZ_OK && run < match.kept; run++) *count += match.firsts[run] == run;
    hz_allreduce_counts(context, count, 1);
    clear_match(&match);
    return status;
}

/* Only within a block, so that the answer does not depend on the ranks. */
static bool is_surrounded(const identifier_match *match, const hz_table_block *block, size_t row) {
    if (row == 0 || row + 1 == block->rows || *hz_key_at(&block->columns[match->id], row)) return false;
    const char *before = key_of(match, block, row - 1);
    return *before && strcmp(before, key_of(match, block, row + 1)) == 0;
}

/* Returns their number. */
static size_t mark_runs(const identifier_match *match, bool *starts) {
    const char *before = "";
    size_t runs = 0;
    for (size_t index = 0; index < match->table->block_count; index++) {
        const hz_table_block *block = &match->table->blocks[index];
        for (size_t row = 0, fault = 0; row < block->rows; row++) {
            bool unreadable = fault < block->fault_count && block->faults[fault].row == row;
            const char *key = unreadable && is_surrounded(match, block, row) ? before : key_of(match, block, row);
            runs += *starts++ = !*key || strcmp(key, before) != 0;
            fault += unreadable;
            before = key;
        }
    }
    return runs;
}

static hz_status number_subjects(const identifier_match *match, hz_subject_numbers *numbering) {
    numbering->numbers = hz_uninitialized(match->runs, sizeof *numbering->numbers);
    HZ_TRY(hz_agree_allocated(match->context, numbering->numbers != NULL));
    for (size_t run = 0; run < match->runs; run++) numbering->subjects += match->first[run];
    int64_t next = hz_exclusive_scan(match->context, numbering->subjects);
    hz_allreduce_counts(match->context, &numbering->subjects, 1);
    for (size_t run = 0; run < match->runs; run++)
        numbering->numbers[match->slots[run]] = match->first[run] ? next++ : -1;
    void *kept = NULL;
    size_t count;
    HZ_TRY(hz_exchange(match->context, numbering->numbers, match->sent, sizeof *numbering->numbers, &kept, &count));
    int64_t *numbers = kept;
    for (size_t run = 0; run < match->kept; run++) numbers[run] = numbers[match->firsts[run]];
    hz_status status = reply(match, numbers, sizeof *numbers, numbering->numbers);
    free(kept);
    return status;
}

hz_status hz_number_subjects(hz_context *context, const hz_table *table, size_t id, const hz_input *subgroup,
                             hz_subject_numbers *numbering) {
    *numbering = (hz_subject_numbers){.starts = HZ_NEW(bool, count_rows(table))};
    HZ_TRY(hz_agree_allocated(context, numbering->starts != NULL));
    identifier_match match = {context, table, id, .subgroup = subgroup, .starts = numbering->starts};
    match.runs = mark_runs(&match, numbering->starts);
    hz_status status = mark_firsts(&match);
    if (status == HZ_OK) status = number_subjects(&match, numbering);
    clear_match(&match);
    return status;
}

void hz_subject_numbers_clear(hz_subject_numbers *numbering) {
    free(numbering->starts);
    free(numbering->numbers);
    *numbering = (hz_subject_numbers){0};
}
