/* A file ends with its FileMetaData, their length in four bytes, and "PAR1". */
#include "table/source/decompress.h"
#include "table/source/parquet/codec.h"
#include "table/source/parquet/file.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAGIC_BYTES = 4, TAIL_BYTES = 8 };

/* Early versions of parquet-mr left the header of the dictionary page out of a chunk's size. */
enum { UNCOUNTED_BYTES = 100 };

/* Ids of the fields of FileMetaData, RowGroup, ColumnChunk and ColumnMetaData. */
enum { FILE_SCHEMA = 2, FILE_ROWS, FILE_GROUPS };
enum { GROUP_CHUNKS = 1, GROUP_ROWS = 3 };
enum { CHUNK_PATH = 1, CHUNK_METADATA = 3, CHUNK_CRYPTO = 8 };
enum { COLUMN_TYPE = 1, COLUMN_CODEC = 4, COLUMN_VALUES, COLUMN_BYTES = 7, COLUMN_DATA = 9, COLUMN_DICTIONARY = 11 };

hz_status hz_parquet_read_at(const hz_data_source *source, int64_t offset, size_t size, void *into, hz_error *error) {
    const hz_parquet_file *file = source->state;
    for (size_t got = 0; got < size;) {
        ssize_t count = pread(file->descriptor, (char *)into + got, size - got, offset + (int64_t)got);
        if (count == 0) return HZ_PARQUET_DAMAGED(source, "it ends early", error);
        if (count < 0 && errno != EINTR) return hz_refuse_unreadable(source->name, error);
        if (count > 0) got += (size_t)count;
    }
    return HZ_OK;
}

static hz_status read_chunk(hz_data_source *source, size_t index, const hz_thrift_struct *described,
                            hz_parquet_row_group *group, int64_t data_end, hz_error *error) {
    const hz_parquet_file *file = source->state;
    hz_field *field = &source->fields[index];
    if (field->unusable) return HZ_OK;
    if (described->fields[CHUNK_PATH].body.left > 0)
        return HZ_REFUSE(error, "%s: only summarizes other Parquet files. Name their folder.", source->name);
    if (described->fields[CHUNK_CRYPTO].present)
        return (field->unusable = strdup("is encrypted. Export it without encryption.")) ? HZ_OK : HZ_NO_MEMORY(error);
    hz_thrift_struct metadata = hz_thrift_member(described, CHUNK_METADATA);
    const hz_thrift_field *stated = metadata.fields;
    /* Some writers give an absent page the offset 0. */
    int64_t start = stated[COLUMN_DATA].number, dictionary = stated[COLUMN_DICTIONARY].number;
    if (dictionary >= MAGIC_BYTES && dictionary < start) start = dictionary;
    int64_t bytes = stated[COLUMN_BYTES].number, codec = stated[COLUMN_CODEC].number;
    if (start < MAGIC_BYTES || bytes < 0 || bytes > data_end - start || codec < 0 ||
        stated[COLUMN_TYPE].number != file->columns[index].physical || stated[COLUMN_VALUES].number != group->rows)
        return HZ_PARQUET_DAMAGED(source, "a column does not fit its row group", error);
    group->chunks[index] = (hz_parquet_chunk){start, start + bytes, codec};
    group->chunks[index].end += (int64_t)hz_smaller(UNCOUNTED_BYTES, (size_t)(data_end - start - bytes));
    return hz_parquet_check_codec(codec, &field->unusable) ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status read_row_group(hz_data_source *source, const hz_thrift_struct *described, int64_t data_end,
                                hz_error *error) {
    hz_parquet_file *file = source->state;
    hz_thrift_field chunks = described->fields[GROUP_CHUNKS];
    int64_t rows = described->fields[GROUP_ROWS].number;
    if (rows == 0) return HZ_OK;
    if (rows < 0 || rows >= ((int64_t)1 << HZ_PLACE_BITS) - source->rows || chunks.number != (int64_t)file->leaf_count)
        return HZ_PARQUET_DAMAGED(source, "a row group does not fit the schema", error);
    source->rows += rows;
    hz_parquet_row_group *group = &file->groups[file->group_count++];
    *group = (hz_parquet_row_group){rows, HZ_NEW(hz_parquet_chunk, source->field_count)};
    if (!group->chunks) return HZ_NO_MEMORY(error);
    for (size_t i = 0, leaf = 0; i < source->field_count; i++)
        for (; file->columns[i].leaf != HZ_NONE && leaf <= file->columns[i].leaf; leaf++) {
            hz_thrift_struct chunk = hz_thrift_read(&chunks.body);
            if (leaf == file->columns[i].leaf) HZ_TRY(read_chunk(source, i, &chunk, group, data_end, error));
        }
    return HZ_OK;
}

static hz_status read_metadata(hz_data_source *source, hz_bytes footer, int64_t data_end, hz_error *error) {
    hz_parquet_file *file = source->state;
    hz_thrift_struct metadata = hz_thrift_read(&footer);
    hz_thrift_field groups = metadata.fields[FILE_GROUPS];
    if (footer.failed || (uint64_t)groups.number > groups.body.left)
        return HZ_PARQUET_DAMAGED(source, "its footer cannot be read", error);
    HZ_TRY(hz_parquet_read_schema(source, metadata.fields[FILE_SCHEMA], error));
    if (!(file->groups = HZ_NEW(hz_parquet_row_group, (size_t)groups.number))) return HZ_NO_MEMORY(error);
    for (int64_t i = 0; i < groups.number; i++) {
        hz_thrift_struct group = hz_thrift_read(&groups.body);
        HZ_TRY(read_row_group(source, &group, data_end, error));
    }
    /* Some writers leave the total at 0. */
    int64_t total = metadata.fields[FILE_ROWS].number;
    if (total == source->rows || total == 0) return HZ_OK;
    return HZ_PARQUET_DAMAGED(source, "its row groups do not add up to the rows that it states", error);
}

hz_status hz_parquet_read_footer(hz_data_source *source, hz_error *error) {
    const hz_parquet_file *file = source->state;
    struct stat status_of_file;
    if (fstat(file->descriptor, &status_of_file) != 0) return hz_refuse_unreadable(source->name, error);
    int64_t footer_end = status_of_file.st_size - TAIL_BYTES;
    uint8_t tail[TAIL_BYTES] = {0};
    if (footer_end > 0) HZ_TRY(hz_parquet_read_at(source, footer_end, sizeof tail, tail, error));
    size_t length = hz_bytes_integer(&(hz_bytes){tail, sizeof tail, false}, TAIL_BYTES - MAGIC_BYTES);
    int64_t data_end = footer_end - (int64_t)length;
    if (memcmp(tail + TAIL_BYTES - MAGIC_BYTES, "PAR1", MAGIC_BYTES) != 0 || data_end < MAGIC_BYTES)
        return HZ_PARQUET_DAMAGED(source, "it does not end with a footer", error);
    uint8_t *footer = hz_uninitialized(length, 1);
    hz_status status = footer ? hz_parquet_read_at(source, data_end, length, footer, error) : HZ_NO_MEMORY(error);
    if (status == HZ_OK) status = read_metadata(source, (hz_bytes){footer, length, false}, data_end, error);
    free(footer);
    return status;
}
