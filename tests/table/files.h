/* Files for the tests of tables. Everything here is collective. */
#ifndef HZ_TESTS_TABLE_FILES_H
#define HZ_TESTS_TABLE_FILES_H

#include "support/check.h"

#include "table/table.h"

/* Group fixtures: as start_ranks and stop_ranks, in a new working folder. */
int enter_folder(void **state);
int leave_folder(void **state);

void write_file(hz_context *context, const char *name, const char *bytes, size_t length);

/* `names` ends with NULL. */
hz_status read_files(hz_context *context, const char *const *names, const hz_table_request *request, hz_table **table);
hz_status import_files(hz_context *context, const char *const *names, const char *output);

/* Reads `text` as the file "t.csv". */
hz_status read_text(hz_context *context, const char *text, const hz_table_request *request, hz_table **table);

#endif
