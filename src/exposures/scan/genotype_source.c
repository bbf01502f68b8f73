/* The root lists the variants, and tells each rank where its own are. The ranks read them from the file. */
#include "base/options.h"
#include "exposures/scan/rows.h"
#include "parallel/collective.h"

#include <inttypes.h>
#include <math.h>
#include <xxhash.h>

typedef struct genotype_source {
    hz_context *context;
    hz_scan_filter *filter;
    hz_genotypes genotypes;
    double least_count; /* of the minor allele */
} genotype_source;

static void add_label(hz_text *text, const hz_variant *variant) {
    hz_add_tsv_field(text, variant->chromosome);
    hz_text_printf(text, "%" PRId64 "\t", variant->position);
    hz_add_tsv_field(text, variant->id);
    hz_add_tsv_field(text, variant->other);
    hz_add_tsv_field(text, variant->counted);
    hz_text_add_bytes(text, "", 1);
}

/* Appends a batch's message: for each variant an hz_variant_place and its terminated label, and last the outcomes of
 * those that were passed over. */
static hz_status list_batch(genotype_source *source, size_t capacity, hz_text *message) {
    hz_genotypes *genotypes = &source->genotypes;
    hz_outcomes outcomes = {0};
    for (size_t count = 0; count < capacity && genotypes->listed < genotypes->variant_count;) {
        hz_variant variant;
        HZ_TRY(hz_genotypes_list(genotypes, &variant, &source->context->error));
        if (!hz_filter_passes_id(source->filter, variant.id) ||
            !hz_filter_passes_position(source->filter, variant.chromosome, variant.position)) {
            outcomes.counts[HZ_UNSELECTED]++;
        } else if (!variant.biallelic) {
            outcomes.counts[HZ_MULTIALLELIC]++;
        } else {
            hz_text_add_bytes(message, (const char *)&variant.place, sizeof variant.place);
            add_label(message, &variant);
            count++;
        }
    }
    hz_text_add_bytes(message, (const char *)&outcomes, sizeof outcomes);
    return message->failed ? HZ_NO_MEMORY(&source->context->error) : HZ_OK;
}

static hz_status skip(void *state, int64_t batches, size_t capacity) {
    genotype_source *source = state;
    hz_status status = HZ_OK;
    for (int64_t b = 0; status == HZ_OK && hz_is_root(source->context) && b < batches; b++) {
        hz_text message = {0};
        status = list_batch(source, capacity, &message);
        hz_text_clear(&message);
    }
    return hz_agree(source->context, status);
}

static hz_status scatter_variants(genotype_source *source, size_t capacity, void **received, size_t *length) {
    hz_context *context = source->context;
    hz_text messages = {0};
    size_t *lengths = HZ_NEW(size_t, (size_t)context->ranks);
    hz_status status = lengths ? HZ_OK : HZ_NO_MEMORY(&context->error);
    for (int rank = 0; status == HZ_OK && hz_is_root(context) && rank < context->ranks; rank++) {
        size_t before = messages.length;
        status = list_batch(source, capacity, &messages);
        lengths[rank] = messages.length - before;
    }
    status = hz_agree(context, status);
    if (status == HZ_OK) status = hz_exchange(context, hz_text_view(&messages), lengths, 1, received, length);
    hz_text_clear(&messages);
    free(lengths);
    return status;
}

static hz_status add_variant(genotype_source *source, hz_variant_place place, const char *label,
                             hz_labelled_batch *loaded) {
    hz_genotype_row row;
    HZ_TRY(hz_genotypes_read(&source->genotypes, place, &row, &source->context->error));
    const hz_batch_variant *variant = row.calls ? hz_batch_stage_calls(&loaded->batch, row.calls)
                                                : hz_batch_stage_values(&loaded->batch, row.dosages);
    double alleles = 2 * (double)variant->called;
    if (!(variant->squares > 0) || fmin(variant->total, alleles - variant->total) < source->least_count) {
        loaded->outcomes.counts[HZ_TOO_RARE]++;
        return HZ_OK;
    }
    return hz_keep_labelled(loaded, label, variant->total / alleles, 1) ? HZ_OK : HZ_NO_MEMORY(&source->context->error);
}

static hz_status read_batch(genotype_source *source, const char *message, size_t length, hz_labelled_batch *loaded) {
    const char *end = message + length - sizeof loaded->outcomes;
    memcpy(&loaded->outcomes, end, sizeof loaded->outcomes);
    for (; message < end; message += strlen(message) + 1) {
        hz_variant_place place;
        memcpy(&place, message, sizeof place);
        message += sizeof place;
        HZ_TRY(add_variant(source, place, message, loaded));
    }
    return HZ_OK;
}

static hz_status load(void *state, hz_labelled_batch *loaded) {
    genotype_source *source = state;
    void *message;
    size_t length;
    HZ_TRY(scatter_variants(source, loaded->batch.capacity, &message, &length));
    hz_status status = read_batch(source, message, length, loaded);
    free(message);
    return hz_agree(source->context, status);
}

static void close_source(void *state) {
    if (state) hz_genotypes_close(&((genotype_source *)state)->genotypes);
    free(state);
}

static hz_status open_files(genotype_source *own, const char *path, const hz_options *options, hz_scan_source *source) {
    hz_error *error = &own->context->error;
    HZ_TRY(hz_option_number(options, "min-mac", &own->least_count, error));
    if (own->least_count < 0) return HZ_REFUSE(error, "--min-mac: a count cannot be negative. Give 0 or more.");
    HZ_TRY(hz_genotypes_open(&own->genotypes, path, hz_options_get(options, "sample"), error));
    if (!hz_is_root(own->context)) return HZ_OK;
    HZ_TRY(hz_genotypes_start_listing(&own->genotypes, error));
    HZ_TRY(hz_genotypes_fingerprint(&own->genotypes, &source->fingerprint, error));
    source->fingerprint = XXH64(&own->least_count, sizeof own->least_count, source->fingerprint);
    source->count = own->genotypes.variant_count;
    return HZ_OK;
}

hz_status hz_open_genotype_source(hz_context *context, const char *path, const hz_options *options,
                                  hz_scan_filter *filter, hz_scan_source *source) {
    static const hz_source_type type = {
        "variants",  "CHROM\tGENPOS\tID\tALLELE0\tALLELE1\tA1FREQ\t", "constant or below --min-mac", skip, load,
        close_source};
    genotype_source *own = HZ_NEW(genotype_source, 1);
    *source = (hz_scan_source){.type = &type, .state = own};
    HZ_TRY(hz_agree_allocated(context, own != NULL));
    *own = (genotype_source){.context = context, .filter = filter, .least_count = 1};
    HZ_TRY(hz_agree(context, open_files(own, path, options, source)));
    hz_broadcast(context, &source->count, sizeof source->count);
    source->hard_calls = !own->genotypes.is_bgen;
    source->samples = &own->genotypes.samples;
    source->files = &own->genotypes.files;
    source->sample_path = own->genotypes.sample_path;
    return HZ_OK;
}
