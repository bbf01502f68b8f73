#include "command.h"
#include "cores.h"

#include <hazfit/report.h>
#include <hazfit/select.h>
#include <stdint.h>

/* The tables of scans become options, which leaves `*fits` operands. */
static hz_status set_scans_apart(const cli_call *call, size_t *fits) {
    hz_status status = HZ_OK;
    for (size_t i = 0; i < call->operand_count; i++)
        if (!hz_is_scan_file(call->context, call->operands[i]))
            call->operands[(*fits)++] = call->operands[i];
        else if (status == HZ_OK)
            status = hz_options_set(call->options, "scan", call->operands[i]);
    return status;
}

static hz_status dry_run(const cli_call *call) {
    if (call->operand_count > 1) return cli_refuse("--dry-run takes one model file. Check each by itself.");
    hz_model *model = NULL;
    hz_status status = hz_model_load(call->context, call->operands[0], &model);
    if (status == HZ_OK) status = hz_report_check(call->context, model, call->options);
    hz_model_free(model);
    return status;
}

static hz_status report_selection(const cli_call *call) {
    hz_selection *selection = NULL;
    hz_status status = hz_selection_load(call->context, call->operands[0], &selection);
    if (status == HZ_OK)
        status = hz_selection_report(call->context, selection, call->options, hz_options_get(call->own, "output"));
    hz_selection_free(selection);
    return status;
}

static hz_status run(const cli_call *call) {
    if (hz_options_get(call->own, "dry-run")) return dry_run(call);
    if (call->operand_count == 1 && hz_is_selection_file(call->context, call->operands[0]))
        return report_selection(call);
    hz_fit *fits[HZ_REPORT_MOST_FITS] = {NULL};
    size_t count = 0;
    hz_status status = set_scans_apart(call, &count);
    if (count > HZ_REPORT_MOST_FITS)
        return cli_refuse("%zu fits are given, and a report holds at most %d. Split them.", count, HZ_REPORT_MOST_FITS);
    for (size_t i = 0; status == HZ_OK && i < count; i++)
        status = hz_fit_load(call->context, call->operands[i], &fits[i]);
    if (status == HZ_OK)
        status = hz_report_write(call->context, (const hz_fit *const *)fits, count, call->options,
                                 hz_options_get(call->own, "output"));
    for (size_t i = 0; i < count; i++) hz_fit_free(fits[i]);
    return status;
}

static const cli_flag flags[] = {
    {"output", 'o', "REPORT.html", "The file to write", CLI_REQUIRED | CLI_OWN},
    {"title", 0, "TEXT", "The heading of the report", 0},
    {"label", 0, "TEXT", "A fit's name in legends, once for each fit (default: its file's name)", CLI_REPEATABLE},
    {"at", 0, "COLUMN=VALUE,...", "The covariates for curves and predictions (default: the reference)", 0},
    {"from", 0, "T", "The first time drawn, and the start of predictions", 0},
    {"to", 0, "T", "The last time drawn", 0},
    {"time-label", 0, "TEXT", "The title of the time axis, such as 'Age (years)'", 0},
    {"time-scale", 0, "KIND", "linear, log or auto (default: log where most events of a transition are early)", 0},
    {"draws", 0, "N", "Parameter vectors behind the bands of predictions (default: 2000; 0 for none)", 0},
    {"seed", 0, "S", "Seed of those draws (default: 1)", 0},
    {"dry-run", 0, NULL, "Only check the options, against a model file given in place of FIT.h5", CLI_OWN},
    {0}};

const cli_command report_command = {
    .name = "report",
    .summary = "Write an HTML report with figures",
    .usage = "FIT.h5|SCAN.tsv... -o REPORT.html [OPTIONS]",
    .description =
        "Writes one file that works offline and holds no data on single subjects: the cohort, hazard ratios,\n"
        "intensities, probabilities, life expectancies, goodness of fit and provenance. Several fits are\n"
        "overlaid and compared. Buttons save each figure as SVG and each table as CSV.\n"
        "For the file of 'hazfit select', draws the path and its cross-validation.",
    .example = "hazfit report men.h5 women.h5 --at diploma=1 -o report.html",
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = {flags, cli_cores_flags},
    .run = run};
