#include "table/source/labels.h"

#include "table/cell/number.h"
#include "table/limits.h"

char *hz_tidy_name(hz_slice name) {
    char *tidy = hz_zeroed(name.length + 1, 3);
    if (!tidy) return NULL;
    if (!hz_slice_is_utf8(name)) name = (hz_slice){tidy, hz_slice_from_1252(name, tidy)};
    name = hz_slice_trim(name);
    for (size_t i = 0; i < name.length; i++) tidy[i] = (char)((unsigned char)name.start[i] < ' ' ? ' ' : name.start[i]);
    tidy[name.length] = '\0';
    return tidy;
}

static bool index_name(hz_value_labels *labels, hz_slice name, size_t entry) {
    char folded[HZ_MAX_NAME_BYTES];
    if (name.length > sizeof folded) return true;
    size_t count = labels->folded_names.count;
    if (!hz_reserve(&labels->named, &labels->named_capacity, count + 1, sizeof(size_t))) return false;
    size_t found = hz_dictionary_add(&labels->folded_names, hz_slice_fold(name, folded));
    if (found != HZ_NONE) labels->named[found] = found == count ? entry : HZ_NONE;
    return found != HZ_NONE;
}

bool hz_value_labels_add(hz_value_labels *labels, hz_slice code, hz_slice name) {
    if (hz_slice_trim(name).length == 0 || hz_value_labels_find(labels, code)) return true;
    char *tidy = hz_tidy_name(name);
    bool added = tidy && hz_names_add(&labels->names, tidy) && hz_dictionary_add(&labels->codes, code) != HZ_NONE &&
                 index_name(labels, hz_slice_of(tidy), labels->codes.count - 1);
    free(tidy);
    return added;
}

bool hz_value_labels_add_number(hz_value_labels *labels, double code, const char *name) {
    char buffer[HZ_NUMBER_SIZE];
    return hz_value_labels_add(labels, hz_spell_number(code, buffer), hz_slice_of(name));
}

bool hz_value_labels_add_all(hz_value_labels *labels, const hz_value_labels *more) {
    for (size_t i = 0; i < more->codes.count; i++)
        if (!hz_value_labels_add(labels, hz_dictionary_key(&more->codes, i), hz_slice_of(more->names.items[i])))
            return false;
    return true;
}

const char *hz_value_labels_find(const hz_value_labels *labels, hz_slice code) {
    size_t found = hz_dictionary_find(&labels->codes, code);
    return found == HZ_NONE ? NULL : labels->names.items[found];
}

hz_slice hz_value_labels_code(const hz_value_labels *labels, hz_slice text) {
    char folded[HZ_MAX_NAME_BYTES];
    size_t found =
        text.length <= sizeof folded ? hz_dictionary_find(&labels->folded_names, hz_slice_fold(text, folded)) : HZ_NONE;
    return found == HZ_NONE || labels->named[found] == HZ_NONE
               ? text
               : hz_dictionary_key(&labels->codes, labels->named[found]);
}

void hz_value_labels_clear(hz_value_labels *labels) {
    hz_dictionary_clear(&labels->folded_names);
    free(labels->named);
    hz_dictionary_clear(&labels->codes);
    hz_names_clear(&labels->names);
    *labels = (hz_value_labels){0};
}
