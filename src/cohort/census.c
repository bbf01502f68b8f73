#include "cohort/census.h"

#include "parallel/collective.h"

#include <string.h>

bool hz_tally_add(hz_tally *tally, const char *label, int64_t count) {
    size_t index = hz_names_find(&tally->labels, label);
    if (index == HZ_NONE) index = tally->labels.count;
    if (!hz_reserve(&tally->counts, &tally->capacity, index + 1, sizeof *tally->counts) ||
        (index == tally->labels.count && !hz_names_add(&tally->labels, label)))
        return false;
    tally->counts[index] += count;
    return true;
}

static void clear_tally(hz_tally *tally) {
    hz_names_clear(&tally->labels);
    free(tally->counts);
    *tally = (hz_tally){0};
}

/* Each entry as its count's bytes, then its terminated label. */
static hz_text pack(const hz_tally *tally) {
    hz_text packed = {0};
    for (size_t index = 0; index < tally->labels.count; index++) {
        const char *label = tally->labels.items[index];
        hz_text_add_bytes(&packed, (const char *)&tally->counts[index], sizeof *tally->counts);
        hz_text_add_bytes(&packed, label, strlen(label) + 1);
    }
    return packed;
}

static bool unpack(hz_tally *tally, const char *bytes, size_t length) {
    for (size_t at = 0; at < length; at += strlen(bytes + at) + 1) {
        int64_t count;
        memcpy(&count, bytes + at, sizeof count);
        at += sizeof count;
        if (!hz_tally_add(tally, bytes + at, count)) return false;
    }
    return true;
}

static void sort(hz_tally *tally) {
    char **labels = tally->labels.items;
    int64_t *counts = tally->counts;
    for (size_t index = 1; index < tally->labels.count; index++) {
        char *label = labels[index];
        int64_t count = counts[index];
        size_t at = index;
        for (; at > 0 && (counts[at - 1] == count ? strcmp(labels[at - 1], label) > 0 : counts[at - 1] < count); at--) {
            labels[at] = labels[at - 1];
            counts[at] = counts[at - 1];
        }
        labels[at] = label;
        counts[at] = count;
    }
}

static hz_status merge_on_root(hz_context *context, const hz_tally *tally, hz_tally *merged) {
    hz_text own = pack(tally);
    void *all = NULL;
    size_t length = 0;
    hz_status status = hz_agree_allocated(context, !own.failed);
    if (status == HZ_OK) status = hz_gather(context, hz_text_view(&own), own.length, 1, &all, &length);
    if (status == HZ_OK) status = hz_agree_allocated(context, unpack(merged, all, length));
    hz_text_clear(&own);
    free(all);
    return status;
}

static hz_status share(hz_context *context, hz_tally *tally) {
    hz_text total = pack(tally);
    size_t length = total.length;
    hz_broadcast(context, &length, sizeof length);
    char *bytes = hz_is_root(context) ? hz_text_take(&total) : HZ_NEW(char, length);
    hz_status status = hz_agree_allocated(context, bytes != NULL);
    if (status == HZ_OK) {
        hz_broadcast(context, bytes, length);
        status = hz_agree_allocated(context, hz_is_root(context) || unpack(tally, bytes, length));
    }
    free(bytes);
    return status;
}

hz_status hz_tally_total(hz_context *context, hz_tally *tally) {
    hz_tally merged = {0};
    hz_status status = merge_on_root(context, tally, &merged);
    sort(&merged);
    if (status == HZ_OK) status = share(context, &merged);
    clear_tally(tally);
    *tally = merged;
    return status;
}

static bool copy_tally(hz_tally *copy, const hz_tally *tally) {
    copy->counts = hz_duplicate(tally->counts, tally->labels.count, sizeof *tally->counts);
    copy->capacity = tally->labels.count;
    return copy->counts && hz_names_copy(&copy->labels, &tally->labels);
}

int64_t hz_census_subjects_read(const hz_census *census) {
    int64_t subjects = census->subjects;
    for (size_t index = 0; index < census->excluded.labels.count; index++) subjects += census->excluded.counts[index];
    return subjects;
}

bool hz_census_copy(hz_census *copy, const hz_census *census) {
    *copy = *census;
    copy->excluded = copy->missing = copy->patterns = copy->interpreted = (hz_tally){0};
    copy->detected = copy->files = (hz_names){0};
    return copy_tally(&copy->excluded, &census->excluded) && copy_tally(&copy->missing, &census->missing) &&
           copy_tally(&copy->patterns, &census->patterns) && copy_tally(&copy->interpreted, &census->interpreted) &&
           hz_names_copy(&copy->detected, &census->detected) && hz_names_copy(&copy->files, &census->files);
}

void hz_census_clear(hz_census *census) {
    clear_tally(&census->excluded);
    clear_tally(&census->missing);
    clear_tally(&census->patterns);
    clear_tally(&census->interpreted);
    hz_names_clear(&census->detected);
    hz_names_clear(&census->files);
    *census = (hz_census){0};
}
