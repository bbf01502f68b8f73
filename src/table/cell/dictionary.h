/* A hash table that numbers distinct byte strings in the order in which they come. */
#ifndef HZ_TABLE_CELL_DICTIONARY_H
#define HZ_TABLE_CELL_DICTIONARY_H

#include "base/text.h"
#include "table/cell/slice.h"

/* Starts zeroed. */
typedef struct hz_dictionary {
    size_t count;
    hz_text bytes;
    size_t *ends, end_capacity; /* of each entry in `bytes` */
    size_t *slots, slot_count;  /* open addressing; an entry's number + 1, or 0 */
} hz_dictionary;

/* HZ_NONE if absent. */
size_t hz_dictionary_find(const hz_dictionary *dictionary, hz_slice key);
/* The key's number, which is the old count if it is new; HZ_NONE when memory runs out. */
size_t hz_dictionary_add(hz_dictionary *dictionary, hz_slice key);
hz_slice hz_dictionary_key(const hz_dictionary *dictionary, size_t number);
void hz_dictionary_clear(hz_dictionary *dictionary);

#endif
