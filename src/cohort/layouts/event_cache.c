#include "cohort/layouts/event_cache.h"

#include "cohort/layouts/block_writer.h"

#include <string.h>

enum { MOST_PATTERNS = HZ_PATTERN_SLOTS / 4, RANK_BITS = 16, RANKS_IN_WORD = 4 };

bool hz_event_cache_init(hz_event_cache *cache, hz_cohort_builder *builder) {
    size_t events = builder->model->data.event_count, words = (2 * events + RANKS_IN_WORD - 1) / RANKS_IN_WORD;
    *cache = (hz_event_cache){.key = HZ_NEW(uint64_t, words),
                              .time_count = 1 + 2 * events,
                              .key_words = words,
                              .slots = HZ_NEW(hz_cached_pattern *, HZ_PATTERN_SLOTS)};
    return hz_event_row_init(&cache->row, builder) && cache->key && cache->slots;
}

static void free_pattern(hz_cached_pattern *cached) {
    if (!cached) return;
    free(cached->pattern.record.observations);
    free(cached->events);
    free(cached->times);
    free(cached);
}

bool hz_count_pattern(hz_cohort_builder *builder, const hz_cached_pattern *cached, const hz_record *record,
                      double entry, int64_t count) {
    hz_text label = {0};
    hz_describe_events(builder->model, cached->events, cached->pattern.entry, &label);
    bool counted = !label.failed && hz_count_subjects(builder, record, entry, count) &&
                   (record->count == 0 || hz_tally_add(&builder->cohort->census.patterns, hz_text_view(&label), count));
    hz_text_clear(&label);
    return counted;
}

static bool count_subjects(hz_cohort_builder *builder, const hz_cached_pattern *cached) {
    hz_outcomes outcomes = {.known = true};
    for (size_t event = 0; event < builder->model->data.event_count; event++)
        outcomes.had |= (uint32_t)cached->events[event].happened << event;
    hz_count_outcomes(&builder->outcomes, HZ_KEPT, outcomes, cached->subjects);
    return hz_count_pattern(builder, cached, &cached->pattern.record, cached->pattern.entry, cached->subjects);
}

/* Passes the patterns' subjects on to the census, and empties the cache. */
static bool flush_patterns(hz_event_cache *cache) {
    bool counted = true;
    for (size_t slot = 0; slot < HZ_PATTERN_SLOTS; slot++) {
        hz_cached_pattern *cached = cache->slots[slot];
        if (cached && cached->subjects > 0) counted &= count_subjects(cache->row.builder, cached);
        free_pattern(cached);
        cache->slots[slot] = NULL;
    }
    cache->pattern_count = 0;
    cache->flushes++;
    return counted;
}

static unsigned rank_of(const hz_event_cache *cache, size_t time) {
    const double *times = cache->row.times;
    unsigned rank = 0;
    for (size_t other = 0; other < cache->time_count; other++) rank += times[other] < times[time];
    return rank;
}

static hz_cached_pattern *work_out_pattern(const hz_event_cache *cache) {
    size_t events = cache->row.event_count;
    hz_cached_pattern *cached = hz_zeroed(1, sizeof *cached + cache->key_words * sizeof *cached->key);
    if (!cached) return NULL;
    memcpy(cached->key, cache->key, cache->key_words * sizeof *cached->key);
    hz_record *record = &cached->pattern.record;
    cached->pattern.entry = rank_of(cache, HZ_ENTRY_TIME);
    record->observations = HZ_NEW(hz_observation, 2 * events + 1);
    cached->events = HZ_NEW(hz_event_order, events);
    cached->times = HZ_NEW(size_t, 2 * events + 1);
    for (size_t event = 0; cached->events && event < events; event++)
        cached->events[event] = (hz_event_order){cache->row.happened[event], rank_of(cache, hz_after_time(event)),
                                                 rank_of(cache, hz_by_time(event))};
    if (!record->observations || !cached->events || !cached->times ||
        !hz_event_pattern_of(cache->row.builder->model, &cache->row.builder->finder.graph, cached->events,
                             &cached->pattern)) {
        free_pattern(cached);
        return NULL;
    }
    for (size_t index = 0; index < record->count; index++)
        while (rank_of(cache, cached->times[index]) != record->observations[index].time) cached->times[index]++;
    return cached;
}

/* Sets the key, and returns its slot. */
static size_t encode_order(hz_event_cache *cache) {
    const hz_event_row *row = &cache->row;
    uint64_t hash = 0;
    for (size_t word = 0, event = 0; word < cache->key_words; word++) {
        uint64_t key = 0;
        for (size_t end = hz_smaller(event + RANKS_IN_WORD / 2, row->event_count); event < end; event++) {
            double after = row->times[hz_after_time(event)], by = row->times[hz_by_time(event)];
            uint64_t before_after = row->times[HZ_ENTRY_TIME] <= after, before_by = row->times[HZ_ENTRY_TIME] <= by;
            for (size_t other = 0; other < cache->time_count; other++) {
                before_after += row->times[other] < after;
                before_by += row->times[other] < by;
            }
            key = (key << RANK_BITS | before_by) << RANK_BITS | before_after << 1 | row->happened[event];
        }
        cache->key[word] = key;
        hash = (hash ^ key) * 0x9E3779B97F4A7C15U;
    }
    return (size_t)(hash >> (64 - HZ_PATTERN_SLOT_BITS));
}

static bool has_key(const hz_event_cache *cache, const hz_cached_pattern *cached) {
    uint64_t difference = 0;
    for (size_t word = 0; word < cache->key_words; word++) difference |= cached->key[word] ^ cache->key[word];
    return difference == 0;
}

hz_cached_pattern *hz_event_cache_find(hz_event_cache *cache) {
    if (cache->pattern_count == MOST_PATTERNS) cache->failed |= !flush_patterns(cache);
    size_t slot = encode_order(cache);
    for (; cache->slots[slot]; slot = (slot + 1) % HZ_PATTERN_SLOTS)
        if (has_key(cache, cache->slots[slot])) return cache->slots[slot];
    cache->pattern_count++;
    cache->slots[slot] = work_out_pattern(cache);
    cache->failed |= !cache->slots[slot];
    return cache->slots[slot];
}

hz_disposition hz_event_cache_read(hz_event_cache *cache, size_t index, hz_cached_pattern **cached) {
    hz_disposition disposition = hz_event_row_read(&cache->row, index);
    if (disposition != HZ_KEPT) return disposition;
    *cached = hz_event_cache_find(cache);
    if (*cached && (*cached)->pattern.disposition == HZ_OUT_OF_ORDER && hz_event_row_censor_at_death(&cache->row))
        *cached = hz_event_cache_find(cache);
    if (!*cached || (*cached)->pattern.disposition == HZ_KEPT) return HZ_KEPT;
    hz_event_row_explain(&cache->row, &(*cached)->pattern);
    return (*cached)->pattern.disposition;
}

bool hz_event_cache_finish(hz_event_cache *cache) {
    bool finished = cache->slots && flush_patterns(cache) && !cache->failed;
    hz_event_row_clear(&cache->row);
    free(cache->key);
    free(cache->slots);
    *cache = (hz_event_cache){0};
    return finished;
}
