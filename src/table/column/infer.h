/* Type inference: from all ranks' counts of cell classes to the type of each column. */
#ifndef HZ_TABLE_COLUMN_INFER_H
#define HZ_TABLE_COLUMN_INFER_H

#include "table/column/convert.h"
#include "table/source/source_set.h"

/* Totals the readers' evidence and infers their types again. True if one changed. */
bool hz_infer_types(hz_context *context, hz_column_reader *readers, size_t count, hz_date_order order);

/* Once the types are final: refuses a column whose meaning stays in doubt, and notes in `detected` how it was read. */
hz_status hz_check_inferred_type(const hz_source_set *sources, const hz_column_reader *reader, hz_date_order order,
                                 hz_names *detected);

#endif
