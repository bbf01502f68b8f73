/* Covariance matrices go to and from the file in panels of rows, since no rank may have room for a whole one. */
#include "fit/inference/delta_method.h"
#include "parallel/collective.h"
#include "store/sections.h"

/* The overhead is a generous bound on what a panel's checksum and index, or a dataset's header, take. */
enum { PANEL_ENTRIES = 1 << 19, PANEL_OVERHEAD = 64, DATASET_OVERHEAD = 4096 };

/* An arrow is written out whole as well up to so many parameters, which take 4 MB with random effects and 200 MB
 * without. Scripts may rely on the whole matrices of a fixed factor. */
enum { WHOLE_WITH_RANDOM = 500, WHOLE_WITH_FIXED = 3500 };

static const char name[] = "covariance";

static bool is_written_whole(const hz_fit *fit) {
    const hz_row_block *covariance = &fit->estimate.covariance;
    return !covariance->compact ||
           covariance->size <= (fit->layout->random_effect_count > 0 ? WHOLE_WITH_RANDOM : WHOLE_WITH_FIXED);
}

static size_t panel_rows(size_t size) {
    return hz_smaller(size, PANEL_ENTRIES / size + 1);
}

size_t hz_covariances_bytes(const hz_fit *fit) {
    size_t size = fit->estimate.covariance.size, rows = size > 0 ? panel_rows(size) : 1;
    size_t panels = is_written_whole(fit) ? (size + rows - 1) / rows : 0, dense = fit->layout->dense_count;
    size_t whole = 2 * (DATASET_OVERHEAD + panels * (PANEL_OVERHEAD + rows * size * sizeof(double)));
    const hz_arrow *arrow = fit->estimate.covariance.arrow;
    return arrow ? whole + hz_compact_covariance_bytes(arrow) + 2 * dense * dense * sizeof(double) : whole;
}

static hid_t create_matrix(hz_archive *archive, const char *group, size_t size) {
    hz_archive_enter(archive, group);
    if (!hz_archive_ok(archive)) return H5I_INVALID_HID;
    hid_t space = H5Screate_simple(2, (const hsize_t[]){size, size}, NULL);
    hid_t creation = hz_h5_creation(H5P_DATASET_CREATE);
    H5Pset_chunk(creation, 2, (const hsize_t[]){panel_rows(size), size});
    H5Pset_fletcher32(creation);
    hid_t dataset = H5Dcreate2(archive->group, name, H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    hz_h5_close(creation);
    hz_h5_close(space);
    return dataset;
}

/* Room for one panel and the numbers of its rows. */
typedef struct panel {
    size_t *rows;
    double *values;
} panel;

/* The root goes on taking panels after a failure, since the other ranks do not know of it. */
static void write_matrix(hz_context *context, hz_archive *archive, const hz_delta_method *delta, bool reported,
                         panel room) {
    size_t size = delta->size, step = panel_rows(size);
    hid_t dataset = archive ? create_matrix(archive, reported ? "/parameters" : "/working", size) : H5I_INVALID_HID;
    for (size_t first = 0; first < size; first += step) {
        size_t count = hz_smaller(step, size - first);
        for (size_t i = 0; i < count; i++) room.rows[i] = first + i;
        if (reported)
            hz_delta_rows(context, delta, room.rows, count, room.values);
        else
            hz_row_block_select(context, delta->covariance, room.rows, count, NULL, size, room.values);
        if (archive && hz_archive_ok(archive))
            hz_archive_require(archive, hz_archive_rows(archive, dataset, H5T_NATIVE_DOUBLE, first, count, room.values),
                               name);
    }
    if (archive) hz_archive_require(archive, hz_h5_close(dataset), name);
}

static hz_status write_compact(hz_context *context, hz_archive *archive, const hz_fit *fit,
                               const hz_delta_method *delta) {
    size_t dense = fit->layout->dense_count;
    double *corner = HZ_NEW(double, (dense * dense));
    hz_status status = hz_agree_allocated(context, corner != NULL);
    if (status == HZ_OK) hz_delta_corner(context, delta, dense, corner);
    if (status == HZ_OK && archive) {
        hz_archive_enter(archive, "/parameters");
        hz_archive_matrix(archive, "leading_covariance", H5T_NATIVE_DOUBLE, dense, dense, &corner);
        hz_compact_covariance_write(archive, fit->estimate.covariance.arrow);
    }
    free(corner);
    return status;
}

hz_status hz_covariances_write(hz_context *context, hz_archive *archive, const hz_fit *fit) {
    size_t size = fit->estimate.covariance.size;
    if (size == 0) return HZ_OK;
    hz_delta_method delta = {0};
    panel room = {HZ_NEW(size_t, panel_rows(size)), HZ_NEW(double, panel_rows(size) * size)};
    hz_status status = hz_agree_allocated(context, room.rows && room.values);
    if (status == HZ_OK) status = hz_delta_init(context, fit->layout, &fit->estimate, &delta);
    if (status == HZ_OK && fit->estimate.covariance.compact) status = write_compact(context, archive, fit, &delta);
    if (status == HZ_OK && is_written_whole(fit)) {
        write_matrix(context, archive, &delta, true, room);
        write_matrix(context, archive, &delta, false, room);
    }
    hz_delta_clear(&delta);
    free(room.rows);
    free(room.values);
    return status;
}

void hz_covariance_read(const hz_context *context, hz_archive *archive, hz_fit *fit) {
    hz_archive_enter(archive, "/working");
    if (hz_compact_covariance_read(context, archive, fit) || !hz_archive_has(archive, name, false)) return;
    size_t size = fit->layout->parameter_count, shape[2];
    bool fits = hz_h5_shape(archive->group, name, 2, shape) && shape[0] == size && shape[1] == size;
    if (!hz_archive_require(archive, fits, name)) return;
    hz_row_block *slab = &fit->estimate.covariance;
    slab->size = size;
    slab->first_row = (size_t)hz_partition_start((int64_t)size, context->ranks, context->rank);
    slab->rows = (size_t)hz_partition_start((int64_t)size, context->ranks, context->rank + 1) - slab->first_row;
    slab->values = HZ_NEW(double, slab->rows *size);
    if (!hz_archive_allocated(archive, slab->values != NULL) || slab->rows == 0) return;
    hid_t dataset = H5Dopen2(archive->group, name, H5P_DEFAULT);
    hz_archive_require(
        archive, hz_archive_rows(archive, dataset, H5T_NATIVE_DOUBLE, slab->first_row, slab->rows, slab->values), name);
    hz_h5_close(dataset);
}
