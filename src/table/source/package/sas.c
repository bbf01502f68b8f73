/* SAS data sets (.sas7bdat). Given the file, ReadStat 1.1.8 returns deleted rows, and reads all pages once or twice for
 * any part of them. So a rank reads only its own pages, removes the deleted rows, and hands ReadStat small data sets in
 * memory: the pages that describe the columns, then a run of its own. */
#include "parallel/collective.h"
#include "table/source/package/sas_catalogue.h"
#include "table/source/package/sas_pages.h"

#include <inttypes.h>

/* The descriptions are parsed again for each run, so a run is several times their size. */
enum { RUN_BYTES = 1 << 20, RUN_TO_DESCRIPTIONS = 4 };

typedef struct sas_file {
    hz_package_file package;
    hz_sas_layout layout;
    size_t first_row_page;
    size_t first_text_page; /* from which on pages are searched for more names and labels */
    int64_t most_rows;      /* for this rank: a file may have unused pages after its last row */
    int64_t deleted_rows;   /* that this rank met in the last scan */
} sas_file;

/* The data set in memory. Starts zeroed but for the source. */
typedef struct image {
    hz_data_source *source;
    FILE *stream;
    char *bytes;
    size_t capacity;
    size_t pages, description_pages;
} image;

static const hz_package package = {"SAS", readstat_parse_sas7bdat, .time_unit = hz_sas_time_unit};

static sas_file *file_of(const image *im) {
    return im->source->state;
}

static hz_status read_at(const image *im, size_t offset, char *into, size_t size, hz_error *error) {
    bool read = im->stream && fseeko(im->stream, (off_t)offset, SEEK_SET) == 0 && fread(into, size, 1, im->stream) == 1;
    return read ? HZ_OK : hz_package_damaged(im->source, "it lacks some of its pages", error);
}

/* Reads a page to the end of the image, where it stays only if it is then counted. */
static hz_status read_page(image *im, size_t number, char **page, hz_error *error) {
    const hz_sas_layout *layout = &file_of(im)->layout;
    size_t end = layout->header_bytes + im->pages * layout->page_bytes;
    if (!hz_reserve(&im->bytes, &im->capacity, end + layout->page_bytes, 1)) return HZ_NO_MEMORY(error);
    return read_at(im, layout->header_bytes + number * layout->page_bytes, *page = im->bytes + end, layout->page_bytes,
                   error);
}

static hz_status check_page(const image *im, hz_sas_page_contents contents, hz_error *error) {
    if (contents.damaged) return hz_package_damaged(im->source, "a page's contents lie outside it", error);
    if (!contents.has_moved_rows) return HZ_OK;
    return HZ_REFUSE(error,
                     "%s: is a compressed SAS data set with rows that were moved by edits in place, which hazfit does "
                     "not read. Write it anew in SAS, with 'data new; set old; run;'.",
                     im->source->name);
}

static hz_status read_header(image *im, hz_error *error) {
    hz_sas_layout *layout = &file_of(im)->layout;
    char start[HZ_SAS_HEADER_START];
    if ((im->stream = fopen(im->source->path, "rbe"))) (void)setvbuf(im->stream, NULL, _IONBF, 0);
    HZ_TRY(read_at(im, 0, start, sizeof start, error));
    if (!hz_sas_read_header(start, layout)) return hz_package_damaged(im->source, "its header is invalid", error);
    if (!hz_reserve(&im->bytes, &im->capacity, layout->header_bytes, 1)) return HZ_NO_MEMORY(error);
    memcpy(im->bytes, start, sizeof start);
    return HZ_OK;
}

/* The header, the pages up to the first row, and later pages with names and labels. */
static hz_status read_descriptions(image *im, hz_error *error) {
    sas_file *file = file_of(im);
    char *page;
    HZ_TRY(read_header(im, error));
    for (file->first_row_page = 0; file->first_row_page < file->layout.pages; file->first_row_page++) {
        HZ_TRY(read_page(im, file->first_row_page, &page, error));
        hz_sas_page_contents contents = hz_sas_keep_descriptions(&file->layout, page);
        HZ_TRY(check_page(im, contents, error));
        im->pages += contents.descriptions > 0;
        if (contents.rows + contents.deleted_rows > 0) break;
    }
    for (size_t number = hz_larger(file->first_text_page, file->first_row_page + 1); number < file->layout.pages;
         number++) {
        HZ_TRY(read_page(im, number, &page, error));
        im->pages += hz_sas_keep_texts(&file->layout, page).texts > 0;
    }
    im->description_pages = im->pages;
    return HZ_OK;
}

static void show_to_readstat(const image *im) {
    sas_file *file = file_of(im);
    hz_sas_set_page_count(&file->layout, im->bytes, im->pages);
    file->package.view.image = (hz_slice){im->bytes, file->layout.header_bytes + im->pages * file->layout.page_bytes};
}

static hz_status close_image(image *im, hz_status status) {
    if (im->stream) (void)fclose(im->stream);
    free(im->bytes);
    file_of(im)->package.view.image = hz_slice_of("");
    return status;
}

static hz_status find_last_amendments(image *im, hz_error *error) {
    sas_file *file = file_of(im);
    HZ_TRY(read_header(im, error));
    for (file->first_text_page = file->layout.pages; file->first_text_page > 0; file->first_text_page--) {
        char *page;
        HZ_TRY(read_page(im, file->first_text_page - 1, &page, error));
        if (!hz_sas_is_amendment(&file->layout, page)) break;
    }
    return HZ_OK;
}

/* Whether ReadStat finds every name and label in the image. */
static bool is_complete(const image *im) {
    readstat_parser_t *parser = readstat_parser_init();
    if (!parser) return false;
    hz_file_view_attach(&file_of(im)->package.view, parser);
    readstat_error_t result = package.parse(parser, im->source->path, NULL);
    readstat_parser_free(parser);
    return result != READSTAT_ERROR_PARSE;
}

/* Amendments are usually the last pages. Only if rows were appended after them must the whole file be searched. */
static hz_status list_columns(image *im, bool *again, hz_error *error) {
    sas_file *file = file_of(im);
    HZ_TRY(read_descriptions(im, error));
    if (im->pages == 0) return hz_package_damaged(im->source, "it has no variables", error);
    show_to_readstat(im);
    if ((*again = file->first_text_page > 0 && !is_complete(im))) {
        file->first_text_page = 0;
        return HZ_OK;
    }
    return hz_package_open(im->source, &package, error);
}

static hz_status open_sas(hz_data_source *source, hz_error *error) {
    sas_file *file = source->state = HZ_NEW(sas_file, 1);
    if (!file) return HZ_NO_MEMORY(error);
    file->package.package = &package;
    image im = {.source = source};
    HZ_TRY(close_image(&im, find_last_amendments(&im, error)));
    for (bool again = true; again;) {
        im = (image){.source = source};
        HZ_TRY(close_image(&im, list_columns(&im, &again, error)));
    }
    source->rows = file->most_rows = file->layout.rows;
    if (file->layout.deleted_rows > 0) {
        hz_text_printf(&source->description, ", %" PRId64 " deleted row%s skipped", file->layout.deleted_rows,
                       file->layout.deleted_rows == 1 ? "" : "s");
        source->guessed = true;
    }
    return hz_sas_name_label_sets(source, error);
}

/* Ranks share the pages in proportion to the rows. */
static size_t page_of(const sas_file *file, int64_t row) {
    const hz_sas_layout *layout = &file->layout;
    if (row >= layout->rows) return layout->pages;
    return file->first_row_page + (layout->pages - file->first_row_page) * (size_t)row / (size_t)layout->rows;
}

static hz_status read_rows(image *im, const hz_row_scan *scan, hz_error *error) {
    sas_file *file = file_of(im);
    HZ_TRY(read_descriptions(im, error));
    size_t end = page_of(file, scan->sampling ? INT64_MAX : scan->last);
    size_t run = hz_larger(RUN_BYTES / file->layout.page_bytes, RUN_TO_DESCRIPTIONS * im->description_pages);
    int64_t left = scan->sampling && scan->last < file->most_rows ? scan->last : file->most_rows;
    for (size_t number = page_of(file, scan->first); number < end && left > 0;) {
        int64_t rows = 0;
        for (im->pages = im->description_pages; number < end && rows < left && im->pages < im->description_pages + run;
             number++) {
            char *page;
            HZ_TRY(read_page(im, number, &page, error));
            hz_sas_page_contents contents = hz_sas_keep_live_rows(&file->layout, page);
            HZ_TRY(check_page(im, contents, error));
            im->pages += contents.rows > 0;
            rows += (int64_t)contents.rows;
            file->deleted_rows += (int64_t)contents.deleted_rows;
        }
        show_to_readstat(im);
        if (rows > 0) HZ_TRY(hz_package_read_rows(im->source, scan, 0, rows < left ? rows : left, error));
        left -= rows;
    }
    return hz_row_scan_deliver(scan, error);
}

static hz_status scan_sas(hz_data_source *source, const hz_row_scan *scan, hz_error *error) {
    sas_file *file = source->state;
    file->package.rows_read = file->deleted_rows = 0;
    if (scan->first == scan->last) return HZ_OK;
    image im = {.source = source};
    return close_image(&im, read_rows(&im, scan, error));
}

static hz_status verify_sas(hz_context *context, hz_data_source *source, bool *again) {
    sas_file *file = source->state;
    int64_t met[] = {file->package.rows_read, file->deleted_rows},
            stated = file->layout.rows - file->layout.deleted_rows;
    source->place_offset = hz_exclusive_scan(context, met[0]);
    hz_allreduce_counts(context, met, HZ_COUNT(met));
    if (met[0] == stated) return HZ_OK;
    if (met[0] > stated && met[1] + file->layout.deleted_rows == 0) {
        file->most_rows = stated - source->place_offset;
        *again = true;
        return HZ_OK;
    }
    if (file->layout.deleted_rows + met[1] == 0)
        return hz_package_damaged(source, "it lacks some of the rows that its header states", &context->error);
    return HZ_REFUSE(&context->error,
                     "%s: has deleted rows that hazfit cannot tell from the others. Write it anew in SAS, with 'data "
                     "new; set old; run;'.",
                     source->name);
}

const hz_reader hz_sas_reader = {.open = open_sas, .scan = scan_sas, .verify = verify_sas, .close = hz_package_close};
