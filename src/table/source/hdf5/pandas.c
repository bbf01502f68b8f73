/* Data frames as pandas writes them with format="table". The dataset `table` has a compound type. A member is the
 * index, one data column, or an array of all other columns of one type. Its attributes MEMBER_kind, MEMBER_dtype and
 * MEMBER_meta give their names, their type and whether they are categorical. */
#include "table/source/hdf5/file.h"

#include <stdio.h>

typedef struct frame {
    hz_data_source *source;
    hid_t group, table;
    char *path;    /* of the table */
    hz_names info; /* the strings in the group's attribute of that name */
    hz_error *error;
} frame;

static void add_code_point(hz_text *text, unsigned long point) {
    char bytes[4];
    size_t more = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    bytes[0] = (char)(more == 0 ? point : 0xFF80U >> more | point >> 6 * more);
    for (size_t i = 1; i <= more; i++) bytes[i] = (char)(0x80 | (point >> 6 * (more - i) & 0x3F));
    hz_text_add_bytes(text, bytes, more + 1);
}

/* PyTables stores lists and dictionaries as pickles of protocol 0. Nothing is run: this only lists their strings, each
 * of which is a V, then Latin-1 or \uXXXX escapes up to the end of the line. */
static bool list_strings(const char *pickle, hz_names *strings) {
    bool allocated = true;
    for (const char *at = pickle; at && allocated && (at = strchr(at, 'V'));) {
        hz_text string = {0};
        for (at++; *at && *at != '\n';) {
            size_t digits = at[0] != '\\' ? 0 : at[1] == 'u' ? 4 : at[1] == 'U' ? 8 : 0;
            char hex[9] = "";
            if (digits > 0) (void)snprintf(hex, digits + 1, "%s", at + 2);
            add_code_point(&string, digits > 0 ? strtoul(hex, NULL, 16) : (unsigned char)*at);
            at += digits > 0 ? 2 + strlen(hex) : 1;
        }
        allocated = !string.failed && hz_names_add(strings, hz_text_view(&string));
        hz_text_clear(&string);
    }
    return allocated;
}

/* A new string, or NULL. */
static char *member_attribute(const frame *f, const char *member, const char *suffix) {
    char *name = hz_format("%s_%s", member, suffix), *value = name ? hz_h5_get_text(f->table, name) : NULL;
    free(name);
    return value;
}

static bool add_categories(hid_t dataset, hid_t stored, size_t count, hz_names *categories) {
    bool text = H5Tget_class(stored) == H5T_STRING && H5Tis_variable_str(stored) == 0;
    size_t width = text ? H5Tget_size(stored) : sizeof(double);
    hid_t type = H5Tcreate(H5T_COMPOUND, width);
    char *cell = hz_zeroed(width + 1, 1), buffer[HZ_NUMBER_SIZE];
    bool read = cell && H5Tinsert(type, "values", 0, text ? stored : H5T_NATIVE_DOUBLE) >= 0;
    for (size_t i = 0; read && i < count; i++) {
        double number = 0;
        read = hz_h5_read_rows(dataset, type, (int64_t)i, 1, text ? (void *)cell : &number);
        char *name = read ? hz_tidy_name(text ? hz_slice_of(cell) : hz_spell_number(number, buffer)) : NULL;
        read = name && hz_names_add(categories, name);
        free(name);
    }
    free(cell);
    hz_h5_close(type);
    return read;
}

/* A column without any value has no table of categories. */
static bool read_categories(const frame *f, const char *member, hz_names *categories) {
    char *path = hz_format("meta/%s/meta/table", member);
    hid_t dataset = path ? H5Dopen2(f->group, path, H5P_DEFAULT) : H5I_INVALID_HID;
    hid_t space = H5Dget_space(dataset), type = H5Dget_type(dataset);
    hid_t stored = H5Tget_member_type(type, (unsigned)H5Tget_member_index(type, "values"));
    hssize_t count = H5Sget_simple_extent_npoints(space);
    bool read = dataset < 0 ? path != NULL : count >= 0 && add_categories(dataset, stored, (size_t)count, categories);
    hid_t used[] = {stored, type, space, dataset};
    for (size_t i = 0; i < HZ_COUNT(used); i++) hz_h5_close(used[i]);
    free(path);
    return read;
}

/* Of a dtype such as datetime64[us]; without a unit it counts nanoseconds. */
static double units_a_day(const char *dtype) {
    const double seconds = 86400;
    return seconds * (strstr(dtype, "[s") ? 1 : strstr(dtype, "[ms") ? 1e3 : strstr(dtype, "[us") ? 1e6 : 1e9);
}

/* Gives the column that was added last its name and its meaning. */
static hz_status describe_column(const frame *f, const char *member, const char *name) {
    hz_field *field = &f->source->fields[f->source->field_count - 1];
    hz_hdf5_column *column = &((hz_hdf5_file *)f->source->state)->columns[f->source->field_count - 1];
    char *tidy = hz_tidy_name(hz_slice_of(name));
    if (!tidy) return HZ_NO_MEMORY(f->error);
    free(field->name);
    field->name = tidy;
    char *dtype = member_attribute(f, member, strcmp(member, "index") == 0 ? "kind" : "dtype"),
         *meta = member_attribute(f, member, "meta");
    bool moment = dtype && strstr(dtype, "datetime64"), duration = dtype && strstr(dtype, "timedelta64");
    if ((moment || duration) && column->cells == HZ_HDF5_INTEGERS) {
        column->units_a_day = units_a_day(dtype);
        if (moment) field->storage = HZ_STORED_DATES;
    }
    column->is_categorical = meta && strcmp(meta, "category") == 0 && column->cells == HZ_HDF5_REALS;
    free(dtype);
    free(meta);
    if (!column->is_categorical) return HZ_OK;
    field->storage = HZ_STORED_TEXT;
    field->is_string = true;
    return read_categories(f, member, &column->categories) ? HZ_OK : hz_hdf5_damaged(f->source, f->error);
}

static const char *index_name(const frame *f) {
    size_t key = hz_names_find(&f->info, "index_name");
    return key != HZ_NONE && key + 1 < f->info.count ? f->info.items[key + 1] : "index";
}

static hz_status add_member(const frame *f, const char *member, hid_t type) {
    hsize_t elements = 0;
    if (H5Tget_class(type) == H5T_ARRAY && H5Tget_array_ndims(type) == 1) H5Tget_array_dims2(type, &elements);
    hid_t stored = elements > 0 ? H5Tget_super(type) : H5Tcopy(type);
    char *kind = elements > 0 ? member_attribute(f, member, "kind") : NULL;
    hz_names names = {0};
    hz_status status = list_strings(kind, &names) ? HZ_OK : HZ_NO_MEMORY(f->error);
    /* Columns that are named by numbers have no strings to go by, and are left out. */
    size_t count = elements == 0 ? 1 : names.count == elements ? names.count : 0;
    for (size_t i = 0; i < count && status == HZ_OK; i++) {
        status = hz_hdf5_add_column(f->source, f->table, f->path, stored, member, elements, f->error);
        if (status != HZ_OK) break;
        ((hz_hdf5_file *)f->source->state)->columns[f->source->field_count - 1].element = i;
        status = describe_column(f, member,
                                 elements > 0                   ? names.items[i]
                                 : strcmp(member, "index") == 0 ? index_name(f)
                                                                : member);
    }
    hz_names_clear(&names);
    free(kind);
    hz_h5_close(stored);
    return status;
}

hz_status hz_hdf5_add_pandas_table(hz_data_source *source, hid_t group, const char *path, hz_error *error) {
    frame f = {.source = source,
               .group = group,
               .table = H5Dopen2(group, "table", H5P_DEFAULT),
               .path = hz_format("%s/table", path),
               .error = error};
    char *info = hz_h5_get_text(group, "info");
    hid_t type = H5Dget_type(f.table);
    hz_status status = f.path && list_strings(info, &f.info) ? HZ_OK : HZ_NO_MEMORY(error);
    if (status == HZ_OK && H5Tget_class(type) != H5T_COMPOUND) status = hz_hdf5_damaged(source, error);
    for (int i = 0; status == HZ_OK && i < H5Tget_nmembers(type); i++) {
        char *member = H5Tget_member_name(type, (unsigned)i);
        hid_t member_type = H5Tget_member_type(type, (unsigned)i);
        status = member ? add_member(&f, member, member_type) : hz_hdf5_damaged(source, error);
        hz_h5_close(member_type);
        H5free_memory(member);
    }
    if (status == HZ_OK && hz_names_find(&f.info, "tz") != HZ_NONE)
        status = hz_source_announce(source, error,
                                    "has times with a zone, whose dates are taken in UTC. For local dates, remove the "
                                    "zone with dt.tz_localize(None).");
    hz_h5_close(type);
    hz_h5_close(f.table);
    hz_names_clear(&f.info);
    free(f.path);
    free(info);
    return status;
}
