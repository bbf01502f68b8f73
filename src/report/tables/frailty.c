#include "report/tables/frailty.h"

#include "model/frailty.h"

static void add_transitions(hz_sheet *sheet, const hz_model *model) {
    hz_text names = {0};
    for (const hz_transition *one = model->transitions; one < model->transitions + model->transition_count; one++)
        if (one->frailty) hz_text_printf(&names, "%s%s", names.length > 0 ? ", " : "", one->name);
    hz_sheet_words(sheet, "%s", hz_text_view(&names));
    sheet->failed |= names.failed;
    hz_text_clear(&names);
}

hz_sheet hz_frailty_table(const hz_fit *fit) {
    hz_sheet sheet = hz_sheet_start("Transitions|SD|Lower 95%|Upper 95%|Hazard ratio per SD|Note");
    if (!hz_has_frailty(fit->model)) return sheet;
    double sd = fit->reported[fit->layout->frailty_parameter], upper = fit->estimate.frailty_upper;
    add_transitions(&sheet, fit->model);
    hz_sheet_fixed(&sheet, sd, 3);
    hz_sheet_fixed(&sheet, fit->estimate.frailty_lower, 3);
    hz_sheet_fixed(&sheet, isinf(upper) ? NAN : upper, 3);
    hz_sheet_fixed(&sheet, exp(sd), 2);
    hz_sheet_words(&sheet, "%s", fit->model->frailty.fixed ? "fixed" : isinf(upper) ? "no upper limit was found" : "");
    return sheet;
}

const char *hz_frailty_conditions(const hz_fit *fit) {
    if (!hz_has_frailty(fit->model)) return NULL;
    if (fit->model->data.from_first_state)
        return "The frailty is normal at data.first_state_at. Hazard ratios hold within a subject; curves are for the "
               "median frailty.";
    return "The frailty is normal among subjects as they enter. Hazard ratios hold within a subject; curves are for "
           "the median frailty.";
}
