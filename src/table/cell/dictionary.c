#include "table/cell/dictionary.h"

#include <xxhash.h>

enum { FIRST_SLOTS = 16 };

hz_slice hz_dictionary_key(const hz_dictionary *dictionary, size_t number) {
    size_t start = number > 0 ? dictionary->ends[number - 1] : 0;
    return (hz_slice){dictionary->bytes.data + start, dictionary->ends[number] - start};
}

static size_t *slot_for(const hz_dictionary *dictionary, hz_slice key) {
    for (size_t i = XXH3_64bits(key.start, key.length);; i++) {
        size_t *slot = &dictionary->slots[i & (dictionary->slot_count - 1)];
        if (*slot == 0 || hz_slice_equal(key, hz_dictionary_key(dictionary, *slot - 1))) return slot;
    }
}

size_t hz_dictionary_find(const hz_dictionary *dictionary, hz_slice key) {
    size_t entry = dictionary->slots ? *slot_for(dictionary, key) : 0;
    return entry > 0 ? entry - 1 : HZ_NONE;
}

static bool make_room(hz_dictionary *dictionary) {
    if (!hz_reserve(&dictionary->ends, &dictionary->end_capacity, dictionary->count + 1, sizeof(size_t))) return false;
    if (2 * dictionary->count < dictionary->slot_count) return true;
    size_t slot_count = hz_larger(FIRST_SLOTS, 2 * dictionary->slot_count), *slots = HZ_NEW(size_t, slot_count);
    if (!slots) return false;
    free(dictionary->slots);
    dictionary->slots = slots;
    dictionary->slot_count = slot_count;
    for (size_t i = 0; i < dictionary->count; i++) *slot_for(dictionary, hz_dictionary_key(dictionary, i)) = i + 1;
    return true;
}

size_t hz_dictionary_add(hz_dictionary *dictionary, hz_slice key) {
    size_t found = hz_dictionary_find(dictionary, key);
    if (found != HZ_NONE || !make_room(dictionary)) return found;
    hz_text_add_bytes(&dictionary->bytes, key.start, key.length);
    if (dictionary->bytes.failed) return HZ_NONE;
    dictionary->ends[dictionary->count] = dictionary->bytes.length;
    *slot_for(dictionary, key) = dictionary->count + 1;
    return dictionary->count++;
}

void hz_dictionary_clear(hz_dictionary *dictionary) {
    hz_text_clear(&dictionary->bytes);
    free(dictionary->ends);
    free(dictionary->slots);
    *dictionary = (hz_dictionary){0};
}
