/* The frailty, as the summary and the report show it. */
#ifndef HZ_REPORT_TABLES_FRAILTY_H
#define HZ_REPORT_TABLES_FRAILTY_H

#include "fit/result.h"
#include "report/tables/sheet.h"

/* It has no rows for a fit without a frailty. */
hz_sheet hz_frailty_table(const hz_fit *fit);

/* What the frailty's distribution, and the other estimates, are conditional on; NULL without one. */
const char *hz_frailty_conditions(const hz_fit *fit);

#endif
