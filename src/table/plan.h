/* From the evidence of all ranks to the plans by which columns are read. */
#ifndef HZ_TABLE_PLAN_H
#define HZ_TABLE_PLAN_H

#include "table/column.h"
#include "table/source/sources.h"

/* Totals the readers' evidence and revises their plans. True if one changed. */
bool hz_plans_revise(hz_context *context, hz_column_reader *readers, size_t count, hz_date_order order);

/* Once the plans stand: refuses a column whose meaning stays in doubt, and notes in `detected` how it was read. */
hz_status hz_plan_conclude(const hz_sources *sources, const hz_column_reader *reader, hz_date_order order,
                           hz_names *detected);

/* Warns of a covariate that came out as text, with so many `levels`, where numbers were probably meant. */
void hz_plan_question_levels(hz_context *context, const hz_column_reader *reader, size_t levels);

#endif
