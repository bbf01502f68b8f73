/* A fit as people and scripts read it. */
#ifndef HAZFIT_REPORT_H
#define HAZFIT_REPORT_H

#include <hazfit/fit.h>

HZ_BEGIN_DECLARATIONS

/* Readable tables, or JSON with the switch "json", to which "with-model" and "covariance" add. Every rank gets the
 * text, and frees it with hz_string_free. */
HZ_API hz_status hz_fit_summary(hz_context *context, const hz_fit *fit, const hz_options *options, char **text);

/* The test between two nested fits, or the reason why there is none; as text, or as JSON with the switch "json". */
HZ_API hz_status hz_fit_compare(hz_context *context, const hz_fit *one, const hz_fit *other, const hz_options *options,
                                char **text);

enum { HZ_REPORT_MOST_FITS = 32 };

/* One self-contained HTML file about `count` fits, overlaid. Takes the options of `hazfit report`. The file appears
 * whole or not at all, and never replaces a file that a fit came from. Each option "scan" names a table of
 * hazfit/scan.h to draw, and with any of those `count` may be 0. */
HZ_API hz_status hz_report_write(hz_context *context, const hz_fit *const *fits, size_t count,
                                 const hz_options *options, const char *path);

/* Whether a file starts as a table of hazfit/scan.h does. */
HZ_API bool hz_is_scan_file(hz_context *context, const char *path);

/* Before there is a fit: refuses the options that hz_report_write would refuse for any single fit of `model`. */
HZ_API hz_status hz_report_check(hz_context *context, const hz_model *model, const hz_options *options);

HZ_END_DECLARATIONS
#endif
