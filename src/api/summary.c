#include "report/summary/summary.h"
#include "base/options.h"

#include <hazfit/report.h>

hz_status hz_fit_summary(hz_context *context, const hz_fit *fit, const hz_options *options, char **text) {
    static const char *const known[] = {"json", NULL};
    *text = NULL;
    HZ_TRY(hz_options_check(options, known, &context->error));
    hz_effect_summary findings;
    hz_status status = hz_effect_summary_gather(context, fit, &findings);
    if (status == HZ_OK) {
        *text = hz_options_get(options, "json") ? hz_summary_json(&findings) : hz_summary_text(&findings);
        status = hz_agree_allocated(context, *text != NULL);
    }
    hz_effect_summary_clear(&findings);
    if (status != HZ_OK) {
        free(*text);
        *text = NULL;
    }
    return status;
}
