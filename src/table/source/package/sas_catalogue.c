#include "table/source/package/sas_catalogue.h"

hz_status hz_sas_name_label_sets(hz_data_source *source, hz_error *error) {
    const hz_package_file *file = source->state;
    for (size_t i = 0; i < source->field_count; i++) {
        if (file->variables[i].label_set == HZ_NONE) continue;
        hz_slice name = hz_sas_format_name(hz_dictionary_key(&file->set_names, file->variables[i].label_set));
        if (name.length > 0 && !(source->fields[i].label_set = hz_tidy_name(name))) return HZ_NO_MEMORY(error);
    }
    return HZ_OK;
}

static hz_status open_catalogue(hz_data_source *source, hz_error *error) {
    static const hz_package package = {"SAS catalogue", .parse = readstat_parse_sas7bcat};
    hz_status status = hz_package_open(source, &package, error);
    if (status == HZ_BAD_INPUT)
        return HZ_REFUSE(error,
                         "%s: is a SAS catalogue that is incomplete, or has entries other than lists of labels. Make "
                         "one of only the VALUE formats that the data use, or leave it out.",
                         source->name);
    HZ_TRY(status);
    const hz_package_file *file = source->state;
    for (size_t set = 0; set < file->set_names.count; set++) {
        hz_field *field;
        HZ_TRY(hz_add_field(source, hz_dictionary_key(&file->set_names, set), &field, error));
        if (!hz_value_labels_add_all(&field->labels, &file->label_sets[set])) return HZ_NO_MEMORY(error);
    }
    return HZ_OK;
}

const hz_reader hz_sas_catalogue_reader = {.open = open_catalogue, .close = hz_package_close, .labels_only = true};
