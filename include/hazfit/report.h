/* A fit as people and scripts read it. */
#ifndef HAZFIT_REPORT_H
#define HAZFIT_REPORT_H

#include <hazfit/fit.h>

HZ_BEGIN_DECLARATIONS

/* Readable tables, or JSON with the switch "json". Every rank gets the text, and frees it with hz_string_free. */
HZ_API hz_status hz_fit_summary(hz_context *context, const hz_fit *fit, const hz_options *options, char **text);

HZ_END_DECLARATIONS
#endif
