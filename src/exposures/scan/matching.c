#include "exposures/scan/matching.h"

#include "parallel/collective.h"
#include "table/cell/number.h"

#include <inttypes.h>

/* In place of a sample, for an identifier that several have. */
static const uint32_t REPEATED = HZ_ABSENT - 1;

typedef struct matching {
    hz_context *context;
    const hz_cohort *cohort;
    const hz_scan_source *source;
    bool without_families;
    uint32_t *samples;
    int64_t matched;
    const char *unmatched; /* an example from this rank, or NULL */
} matching;

/* Into a BGEN, PLINK writes FID_IID. The IID can be told from that where the FID is 0 or the same. */
static hz_slice without_family(hz_slice id) {
    size_t half = id.length / 2;
    if (id.length % 2 == 1 && id.start[half] == '_' && memcmp(id.start, id.start + half + 1, half) == 0)
        return (hz_slice){id.start, half};
    return id.length > 2 && memcmp(id.start, "0_", 2) == 0 ? (hz_slice){id.start + 2, id.length - 2} : id;
}

/* `owners` is by entry of the dictionary. */
static bool index_samples(const matching *job, hz_dictionary *ids, uint32_t *owners) {
    for (size_t sample = 0; sample < job->source->samples->count; sample++) {
        char buffer[HZ_NUMBER_SIZE];
        hz_slice id = hz_slice_of(job->source->samples->items[sample]);
        if (job->without_families) id = without_family(id);
        size_t known = ids->count,
               entry = hz_dictionary_add(ids, hz_spell_identifier(id, (hz_marks){.decimal = '.'}, buffer));
        if (entry == HZ_NONE) return false;
        owners[entry] = entry == known ? (uint32_t)sample : REPEATED;
    }
    return true;
}

static hz_status look_up(matching *job, const hz_dictionary *ids, const uint32_t *owners) {
    const hz_cohort *cohort = job->cohort;
    uint32_t *sample = job->samples;
    job->unmatched = NULL;
    for (const hz_block *block = cohort->blocks; block < cohort->blocks + cohort->block_count; block++)
        for (size_t i = 0; i < block->subjects; i++, sample++) {
            const char *id = hz_subject_identifier(cohort, block, i);
            size_t entry = *id ? hz_dictionary_find(ids, hz_slice_of(id)) : HZ_NONE;
            *sample = entry == HZ_NONE ? HZ_ABSENT : owners[entry];
            job->matched += entry != HZ_NONE;
            if (entry == HZ_NONE && !job->unmatched) job->unmatched = id;
            if (*sample == REPEATED)
                return HZ_REFUSE(
                    &job->context->error,
                    "%s: several samples have the identifier '%s'. Keep one of them, or give each its own.",
                    job->source->sample_path, id);
        }
    return HZ_OK;
}

static hz_status match(matching *job) {
    hz_dictionary ids = {0};
    uint32_t *owners = HZ_NEW(uint32_t, job->source->samples->count);
    hz_status status = owners && job->samples && index_samples(job, &ids, owners) ? look_up(job, &ids, owners)
                                                                                  : HZ_NO_MEMORY(&job->context->error);
    hz_dictionary_clear(&ids);
    free(owners);
    HZ_TRY(hz_agree(job->context, status));
    hz_allreduce_counts(job->context, &job->matched, 1);
    return HZ_OK;
}

static hz_status refuse_unmatched(const matching *job) {
    const hz_names *samples = job->source->samples;
    if (!job->unmatched) return HZ_OK;
    return HZ_REFUSE(
        &job->context->error,
        "%s: none of its %zu identifiers, such as '%s', is a subject's of the fit, such as '%s'. Use the same "
        "identifiers in both: a .fam's second column, or with --sample a .sample's ID_2.",
        job->source->sample_path, samples->count, samples->count > 0 ? samples->items[0] : "", job->unmatched);
}

hz_status hz_match_subjects(hz_context *context, const hz_cohort *cohort, const hz_scan_source *source,
                            uint32_t **samples) {
    matching job = {.context = context, .cohort = cohort, .source = source};
    *samples = job.samples = HZ_NEW(uint32_t, hz_own_subjects(cohort));
    HZ_TRY(match(&job));
    job.without_families = job.matched == 0;
    if (job.without_families) HZ_TRY(match(&job));
    if (job.matched == 0) return hz_agree(context, refuse_unmatched(&job));
    int64_t unmatched = cohort->census.subjects - job.matched;
    hz_log(context, unmatched > job.matched ? HZ_LOG_WARNING : HZ_LOG_NOTE,
           "%" PRId64 " of the fit's %" PRId64 " subjects matched a sample of %s%s, and %" PRId64 " did not. %" PRId64
           " of its %zu samples are not in the fit.",
           job.matched, cohort->census.subjects, source->sample_path, job.without_families ? " (read as FID_IID)" : "",
           unmatched, (int64_t)source->samples->count - job.matched, source->samples->count);
    return HZ_OK;
}
