#include "exposures/scan/rows.h"

#include <math.h>

#define ZLIB_CONST
#include <zlib.h>

enum { GZIP_WINDOW = 16 + MAX_WBITS, DEFAULT_MEMORY_LEVEL = 8 };

/* A lone dash is a deletion's allele. */
void hz_add_tsv_field(hz_text *text, hz_slice field) {
    bool quoted = memchr(field.start, '"', field.length) || (field.length > 1 && strchr("=+-@", field.start[0]));
    char *copy = strndup(field.start, field.length);
    text->failed |= !copy;
    if (!copy) return;
    for (char *c = copy; *c; c++)
        if ((unsigned char)*c < ' ') *c = ' ';
    if (quoted)
        hz_text_add_csv(text, copy);
    else
        hz_text_add(text, *copy ? copy : ".");
    hz_text_add(text, "\t");
    free(copy);
}

static void add_number(hz_text *text, double value, char after) {
    if (isfinite(value))
        hz_text_printf(text, "%.6g%c", value + 0.0, after);
    else
        hz_text_printf(text, "NA%c", after);
}

bool hz_keep_labelled(hz_labelled_batch *loaded, const char *label, double allele_frequency, double unit) {
    hz_text text = {0};
    hz_text_add(&text, label);
    add_number(&text, allele_frequency, '\t');
    bool added = !text.failed && hz_names_add(&loaded->labels, text.data);
    hz_text_clear(&text);
    loaded->units[loaded->batch.count] = unit;
    loaded->outcomes.counts[HZ_TESTED]++;
    hz_batch_keep(&loaded->batch);
    return added;
}

void hz_add_rows(hz_text *text, const hz_labelled_batch *loaded, size_t variant, const hz_test_result *results) {
    const hz_model *model = loaded->batch.null->layout->model;
    for (size_t test = 0; test <= model->transition_count; test++) {
        hz_text_add(text, loaded->labels.items[variant]);
        hz_text_printf(text, "%lld\t", (long long)loaded->batch.variants[variant].called);
        hz_add_tsv_field(text, hz_slice_of(test < model->transition_count ? model->transitions[test].name : "joint"));
        add_number(text, results[test].beta / loaded->units[variant], '\t');
        add_number(text, results[test].error / loaded->units[variant], '\t');
        add_number(text, results[test].chi_square, '\t');
        add_number(text, -results[test].log_p / M_LN10, '\n');
    }
}

void hz_gzip_rows(hz_text *text) {
    hz_text packed = {.failed = text->failed};
    z_stream gzip = {.next_in = (const Bytef *)hz_text_view(text), .avail_in = (uInt)text->length};
    int outcome =
        deflateInit2(&gzip, Z_DEFAULT_COMPRESSION, Z_DEFLATED, GZIP_WINDOW, DEFAULT_MEMORY_LEVEL, Z_DEFAULT_STRATEGY);
    while (outcome == Z_OK) {
        Bytef buffer[1 << 14];
        gzip.next_out = buffer;
        gzip.avail_out = sizeof buffer;
        outcome = deflate(&gzip, Z_FINISH);
        hz_text_add_bytes(&packed, (const char *)buffer, sizeof buffer - gzip.avail_out);
    }
    deflateEnd(&gzip);
    packed.failed |= outcome != Z_STREAM_END || text->length > UINT_MAX;
    hz_text_clear(text);
    *text = packed;
}
