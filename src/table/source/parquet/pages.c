#include "table/source/parquet/pages.h"

#include "table/source/parquet/codec.h"

#include <inttypes.h>
#include <zlib.h>

enum { DATA_PAGE, INDEX_PAGE, DICTIONARY_PAGE, DATA_PAGE_V2 };

/* Ids of the fields of PageHeader, where the header for page type t is PAGE_DETAILS + t, and of those headers. */
enum { PAGE_TYPE = 1, PAGE_SIZE, PAGE_STORED_SIZE, PAGE_CRC, PAGE_DETAILS };
enum { VALUE_COUNT = 1, ENCODING, LEVEL_ENCODING };
enum { V2_ENCODING = 4, V2_DEFINITION_BYTES, V2_REPETITION_BYTES, V2_COMPRESSED };

/* A header does not state its length, which its statistics can make large. */
enum { USUAL_HEADER_BYTES = 256, HEADER_GROWTH = 16, LARGEST_HEADER_BYTES = 16 << 20 };

typedef struct page_header {
    int64_t type, start, stored_size, size, value_count, encoding, level_encoding;
    int64_t definition_bytes, repetition_bytes; /* version 2 puts these first, uncompressed */
    bool compressed, has_crc;
    uint32_t crc;
} page_header;

hz_status hz_parquet_pages_damaged(const hz_parquet_pages *pages, const char *cause, hz_error *error) {
    return HZ_REFUSE(error, "%s, column %s: the Parquet file is corrupt (%s). Copy or export it again.",
                     pages->source->name, pages->field->name, cause);
}

/* What the buffer held is lost. */
static hz_status make_room(hz_page_buffer *buffer, size_t size, hz_error *error) {
    if (buffer->bytes && size <= buffer->capacity) return HZ_OK;
    free(buffer->bytes);
    *buffer = (hz_page_buffer){hz_uninitialized(size, 1), size};
    return buffer->bytes ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status read_stored(const hz_parquet_pages *pages, int64_t offset, size_t size, hz_page_buffer *buffer,
                             hz_bytes *bytes, hz_error *error) {
    HZ_TRY(make_room(buffer, size, error));
    *bytes = (hz_bytes){buffer->bytes, size, false};
    return hz_parquet_read_at(pages->source, offset, size, buffer->bytes, error);
}

static page_header decode_header(hz_bytes *bytes) {
    hz_thrift_struct common = hz_thrift_read(bytes);
    int64_t type = common.fields[PAGE_TYPE].number;
    if (type < DATA_PAGE || type > DATA_PAGE_V2) hz_bytes_fail(bytes);
    if (bytes->failed) return (page_header){0};
    hz_thrift_struct details = hz_thrift_member(&common, PAGE_DETAILS + (int)type);
    bool v2 = type == DATA_PAGE_V2;
    return (page_header){.type = type,
                         .size = common.fields[PAGE_SIZE].number,
                         .stored_size = common.fields[PAGE_STORED_SIZE].number,
                         .has_crc = common.fields[PAGE_CRC].present,
                         .crc = (uint32_t)common.fields[PAGE_CRC].number,
                         .value_count = type == INDEX_PAGE ? 0 : details.fields[VALUE_COUNT].number,
                         .encoding = details.fields[v2 ? V2_ENCODING : ENCODING].number,
                         .level_encoding = v2 ? HZ_PARQUET_RLE : details.fields[LEVEL_ENCODING].number,
                         .definition_bytes = v2 ? details.fields[V2_DEFINITION_BYTES].number : 0,
                         .repetition_bytes = v2 ? details.fields[V2_REPETITION_BYTES].number : 0,
                         .compressed = !v2 || details.fields[V2_COMPRESSED].number != 0};
}

static bool is_within(int64_t number, int64_t most) {
    return number >= 0 && number <= most && number <= INT32_MAX;
}

/* Moves past the whole page. */
static hz_status read_header(hz_parquet_pages *pages, page_header *header, hz_error *error) {
    hz_parquet_chunk *unread = &pages->unread;
    size_t most = hz_smaller((size_t)(unread->end - unread->start), LARGEST_HEADER_BYTES), size = 0;
    hz_bytes bytes;
    do {
        size = hz_smaller(hz_larger(size * HEADER_GROWTH, USUAL_HEADER_BYTES), most);
        HZ_TRY(read_stored(pages, unread->start, size, &pages->stored, &bytes, error));
        *header = decode_header(&bytes);
    } while (bytes.failed && size < most);
    header->start = unread->start + (int64_t)(size - bytes.left);
    if (bytes.failed || !is_within(header->stored_size, unread->end - header->start) ||
        !is_within(header->size, INT32_MAX) || !is_within(header->definition_bytes, header->size) ||
        !is_within(header->repetition_bytes, header->size - header->definition_bytes) ||
        !is_within(header->value_count, header->type == DICTIONARY_PAGE ? 8 * header->size : pages->chunk_rows))
        return hz_parquet_pages_damaged(pages, "a page is missing, or its header cannot be read", error);
    unread->start = header->start + header->stored_size;
    return HZ_OK;
}

/* Leaves the decompressed page in `buffer`. */
static hz_status read_body(hz_parquet_pages *pages, const page_header *header, hz_page_buffer *buffer, hz_bytes *body,
                           hz_error *error) {
    int64_t codec = header->compressed ? pages->unread.codec : HZ_PARQUET_UNCOMPRESSED;
    bool plain = codec == HZ_PARQUET_UNCOMPRESSED;
    hz_bytes stored;
    HZ_TRY(read_stored(pages, header->start, (size_t)header->stored_size, plain ? buffer : &pages->stored, &stored,
                       error));
    if (header->has_crc && crc32_z(0, stored.at, stored.left) != header->crc)
        return hz_parquet_pages_damaged(pages, "a page does not match its checksum", error);
    *body = stored;
    hz_bytes levels = hz_bytes_take(&stored, (uint64_t)(header->definition_bytes + header->repetition_bytes));
    size_t size = (size_t)header->size - levels.left;
    if (stored.failed || (plain ? size != stored.left : size > hz_parquet_largest_size(codec, stored.left)))
        return hz_parquet_pages_damaged(pages, "a page does not have the size that it states", error);
    if (plain) return HZ_OK;
    HZ_TRY(make_room(buffer, (size_t)header->size, error));
    *body = (hz_bytes){memcpy(buffer->bytes, levels.at, levels.left), (size_t)header->size, false};
    if (size == 0 || hz_parquet_decompress(codec, stored, buffer->bytes + levels.left, size)) return HZ_OK;
    return hz_parquet_pages_damaged(pages, "a page cannot be decompressed", error);
}

static hz_status read_dictionary(hz_parquet_pages *pages, const page_header *header, hz_error *error) {
    hz_parquet_values *values = &pages->values;
    hz_bytes body;
    values->dictionary_count = 0;
    HZ_TRY(read_body(pages, header, &pages->dictionary, &body, error));
    if (!hz_parquet_values_start(values, HZ_PARQUET_PLAIN, body)) return HZ_NO_MEMORY(error);
    bool plain = header->encoding == HZ_PARQUET_PLAIN || header->encoding == HZ_PARQUET_PLAIN_DICTIONARY;
    while (values->dictionary_count < (size_t)header->value_count) {
        hz_bytes value = hz_parquet_values_next(values);
        if (value.failed || !plain) return hz_parquet_pages_damaged(pages, "a dictionary cannot be read", error);
        if (!hz_reserve(&values->dictionary, &values->dictionary_capacity, values->dictionary_count + 1, sizeof value))
            return HZ_NO_MEMORY(error);
        values->dictionary[values->dictionary_count++] = value;
    }
    return HZ_OK;
}

static hz_status read_data(hz_parquet_pages *pages, const page_header *header, hz_error *error) {
    const hz_parquet_column *column = pages->values.column;
    bool levels_read = !column->nullable || header->level_encoding == HZ_PARQUET_RLE;
    if (!levels_read || !hz_parquet_decodes(column, header->encoding))
        return HZ_REFUSE(
            error,
            "%s, column %s: has Parquet's encoding number %" PRId64 ", which hazfit does not read for this "
            "type. Write the file with plain, dictionary or delta encoding.",
            pages->source->name, pages->field->name, levels_read ? header->encoding : header->level_encoding);
    hz_bytes body;
    HZ_TRY(read_body(pages, header, &pages->data, &body, error));
    hz_bytes_take(&body, (uint64_t)header->repetition_bytes);
    uint64_t level_bytes = (uint64_t)header->definition_bytes;
    if (header->type == DATA_PAGE && column->nullable) level_bytes = hz_bytes_integer(&body, 4);
    pages->levels = (hz_rle_decoder){.bytes = hz_bytes_take(&body, level_bytes), .width = 1};
    pages->page_rows = header->value_count;
    return hz_parquet_values_start(&pages->values, (hz_parquet_encoding)header->encoding, body) ? HZ_OK
                                                                                                : HZ_NO_MEMORY(error);
}

/* Reads the page that holds the row after the next `*skipped`, and deducts the rows of the pages that it passes. */
static hz_status find_page(hz_parquet_pages *pages, int64_t *skipped, hz_error *error) {
    for (;;) {
        page_header header;
        HZ_TRY(read_header(pages, &header, error));
        if (header.type == DICTIONARY_PAGE) {
            HZ_TRY(read_dictionary(pages, &header, error));
            continue;
        }
        pages->chunk_rows -= header.value_count;
        if (header.value_count > *skipped) return read_data(pages, &header, error);
        *skipped -= header.value_count;
    }
}

hz_status hz_parquet_pages_next(hz_parquet_pages *pages, hz_bytes *value, hz_error *error) {
    if (pages->page_rows == 0) HZ_TRY(find_page(pages, &(int64_t){0}, error));
    pages->page_rows--;
    uint64_t level = pages->values.column->nullable ? hz_rle_next(&pages->levels) : 1;
    *value = level == 1 ? hz_parquet_values_next(&pages->values)
                        : (hz_bytes){.failed = level > 1 || pages->levels.bytes.failed};
    return value->failed ? hz_parquet_pages_damaged(pages, "a page's values cannot be decoded", error) : HZ_OK;
}

hz_status hz_parquet_pages_seek(hz_parquet_pages *pages, const hz_data_source *source, size_t field,
                                const hz_parquet_row_group *group, int64_t row, hz_error *error) {
    const hz_parquet_file *file = source->state;
    pages->source = source;
    pages->field = &source->fields[field];
    pages->unread = group->chunks[field];
    pages->chunk_rows = group->rows;
    pages->values.column = &file->columns[field];
    pages->values.dictionary_count = 0;
    HZ_TRY(find_page(pages, &row, error));
    for (hz_bytes value; row > 0; row--) HZ_TRY(hz_parquet_pages_next(pages, &value, error));
    return HZ_OK;
}

void hz_parquet_pages_clear(hz_parquet_pages *pages) {
    hz_parquet_values_clear(&pages->values);
    free(pages->stored.bytes);
    free(pages->data.bytes);
    free(pages->dictionary.bytes);
}
