/* Score tests of many variants or exposures, transition by transition, from a fit and its own data. */
#ifndef HAZFIT_SCAN_H
#define HAZFIT_SCAN_H

#include <hazfit/fit.h>

HZ_BEGIN_DECLARATIONS

/* Tests each variant of a PLINK 1 .bed or a BGEN, and writes the table of `hazfit scan` to `path`, compressed if that
 * ends in .gz. The file appears whole or not at all. Takes the options "sample", "min-mac", "region", "extract",
 * "exclude", "tail", "checkpoint", "engine" and "isa". With the context's interrupt flag set, it stops with
 * HZ_INTERRUPTED. */
HZ_API hz_status hz_scan_genotypes(hz_context *context, const hz_fit *fit, const hz_data *data, const char *genotypes,
                                   const hz_options *options, const char *path);

/* The same for each column of `exposures`, which also has the column of data.id, or one named IID. Takes "columns" in
 * place of "sample", "min-mac" and "region". */
HZ_API hz_status hz_scan_exposures(hz_context *context, const hz_fit *fit, const hz_data *data,
                                   const hz_data *exposures, const hz_options *options, const char *path);

HZ_END_DECLARATIONS
#endif
