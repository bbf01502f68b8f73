#include "fit/inference/hypotheses/chi_square.h"
#include "report/sections/sections.h"

#include <math.h>

#define SHARING "An event that is known only to lie between two visits is shared among the bands that they span. "

/* Byar's approximation to the 95% limits of a Poisson mean: n (1 - 1 / (9 n) -+ z / (3 sqrt(n)))^3, with n the count
 * for the lower limit and the count plus 1 for the upper. */
static hz_chart_point observed_point(double x, double count) {
    double above = count + 1;
    double lower = count > 0 ? count * pow(1 - 1 / (9 * count) - HZ_NORMAL_95 / (3 * sqrt(count)), 3) : 0;
    double upper = above * pow(1 - 1 / (9 * above) + HZ_NORMAL_95 / (3 * sqrt(above)), 3);
    return (hz_chart_point){x, count, fmax(lower, 0), upper, 0};
}

static void show_counts(hz_report *report, const hz_reported_fit *reported) {
    const hz_goodness *goodness = &reported->fit->goodness;
    /* Weights that are not counts leave the scale of the totals, and so any Poisson limits, arbitrary. */
    bool counted = !(reported->fit->model->data.weight.name && reported->fit->model->robust);
    hz_chart chart = {0};
    hz_sheet sheet = hz_sheet_start("Event|From|To|Observed|Expected|Observed / expected");
    sheet.grouped = true;
    size_t dots = hz_chart_key(&chart, "Observed", HZ_DOTS, HZ_INK);
    size_t bars = hz_chart_key(&chart, "Expected", HZ_BOXES, "#a6d3ef");
    for (size_t k = 0; k < goodness->kinds.count; k++) {
        size_t panel = hz_chart_panel(&chart, goodness->kinds.items[k], reported->time_title, "Number of events");
        for (size_t b = 0; b < goodness->band_count; b++) {
            double from = goodness->edges[b], to = goodness->edges[b + 1];
            double observed = goodness->observed[k * goodness->band_count + b];
            double expected = goodness->expected[k * goodness->band_count + b];
            hz_chart_add(&chart, panel, bars, (hz_chart_point){(from + to) / 2, expected, 0, expected, to - from});
            hz_chart_add(&chart, panel, dots,
                         counted ? observed_point((from + to) / 2, observed)
                                 : (hz_chart_point){(from + to) / 2, observed, NAN, NAN, 0});
            hz_sheet_words(&sheet, "%s", goodness->kinds.items[k]);
            hz_sheet_number(&sheet, from, hz_show_general(from, 8));
            hz_sheet_number(&sheet, to, hz_show_general(to, 8));
            hz_sheet_fixed(&sheet, observed, 1);
            hz_sheet_fixed(&sheet, expected, 1);
            hz_sheet_fixed(&sheet, expected > 0 ? observed / expected : NAN, 2);
        }
    }
    const char *name = hz_reported_fit_name(report, reported);
    hz_page_chart(&report->page,
                  (hz_caption){"goodness", "Observed and expected events", name,
                               counted ? SHARING
                                   "Whiskers are 95% Poisson limits of the observed counts: a guide, not a test."
                                       : SHARING "The counts are weighted."},
                  &chart, HZ_FROM_ZERO);
    hz_page_table(&report->page, (hz_caption){"goodness", "Observed and expected events", name, NULL}, sheet);
    hz_chart_clear(&chart);
}

void hz_show_goodness(hz_report *report) {
    hz_page_section(&report->page, "Goodness of fit");
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        const hz_fit *fit = reported->fit;
        if (fit->goodness.kinds.count == 0) continue;
        if (fit->goodness.subjects < fit->census.subjects) {
            hz_text text = {0};
            hz_text_printf(&text, "The counts are those of a sample of %s subjects.",
                           hz_show_count((double)fit->goodness.subjects).text);
            hz_page_sentences(&report->page, HZ_PLAIN, hz_reported_fit_name(report, reported), &text);
        }
        show_counts(report, reported);
    }
}
