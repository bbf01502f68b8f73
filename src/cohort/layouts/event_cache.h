/* The record of each order of times that rows of the events layout have shown, so that it is worked out only once. */
#ifndef HZ_COHORT_LAYOUTS_EVENT_CACHE_H
#define HZ_COHORT_LAYOUTS_EVENT_CACHE_H

#include "cohort/layouts/event_row.h"

typedef struct hz_cached_pattern {
    hz_event_pattern pattern;
    hz_event_order *events;
    size_t *times;    /* by observation: which of a row's times it has */
    int64_t subjects; /* kept; the caller counts them */
    uint64_t key[];
} hz_cached_pattern;

enum { HZ_PATTERN_SLOT_BITS = 12, HZ_PATTERN_SLOTS = 1 << HZ_PATTERN_SLOT_BITS };

typedef struct hz_event_cache {
    hz_event_row row;
    bool failed; /* memory ran out */
    /* The current row's pattern, as a key. It has each event's status and, for each of its two times, how many of the
     * row's times are earlier, plus one unless it is before entry. That also fixes the rank of entry. */
    uint64_t *key;
    size_t time_count, key_words;
    hz_cached_pattern **slots;
    size_t pattern_count, flushes; /* the second counts the times that the patterns were let go */
} hz_event_cache;

/* False when memory runs out; finish it in any case. */
bool hz_event_cache_init(hz_event_cache *cache, hz_cohort_builder *builder);
/* Passes the patterns' subjects on to the census, and clears the cache. False if memory ever ran out. */
bool hz_event_cache_finish(hz_event_cache *cache);

/* The pattern of the cache's `row`, valid until the next is sought; NULL when memory runs out. */
hz_cached_pattern *hz_event_cache_find(hz_event_cache *cache);

/* Reads a row of the open block into the cache's `row`. If that is valid, the result is HZ_KEPT and `*cached` its
 * pattern, or NULL when memory runs out. Otherwise an example has been noted. */
hz_disposition hz_event_cache_read(hz_event_cache *cache, size_t index, hz_cached_pattern **cached);

/* Adds to the census `count` kept subjects with this record and time of entry, whose last row has this pattern.
 * False when memory runs out. */
bool hz_count_pattern(hz_cohort_builder *builder, const hz_cached_pattern *cached, const hz_record *record,
                      double entry, int64_t count);

/* The record of a row with this pattern, whose observations are written to `observations`. */
static inline hz_record hz_event_record(const hz_cached_pattern *cached, const double *times,
                                        hz_observation *observations) {
    const hz_record *pattern = &cached->pattern.record;
    for (size_t seen = 0; seen < pattern->count; seen++) {
        observations[seen] = pattern->observations[seen];
        observations[seen].time = times[cached->times[seen]];
    }
    return (hz_record){times[HZ_ENTRY_TIME], pattern->start, observations, pattern->count, NULL};
}

#endif
