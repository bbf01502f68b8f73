#include "report/report.h"

#include "base/options.h"
#include "report/profiles.h"
#include "report/time_range.h"

#include <string.h>

static char *file_stem(const hz_fit *fit) {
    if (!fit->path) return strdup("fit");
    const char *slash = strrchr(fit->path, '/'), *name = slash ? slash + 1 : fit->path, *dot = strrchr(name, '.');
    return strndup(name, dot && dot > name ? (size_t)(dot - name) : strlen(name));
}

static bool label_repeats(const hz_report *report, size_t index) {
    for (size_t other = 0; other < report->count; other++)
        if (other != index && strcmp(report->fits[other].label, report->fits[index].label) == 0) return true;
    return false;
}

/* Files of the same name go by their paths, and failing that by their places in the list. */
static bool label_by_files(hz_report *report) {
    for (size_t i = 0; i < report->count; i++)
        if (!(report->fits[i].label = file_stem(report->fits[i].fit))) return false;
    for (int attempt = 0; attempt < 2; attempt++) {
        bool repeats[HZ_REPORT_MOST_FITS] = {false};
        for (size_t i = 0; i < report->count; i++) repeats[i] = label_repeats(report, i);
        for (size_t i = 0; i < report->count; i++) {
            hz_reported_fit *reported = &report->fits[i];
            if (!repeats[i] || (attempt == 0 && !reported->fit->path)) continue;
            char *label = attempt == 0 ? strdup(reported->fit->path) : hz_format("%s (%zu)", reported->label, i + 1);
            if (!label) return false;
            free(reported->label);
            reported->label = label;
        }
    }
    return true;
}

static hz_status label(hz_report *report, hz_error *error) {
    size_t given = 0;
    while (hz_option_nth(report->options, "label", given)) given++;
    if (given == 0) return label_by_files(report) ? HZ_OK : HZ_NO_MEMORY(error);
    if (given != report->count)
        return HZ_REFUSE(error, "--label: %zu given for %zu fits. Give one for each fit, in the same order.", given,
                         report->count);
    for (size_t i = 0; i < given; i++)
        if (!(report->fits[i].label = strdup(hz_option_nth(report->options, "label", i)))) return HZ_NO_MEMORY(error);
    for (size_t i = 0; i < given; i++)
        if (label_repeats(report, i))
            return HZ_REFUSE(error, "--label: '%s' is given twice. Give each fit its own.", report->fits[i].label);
    return HZ_OK;
}

static hz_status choose(hz_report *report, hz_error *error) {
    HZ_TRY(label(report, error));
    HZ_TRY(hz_choose_times(report, error));
    return hz_choose_profiles(report, error);
}

hz_status hz_report_prepare(hz_context *context, const hz_fit *const *fits, size_t count, const hz_options *options,
                            hz_report *report) {
    *report = (hz_report){.context = context, .options = options};
    if (count == 0 || count > HZ_REPORT_MOST_FITS)
        return HZ_REFUSE(&context->error, "a report holds 1 to %d fits, not %zu. Give a number in that range.",
                         HZ_REPORT_MOST_FITS, count);
    report->count = count;
    for (size_t i = 0; i < count; i++) {
        report->fits[i].fit = fits[i];
        HZ_TRY(hz_effect_summary_gather(context, fits[i], &report->fits[i].summary));
    }
    return hz_agree(context, choose(report, &context->error));
}

void hz_report_clear(hz_report *report) {
    for (hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        hz_effect_summary_clear(&reported->summary);
        hz_names_clear(&reported->profile_labels);
        hz_names_clear(&reported->profiles);
        free(reported->label);
        free(reported->settings);
    }
    hz_page_clear(&report->page);
    hz_names_clear(&report->remarks);
}

const char *hz_reported_fit_name(const hz_report *report, const hz_reported_fit *reported) {
    return report->count > 1 ? reported->label : NULL;
}

hz_chart hz_chart_of_profiles(const hz_report *report) {
    hz_chart chart = {.x_offset = report->time_offset};
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++)
        for (size_t p = 0; p < reported->profile_labels.count; p++)
            hz_chart_key(&chart, reported->profile_labels.items[p], HZ_LINE, NULL);
    return chart;
}
