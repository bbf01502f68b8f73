#include "table/source/hdf5/file.h"

#include <inttypes.h>
#include <math.h>

typedef struct lister {
    hz_data_source *source;
    hz_hdf5_file *file;
    hz_error *error;
    hz_status status;
    hz_names frames; /* the groups that hold a data frame of pandas */
    bool met_fixed_frame;
} lister;

hz_status hz_hdf5_damaged(const hz_data_source *source, hz_error *error) {
    return HZ_REFUSE(error,
                     "%s: the HDF5 file is truncated or corrupt, or is still being written. Copy or make it again.",
                     source->name);
}

static bool label_enumeration(hid_t type, hz_value_labels *labels) {
    hid_t base = H5Tget_super(type);
    bool added = true;
    for (int i = 0; i < H5Tget_nmembers(type) && H5Tget_size(base) <= sizeof(double) && added; i++) {
        double code = 0;
        char *name = H5Tget_member_name(type, (unsigned)i);
        added = name && H5Tget_member_value(type, (unsigned)i, &code) >= 0 &&
                H5Tconvert(base, H5T_NATIVE_DOUBLE, 1, &code, NULL, H5P_DEFAULT) >= 0 &&
                hz_value_labels_add_number(labels, code, name);
        H5free_memory(name);
    }
    hz_h5_close(base);
    return added;
}

/* A new type to read `stored` with, or an invalid one. */
static hid_t choose_type(hid_t stored, hz_hdf5_column *column) {
    H5T_class_t kind = H5Tget_class(stored);
    size_t size = H5Tget_size(stored);
    if (kind == H5T_STRING) {
        column->cells = H5Tis_variable_str(stored) > 0 ? HZ_HDF5_VARIABLE_TEXTS : HZ_HDF5_FIXED_TEXTS;
        return size > 0 && size <= HZ_MAX_CELL_BYTES ? H5Tcopy(stored) : H5I_INVALID_HID;
    }
    if (kind == H5T_BITFIELD && size == 1) {
        column->cells = HZ_HDF5_BITS;
        return H5Tcopy(H5T_NATIVE_B8);
    }
    if ((kind != H5T_FLOAT && kind != H5T_INTEGER && kind != H5T_ENUM) || size > 2 * sizeof(double))
        return H5I_INVALID_HID;
    if (kind != H5T_ENUM && H5Tget_precision(stored) + (size_t)H5Tget_offset(stored) > 8 * size) return H5I_INVALID_HID;
    if (kind != H5T_INTEGER || size < sizeof(int64_t)) return H5Tcopy(H5T_NATIVE_DOUBLE);
    column->cells = HZ_HDF5_INTEGERS;
    column->is_unsigned = H5Tget_sign(stored) == H5T_SGN_NONE;
    return H5Tcopy(column->is_unsigned ? H5T_NATIVE_UINT64 : H5T_NATIVE_INT64);
}

/* R's NA is the least integer. rhdf5 marks the datasets in which it may occur, but not the members of a data frame; and
 * no other program means anything else by the least integer of 32 or 64 bits. */
static double missing_number(hid_t dataset, hid_t stored) {
    if (H5Tget_class(stored) != H5T_INTEGER || H5Tget_sign(stored) != H5T_SGN_2) return NAN;
    size_t size = H5Tget_size(stored);
    if (size == sizeof(int32_t) || size == sizeof(int64_t))
        return size == sizeof(int32_t) ? INT32_MIN : (double)INT64_MIN;
    bool from_r = H5Aexists(dataset, "rhdf5-NA.OK") > 0 || H5Aexists(dataset, "storage.mode") > 0;
    return size == 1 && from_r ? INT8_MIN : NAN;
}

static const char *why_unreadable(hid_t dataset, int64_t rows) {
    hid_t creation = H5Dget_create_plist(dataset);
    bool filtered = H5Pall_filters_avail(creation) <= 0;
    bool elsewhere = H5Pget_external_count(creation) > 0 || H5Pget_layout(creation) == H5D_VIRTUAL;
    hz_h5_close(creation);
    if (filtered) return "is compressed by a filter that this HDF5 lacks, such as LZF. Write it with gzip or none.";
    if (elsewhere) return "is stored in other files. Copy it into this one.";
    return rows > 0 && H5Dget_storage_size(dataset) == 0 ? "was never written. Make the file again." : NULL;
}

static bool read_labels(hid_t file, int64_t number, hz_value_labels *labels) {
    hz_names codes = {0}, names = {0};
    char *path = hz_format("labels/%" PRId64, number);
    hid_t group = path ? H5Gopen2(file, path, H5P_DEFAULT) : H5I_INVALID_HID;
    bool read = hz_h5_read_names(group, "codes", &codes) && hz_h5_read_names(group, "names", &names) &&
                codes.count == names.count;
    for (size_t i = 0; read && i < codes.count; i++)
        read = hz_value_labels_add(labels, hz_slice_of(codes.items[i]), hz_slice_of(names.items[i]));
    hz_h5_close(group);
    hz_names_clear(&codes);
    hz_names_clear(&names);
    free(path);
    return read;
}

/* Only a cohort file's attributes have checksums, so only they are trusted. */
static hz_status read_attributes(const hz_data_source *source, hid_t dataset, hz_field *field, hz_hdf5_column *column,
                                 hz_error *error) {
    const hz_hdf5_file *file = source->state;
    char *name = hz_h5_get_text(dataset, "name"), *units = hz_h5_get_text(dataset, "units");
    char *checksum = hz_h5_get_text(dataset, "checksum"), *mark = hz_h5_get_text(dataset, "decimal_mark");
    int64_t grouped = 0, labels = -1, string = 0, texts = -1;
    hz_h5_get_integer(dataset, "string", &string);
    hz_h5_get_integer(dataset, "texts", &texts);
    field->is_string = string != 0;
    hz_h5_get_integer(dataset, "thousands_grouped", &grouped);
    hz_h5_get_integer(dataset, "labels", &labels);
    bool whole = H5Aexists(dataset, "checksum") == (checksum != NULL) && H5Aexists(dataset, "name") == (name != NULL);
    if (name) {
        free(field->name);
        field->name = name;
    }
    if (units && strcmp(units, HZ_COHORT_DATE_UNITS) == 0 && field->storage == HZ_STORED_NUMBERS)
        field->storage = HZ_STORED_DATES;
    if (mark && !source->data->options.decimal) field->marks = (hz_marks){mark[0], grouped != 0};
    column->has_checksum = checksum != NULL;
    column->checksum = checksum ? strtoull(checksum, NULL, 16) : 0;
    free(units);
    free(checksum);
    free(mark);
    if (texts >= 0) {
        whole = whole && column->cells == HZ_HDF5_INTEGERS;
        column->cells = HZ_HDF5_RAGGED_TEXTS;
        field->storage = HZ_STORED_TEXT;
        if (!(column->texts_path = hz_format("/texts/%" PRId64, texts))) return HZ_NO_MEMORY(error);
    }
    whole = whole && (labels < 0 || read_labels(file->file, labels, &field->labels));
    return whole ? HZ_OK : hz_hdf5_damaged(source, error);
}

/* -1 unless it is a vector, or a matrix of one column. */
static int64_t length_of(hid_t dataset) {
    hsize_t extent[] = {0, 1};
    hid_t space = H5Dget_space(dataset);
    int rank = H5Sget_simple_extent_ndims(space);
    bool fits = (rank == 1 || rank == 2) && H5Sget_simple_extent_dims(space, extent, NULL) == rank && extent[1] == 1;
    hz_h5_close(space);
    return fits && extent[0] < (hsize_t)1 << HZ_PLACE_BITS ? (int64_t)extent[0] : -1;
}

/* Makes the column's type pick one member of a compound. */
static void select_member(hz_hdf5_column *column, const char *member, size_t elements) {
    hid_t items = elements > 0 ? H5Tarray_create2(column->type, 1, &(hsize_t){elements}) : H5Tcopy(column->type);
    hz_h5_close(column->type);
    column->type = H5Tcreate(H5T_COMPOUND, column->width * column->elements);
    H5Tinsert(column->type, member, 0, items);
    hz_h5_close(items);
}

hz_status hz_hdf5_add_column(hz_data_source *source, hid_t dataset, const char *path, hid_t stored, const char *member,
                             size_t elements, hz_error *error) {
    hz_hdf5_file *file = source->state;
    if (!hz_reserve(&file->columns, &file->column_capacity, source->field_count + 1, sizeof(hz_hdf5_column)))
        return HZ_NO_MEMORY(error);
    hz_hdf5_column *column = &file->columns[source->field_count];
    hz_field *field;
    const char *slash = strrchr(path, '/');
    HZ_TRY(hz_add_field(source, hz_slice_of(member ? member : slash ? slash + 1 : path), &field, error));
    if ((column->rows = length_of(dataset)) < 0) return hz_hdf5_damaged(source, error);
    column->type = choose_type(stored, column);
    column->width = H5Tget_size(column->type);
    column->elements = hz_larger(elements, 1);
    column->missing = missing_number(dataset, stored);
    field->is_string = column->cells >= HZ_HDF5_FIXED_TEXTS;
    if (field->is_string) field->storage = HZ_STORED_TEXT;
    const char *why = column->type < 0 ? "holds neither numbers nor short texts. Store it as one of those."
                                       : why_unreadable(dataset, column->rows);
    if (member && !why) select_member(column, member, elements);
    if (!(column->path = hz_format("%s/%s", file->is_cohort ? "/columns" : "", path)) ||
        (why && !(field->unusable = strdup(why))))
        return HZ_NO_MEMORY(error);
    if (H5Tget_class(stored) == H5T_ENUM && !label_enumeration(stored, &field->labels))
        return hz_hdf5_damaged(source, error);
    return file->is_cohort ? read_attributes(source, dataset, field, column, error) : HZ_OK;
}

static hz_status add_dataset(lister *l, hid_t dataset, const char *path) {
    if (length_of(dataset) < 0) return HZ_OK;
    hid_t type = H5Dget_type(dataset);
    bool compound = H5Tget_class(type) == H5T_COMPOUND;
    hz_status status = compound ? HZ_OK : hz_hdf5_add_column(l->source, dataset, path, type, NULL, 0, l->error);
    for (int i = 0; compound && status == HZ_OK && i < H5Tget_nmembers(type); i++) {
        char *member = H5Tget_member_name(type, (unsigned)i);
        hid_t member_type = H5Tget_member_type(type, (unsigned)i);
        status = member ? hz_hdf5_add_column(l->source, dataset, path, member_type, member, 0, l->error)
                        : hz_hdf5_damaged(l->source, l->error);
        hz_h5_close(member_type);
        H5free_memory(member);
    }
    hz_h5_close(type);
    return status;
}

static hz_status add_group(lister *l, hid_t group, const char *path) {
    char *kind = l->file->is_cohort ? NULL : hz_h5_get_text(group, "pandas_type");
    bool table = kind && strcmp(kind, "frame_table") == 0, fixed = kind && strcmp(kind, "frame") == 0;
    free(kind);
    l->met_fixed_frame |= fixed;
    if ((table || fixed) && !hz_names_add(&l->frames, path)) return HZ_NO_MEMORY(l->error);
    return table ? hz_hdf5_add_pandas_table(l->source, group, path, l->error) : HZ_OK;
}

/* A frame's own datasets hold its cells, its indexes and its categories. */
static bool is_within_frame(const lister *l, const char *path) {
    for (size_t i = 0; i < l->frames.count; i++) {
        size_t length = strlen(l->frames.items[i]);
        if (strncmp(path, l->frames.items[i], length) == 0 && path[length] == '/') return true;
    }
    return false;
}

static herr_t visit(hid_t group, const char *path, const H5L_info_t *link, void *state) {
    lister *l = state;
    if (link->type != H5L_TYPE_HARD) return 0;
    hid_t object = H5Oopen(group, path, H5P_DEFAULT);
    if (object < 0) return -1;
    if (H5Iget_type(object) == H5I_GROUP) l->status = add_group(l, object, path);
    if (H5Iget_type(object) == H5I_DATASET && !is_within_frame(l, path)) l->status = add_dataset(l, object, path);
    hz_h5_close(object);
    return l->status != HZ_OK;
}

/* By Boyer and Moore's vote: the length that most columns have, if there is one. */
static int64_t usual_length(const hz_hdf5_column *columns, size_t count) {
    int64_t length = 0;
    for (size_t i = 0, lead = 0; i < count; i++) {
        if (lead == 0) length = columns[i].rows;
        lead = columns[i].rows == length ? lead + 1 : lead - 1;
    }
    return length;
}

static bool mark_other_lengths(hz_data_source *source, const hz_hdf5_column *columns) {
    for (size_t i = 0; i < source->field_count; i++) {
        hz_field *field = &source->fields[i];
        if (columns[i].rows == source->rows || field->unusable) continue;
        field->unusable = hz_format("has %" PRId64 " rows where other columns have %" PRId64 ". Give them one length.",
                                    columns[i].rows, source->rows);
        if (!field->unusable) return false;
    }
    return true;
}

/* Datasets of one name in different groups are known by their paths. */
static bool qualify_repeated_names(hz_data_source *source, const hz_hdf5_column *columns) {
    hz_dictionary seen = {0}, repeated = {0};
    bool allocated = true;
    for (size_t i = 0; i < source->field_count && allocated; i++) {
        hz_slice name = hz_slice_of(source->fields[i].name);
        allocated = hz_dictionary_add(hz_dictionary_find(&seen, name) == HZ_NONE ? &seen : &repeated, name) != HZ_NONE;
    }
    for (size_t i = 0; i < source->field_count && allocated; i++) {
        hz_field *field = &source->fields[i];
        if (hz_dictionary_find(&repeated, hz_slice_of(field->name)) == HZ_NONE) continue;
        bool member = H5Tget_class(columns[i].type) == H5T_COMPOUND;
        char *name = hz_format("%s%s%s", columns[i].path + 1, member ? "/" : "", member ? field->name : "");
        if (!(allocated = name != NULL)) break;
        free(field->name);
        field->name = name;
    }
    hz_dictionary_clear(&seen);
    hz_dictionary_clear(&repeated);
    return allocated;
}

hz_status hz_hdf5_list_columns(hz_data_source *source, hz_error *error) {
    hz_hdf5_file *file = source->state;
    lister l = {.source = source, .file = file, .error = error};
    herr_t outcome = H5Lvisit_by_name(file->file, file->is_cohort ? "/columns" : "/", H5_INDEX_CRT_ORDER, H5_ITER_INC,
                                      visit, &l, H5P_DEFAULT);
    hz_names_clear(&l.frames);
    HZ_TRY(l.status);
    if (outcome < 0) return hz_hdf5_damaged(source, error);
    if (source->field_count == 0 && l.met_fixed_frame)
        return HZ_REFUSE(error,
                         "%s: is a data frame in pandas' fixed format, which hazfit does not read. Write it with "
                         "to_hdf(..., format='table'), or as Parquet or CSV.",
                         source->name);
    if (source->field_count == 0)
        return HZ_REFUSE(error, "%s: has no one-dimensional datasets. Store each column as one.", source->name);
    source->rows = usual_length(file->columns, source->field_count);
    bool allocated =
        mark_other_lengths(source, file->columns) && (file->is_cohort || qualify_repeated_names(source, file->columns));
    return allocated ? HZ_OK : HZ_NO_MEMORY(error);
}
