/* usage: read_table FILE COLUMN...   Prints the seconds that reading the columns takes, checksums included. */
#include "base/clock.h"
#include "table/table.h"

#include <stdio.h>

static hz_status time_reading(hz_context *context, const char *path, char **names, size_t count) {
    hz_column_request *columns = HZ_NEW(hz_column_request, count);
    if (!columns) return HZ_NO_MEMORY(&context->error);
    for (size_t c = 0; c < count; c++)
        columns[c] = (hz_column_request){names[c], HZ_ROLE_COVARIATE, "the command line"};
    hz_data *data = NULL;
    hz_table *table = NULL;
    hz_status status = hz_data_open(context, &path, 1, NULL, &data);
    double start = hz_seconds();
    if (status == HZ_OK)
        status = hz_table_read(context, data, &(hz_table_request){columns, .column_count = count}, &table);
    if (status == HZ_OK && hz_is_root(context)) printf("%.6f\n", hz_seconds() - start);
    hz_table_free(table);
    hz_data_free(data);
    free(columns);
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    hz_context *context;
    if (argc < 3 || hz_context_create(MPI_COMM_WORLD, &context) != HZ_OK) return HZ_BAD_INPUT;
    hz_status status = time_reading(context, argv[1], argv + 2, (size_t)argc - 2);
    if (status != HZ_OK && hz_is_root(context)) (void)fprintf(stderr, "%s\n", hz_context_message(context));
    hz_context_free(context);
    MPI_Finalize();
    return (int)status;
}
