/* A selection as people and scripts read it. */
#ifndef HZ_REPORT_SELECTION_SELECTION_H
#define HZ_REPORT_SELECTION_SELECTION_H

#include "exposures/select/selection.h"
#include "report/html/page.h"

/* New strings; NULL when memory runs out. */
char *hz_selection_text(const hz_selection *selection);
char *hz_selection_json(const hz_selection *selection);

void hz_show_selection(const hz_selection *selection, hz_page *page);

/* What the summary and the report share, in tables.c. */
void hz_describe_selection(const hz_selection *selection, hz_text *text);
hz_sheet hz_path_table(const hz_selection *selection);
/* The coefficients at the best and the one-standard-error lambda: on each transition the model's own, and the
 * `most` candidates with the largest effects for a standard deviation. */
hz_sheet hz_chosen_table(const hz_selection *selection, size_t most);
/* A new list of the terms: the model's own, then the candidates by the size of that effect at the best lambda. */
size_t *hz_terms_by_effect(const hz_selection *selection);

#endif
