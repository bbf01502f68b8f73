#include "report/draw/diagram.h"
#include "report/sections/sections.h"
#include "report/tables/tables.h"

static hz_sheet selection_table(const hz_census *census) {
    hz_sheet sheet = hz_sheet_start("Group|Subjects");
    hz_sheet_words(&sheet, "In the data");
    hz_sheet_count(&sheet, (double)hz_census_subjects_read(census));
    for (size_t i = 0; i < census->excluded.labels.count; i++) {
        hz_sheet_words(&sheet, "Excluded: %s", census->excluded.labels.items[i]);
        hz_sheet_count(&sheet, (double)census->excluded.counts[i]);
    }
    hz_sheet_words(&sheet, "Analysed");
    hz_sheet_count(&sheet, (double)census->subjects);
    return sheet;
}

static hz_sheet transitions_table(const hz_fit *fit) {
    hz_sheet sheet = hz_sheet_start("Transition|Certainly made it|As observed|May have made it");
    for (size_t t = 0; t < fit->model->transition_count; t++) {
        hz_sheet_words(&sheet, "%s", fit->model->transitions[t].name);
        hz_sheet_count(&sheet, (double)fit->census.seen[t]);
        hz_sheet_count(&sheet, (double)fit->census.direct[t]);
        hz_sheet_count(&sheet, (double)fit->census.possible[t]);
    }
    return sheet;
}

void hz_show_cohort(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Cohort");
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        const hz_census *census = &reported->fit->census;
        const char *name = hz_reported_fit_name(report, reported);
        hz_text svg = {0};
        hz_diagram_draw(reported->fit->model, census, &svg);
        hz_page_figure(
            page,
            (hz_caption){
                "states", "States and transitions", name,
                "Arrows count subjects as observed: as if each made the fewest transitions that their observations "
                "allow. The fit also allows for those that went unseen. Absorbing states are grey."},
            &svg);
        hz_page_table(page, (hz_caption){"transitions", "Subjects by transition", name, NULL},
                      transitions_table(reported->fit));
        hz_page_table(page,
                      (hz_caption){"missed-cases", hz_missed_cases_title(reported->fit), name,
                                   "Expected under the fit, among subjects whose records never show the state."},
                      hz_missed_cases_table(reported->fit));
        hz_page_table(page,
                      (hz_caption){"exclusions", "Who was excluded, and why", name,
                                   census->excluded.labels.count == 0 ? "Nobody was." : NULL},
                      selection_table(census));
        hz_page_table(page, (hz_caption){"missing", "Missing values", name, "A subject may lack several."},
                      hz_tally_table(&census->missing, "Column|Subjects"));
        hz_page_table(page,
                      (hz_caption){"interpreted", "Rows that were interpreted", name, "Their subjects were analysed."},
                      hz_tally_table(&census->interpreted, "Interpretation|Rows"));
        hz_page_table(page, (hz_caption){"patterns", "Patterns of observation", name, NULL},
                      hz_tally_table(&census->patterns, "Pattern|Subjects"));
    }
}
