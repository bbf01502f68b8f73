/* A working covariance that is an arrow (linalg/arrow/arrow.h), which the root alone holds. */
#include "store/sections.h"

static const char group[] = "/working/arrow";

enum { DATASETS = 9, DATASET_OVERHEAD = 8192 };

size_t hz_compact_covariance_bytes(const hz_arrow *arrow) {
    const hz_arrow_shape *shape = &arrow->shape;
    size_t order = hz_arrow_order(arrow);
    size_t numbers = shape->size + shape->length * (shape->width + arrow->rank) + order * order + 3 * arrow->link_count;
    /* A dataset takes whole chunks, and none is larger than the dataset. */
    return 2 * numbers * sizeof(double) + (size_t)DATASETS * DATASET_OVERHEAD;
}

static void transfer_rows(hz_archive *archive, const char *name, size_t rows, size_t columns, double *values) {
    size_t shape[] = {rows, columns};
    if (hz_archive_ok(archive))
        hz_archive_require(archive,
                           archive->reading
                               ? hz_h5_read_array(archive->group, name, H5T_NATIVE_DOUBLE, 2, shape, values)
                               : hz_h5_write_array(archive->group, name, H5T_NATIVE_DOUBLE, 2, shape, values),
                           name);
}

static void transfer_parts(hz_archive *archive, const hz_arrow *arrow) {
    transfer_rows(archive, "blocks", arrow->shape.length, arrow->shape.width, arrow->blocks);
    transfer_rows(archive, "vectors", arrow->rank, arrow->shape.length, arrow->vectors);
    transfer_rows(archive, "core", hz_arrow_order(arrow), hz_arrow_order(arrow), arrow->core);
}

/* The entries of S, as a table. */
typedef struct link_table {
    size_t count;
    int64_t *columns, *positions;
    double *values;
} link_table;

static void transfer_links(hz_archive *archive, link_table *table) {
    hz_archive_length(archive, "link_value", &table->count);
    hz_archive_vector(archive, "link_column", H5T_NATIVE_INT64, table->count, &table->columns);
    hz_archive_vector(archive, "link_position", H5T_NATIVE_INT64, table->count, &table->positions);
    hz_archive_vector(archive, "link_value", H5T_NATIVE_DOUBLE, table->count, &table->values);
}

static void clear_links(link_table *table) {
    free(table->columns);
    free(table->positions);
    free(table->values);
}

void hz_compact_covariance_write(hz_archive *archive, const hz_arrow *arrow) {
    size_t count = arrow->link_count;
    link_table table = {count, HZ_NEW(int64_t, count), HZ_NEW(int64_t, count), HZ_NEW(double, count)};
    int64_t *places = HZ_NEW(int64_t, arrow->shape.size);
    bool allocated = places && table.columns && table.positions && table.values;
    if (hz_archive_allocated(archive, allocated) && allocated) {
        for (size_t j = 0; j < arrow->shape.size; j++) places[j] = (int64_t)arrow->shape.places[j];
        for (size_t i = 0; i < count; i++) {
            table.columns[i] = (int64_t)arrow->links[i].column;
            table.positions[i] = (int64_t)arrow->links[i].position;
            table.values[i] = arrow->links[i].value;
        }
        hz_archive_enter(archive, group);
        hz_archive_counts(archive, "place", arrow->shape.size, places);
        transfer_parts(archive, arrow);
        transfer_links(archive, &table);
    }
    clear_links(&table);
    free(places);
}

/* Every place of the corner has a parameter, and no place has two. */
static bool fill_shape(const int64_t *places, hz_arrow_shape *shape) {
    size_t cornered = 0;
    for (size_t j = 0; j < shape->size; j++) {
        size_t place = (size_t)places[j];
        if (place >= shape->corner + shape->length || shape->parameters[place] != HZ_NONE) return false;
        hz_arrow_shape_put(shape, j, place);
        cornered += place < shape->corner;
    }
    return cornered == shape->corner;
}

/* An arrow of the stored sizes, not yet filled; or NULL. */
static hz_arrow *read_shape(hz_archive *archive, size_t size) {
    size_t blocks[2] = {0}, vectors[2] = {0}, core[2] = {0};
    bool sound = hz_archive_ok(archive) && hz_h5_shape(archive->group, "blocks", 2, blocks) &&
                 hz_h5_shape(archive->group, "vectors", 2, vectors) && hz_h5_shape(archive->group, "core", 2, core) &&
                 blocks[1] > 0 && blocks[1] <= HZ_MAX_TRANSITIONS && blocks[0] % blocks[1] == 0 && blocks[0] > 0 &&
                 blocks[0] / blocks[1] <= HZ_MAX_LEVELS && vectors[0] < core[0] && core[0] <= HZ_MAX_CROSSED_PARAMETERS;
    if (!hz_archive_require(archive, sound, "core") || !sound) return NULL;
    hz_arrow_shape shape;
    hz_arrow *arrow = NULL;
    int64_t *places = NULL;
    hz_archive_allocated(archive,
                         hz_arrow_shape_init(&shape, size, core[0] - vectors[0], blocks[1], blocks[0] / blocks[1]));
    hz_archive_vector(archive, "place", H5T_NATIVE_INT64, size, &places);
    if (hz_archive_ok(archive) && hz_archive_require(archive, fill_shape(places, &shape), "place")) {
        arrow = hz_arrow_create(&shape);
        hz_archive_allocated(archive, arrow && hz_arrow_add_vectors(arrow, vectors[0]));
    }
    hz_arrow_shape_clear(&shape);
    free(places);
    return arrow;
}

static void read_links(hz_archive *archive, hz_arrow *arrow) {
    link_table table = {0};
    transfer_links(archive, &table);
    hz_arrow_link *links = HZ_NEW(hz_arrow_link, table.count);
    for (size_t i = 0; hz_archive_allocated(archive, links != NULL) && i < table.count; i++) {
        links[i] = (hz_arrow_link){(uint64_t)table.columns[i], (size_t)table.positions[i], table.values[i]};
        hz_archive_require(archive, links[i].position < arrow->shape.length, "link_position");
    }
    if (hz_archive_ok(archive)) hz_arrow_add_links(arrow, links, table.count);
    hz_archive_allocated(archive, !arrow->failed);
    clear_links(&table);
    free(links);
}

bool hz_compact_covariance_read(const hz_context *context, hz_archive *archive, hz_fit *fit) {
    if (!hz_archive_has(archive, group, false)) return false;
    hz_row_block *covariance = &fit->estimate.covariance;
    *covariance = (hz_row_block){.size = fit->layout->parameter_count, .compact = true};
    if (!hz_is_root(context)) return true;
    hz_archive_enter(archive, group);
    covariance->arrow = read_shape(archive, covariance->size);
    if (!covariance->arrow || !hz_archive_ok(archive)) return true;
    transfer_parts(archive, covariance->arrow);
    read_links(archive, covariance->arrow);
    return true;
}
