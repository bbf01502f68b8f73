#include "report/sections/sections.h"
#include "report/tables/tables.h"

#include <inttypes.h>

static void add_item(hz_sheet *sheet, const char *item, const char *value) {
    if (!value) return;
    hz_sheet_words(sheet, "%s", item);
    hz_sheet_words(sheet, "%s", value);
}

static void add_items(hz_sheet *sheet, const char *item, const hz_names *values) {
    for (size_t i = 0; i < values->count; i++) add_item(sheet, item, values->items[i]);
}

static hz_sheet provenance_table(const hz_fit *fit) {
    const hz_run *run = &fit->run;
    hz_sheet sheet = hz_sheet_start("Item|Value");
    hz_text convergence = {0};
    hz_describe_convergence(fit, &convergence);
    add_item(&sheet, "Convergence", hz_text_view(&convergence));
    sheet.failed |= convergence.failed;
    hz_text_clear(&convergence);
    add_item(&sheet, "Penalized log-likelihood", hz_show_fixed(fit->estimate.penalized_loglik, 4).text);
    add_item(&sheet, "Standard errors", fit->model->robust ? "robust (sandwich)" : "model-based");
    add_item(&sheet, "Result file", fit->path);
    add_item(&sheet, "Made", run->created);
    add_item(&sheet, "hazfit version", run->version);
    add_item(&sheet, "Command", run->command);
    add_items(&sheet, "Data", &fit->census.files);
    add_items(&sheet, "Read as", &fit->census.detected);
    add_items(&sheet, "Subgroup", &fit->where);
    hz_sheet_words(&sheet, "Checksum of the columns used");
    hz_sheet_words(&sheet, "%016" PRIx64, fit->census.checksum);
    add_item(&sheet, "Engine", run->engine);
    add_item(&sheet, "Instruction set", run->isa);
    add_item(&sheet, "Solver", run->solver);
    add_item(&sheet, "Ranks", hz_show_count((double)run->ranks).text);
    add_item(&sheet, "Passes over the data", hz_show_fixed(run->passes, 1).text);
    add_item(&sheet, "Seconds to read", hz_show_digits(run->read_seconds, 2).text);
    add_item(&sheet, "Seconds to fit", hz_show_digits(run->fit_seconds, 2).text);
    return sheet;
}

void hz_show_provenance(hz_report *report) {
    hz_page *page = &report->page;
    hz_page_section(page, "Convergence and provenance");
    for (const hz_reported_fit *reported = report->fits; reported < report->fits + report->count; reported++) {
        hz_page_table(page,
                      (hz_caption){"provenance", "How the fit was made", hz_reported_fit_name(report, reported), NULL},
                      provenance_table(reported->fit));
        hz_page_paragraph(page, HZ_VERBATIM, reported->fit->model->path, reported->fit->model->text);
    }
    hz_text text = {0};
    hz_text_printf(&text, "This report was written by hazfit %s, and holds no data on single subjects.", hz_version());
    hz_page_sentences(page, HZ_PLAIN, NULL, &text);
}
