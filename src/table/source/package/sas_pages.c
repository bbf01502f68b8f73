#include "table/source/package/sas_pages.h"

#include "table/source/package/view.h"

/* In the file's header. */
enum { WORD_FLAG = 32, PADDING_FLAG = 35, BYTE_ORDER_FLAG = 37, FLAG_SET = 0x33, SIZES_OFFSET = 196 };
enum { SMALLEST_PAGE = 1024, LARGEST_PAGE = 1 << 24, MOST_PAGES = 1 << 24 };
/* A page starts with four words, of which the last is the gap between its rows and its bitmap. Then come its type, its
 * blocks (subheaders and rows) and its subheaders, of two bytes each. A pointer is an offset, a length and a word of
 * flags. */
enum { GAP_WORD = 3, PAGE_WORDS = 4, TYPE = 0, BLOCKS = 2, SUBHEADERS = 4, COUNTS_BYTES = 8, POINTER_WORDS = 3 };
enum {
    META_PAGE = 0,
    DATA_PAGE = 0x100,
    MIXED_PAGE = 0x200,
    AMENDMENT_PAGE = 0x400,
    PAGE_KIND = 0xF00,
    HAS_DELETED = 0x80,
    INDEX_PAGE = 0x9000
};
/* A pointer's first flag. */
enum { PLAIN = 0, TRUNCATED = 1, COMPRESSED_ROW = 4, DELETED_ROW = 5 };
/* Words of the row-size subheader. */
enum { ROW_BYTES_WORD = 5, ROWS_WORD = 6, DELETED_WORD = 7, MIXED_ROWS_WORD = 15 };

static const uint32_t row_size_signature = 0xF7F7F7F7, text_signature = 0xFFFFFFFD;

typedef enum subheader_kind { UNUSED, ROW_SIZE, TEXT, DESCRIPTION, ROW, DELETED, MOVED, DAMAGED } subheader_kind;

static size_t word_at(const hz_sas_layout *layout, const char *start, size_t word) {
    return hz_unsigned_at(start + word * layout->word, layout->word, layout->big_endian);
}

static size_t count_of(const hz_sas_layout *layout, const char *page, size_t which) {
    return hz_unsigned_at(page + PAGE_WORDS * layout->word + which, 2, layout->big_endian);
}

static void set_count(const hz_sas_layout *layout, char *page, size_t which, size_t count) {
    hz_put_unsigned(page + PAGE_WORDS * layout->word + which, 2, layout->big_endian, count);
}

static size_t pointer_offset(const hz_sas_layout *layout, size_t subheader) {
    return (PAGE_WORDS + POINTER_WORDS * subheader) * layout->word + COUNTS_BYTES;
}

static bool is_data_page(const hz_sas_layout *layout, const char *page) {
    return (count_of(layout, page, TYPE) & PAGE_KIND) == DATA_PAGE;
}

bool hz_sas_read_header(const char *header, hz_sas_layout *layout) {
    size_t sizes = SIZES_OFFSET + (header[PADDING_FLAG] == FLAG_SET ? 4U : 0U);
    *layout = (hz_sas_layout){.big_endian = header[BYTE_ORDER_FLAG] == 0,
                              .word = header[WORD_FLAG] == FLAG_SET ? 8 : 4,
                              .pages_offset = sizes + 8};
    layout->header_bytes = hz_unsigned_at(header + sizes, 4, layout->big_endian);
    layout->page_bytes = hz_unsigned_at(header + sizes + 4, 4, layout->big_endian);
    layout->pages = word_at(layout, header + layout->pages_offset, 0);
    return hz_smaller(layout->header_bytes, layout->page_bytes) >= SMALLEST_PAGE &&
           hz_larger(layout->header_bytes, layout->page_bytes) <= LARGEST_PAGE && layout->pages <= MOST_PAGES;
}

void hz_sas_set_page_count(const hz_sas_layout *layout, char *header, size_t pages) {
    hz_put_unsigned(header + layout->pages_offset, layout->word, layout->big_endian, pages);
}

bool hz_sas_is_amendment(const hz_sas_layout *layout, const char *page) {
    return (count_of(layout, page, TYPE) & PAGE_KIND) == AMENDMENT_PAGE;
}

static subheader_kind kind_of(const hz_sas_layout *layout, const char *page, const char *pointer) {
    size_t offset = word_at(layout, pointer, 0), length = word_at(layout, pointer, 1);
    const char *flags = pointer + 2 * layout->word;
    if (length == 0 || flags[0] == TRUNCATED) return UNUSED;
    if (offset > layout->page_bytes || length > layout->page_bytes - offset) return DAMAGED;
    if (flags[0] != PLAIN) return flags[0] == COMPRESSED_ROW ? ROW : flags[0] == DELETED_ROW ? DELETED : MOVED;
    if (length < layout->word) return DAMAGED;
    uint64_t signature = hz_unsigned_at(page + offset, 4, layout->big_endian);
    if (layout->big_endian && layout->word == 8 && signature == UINT32_MAX)
        signature = hz_unsigned_at(page + offset + 4, 4, true);
    if (signature == row_size_signature) return length > (MIXED_ROWS_WORD + 1) * layout->word ? ROW_SIZE : DAMAGED;
    if (signature == text_signature) return TEXT;
    /* A row that compression would not shorten is stored plain. */
    bool describes =
        signature == 0xF6F6F6F6 || signature == 0xFFFFFC00 || signature == 0xFFFFFBFE || signature >= 0xFFFFFFF8;
    return describes || flags[1] == 0 ? DESCRIPTION : ROW;
}

/* Empties the pointers to all subheaders but those whose kind has its bit in `kept`. */
static hz_sas_page_contents keep_subheaders(const hz_sas_layout *layout, char *page, unsigned kept,
                                            const char **row_size) {
    bool has_pointers = !is_data_page(layout, page) && !(count_of(layout, page, TYPE) & INDEX_PAGE);
    size_t count = has_pointers ? count_of(layout, page, SUBHEADERS) : 0;
    hz_sas_page_contents contents = {.damaged = pointer_offset(layout, count) > layout->page_bytes};
    for (size_t i = 0; i < count && !contents.damaged; i++) {
        char *pointer = page + pointer_offset(layout, i);
        subheader_kind kind = kind_of(layout, page, pointer);
        contents.damaged = kind == DAMAGED;
        contents.has_moved_rows |= kind == MOVED;
        contents.rows += kind == ROW;
        contents.deleted_rows += kind == DELETED;
        contents.texts += kind == TEXT;
        contents.descriptions += kind == ROW_SIZE || kind == TEXT || kind == DESCRIPTION;
        if (kind == ROW_SIZE && row_size) *row_size = page + word_at(layout, pointer, 0);
        if (!(kept >> kind & 1)) memset(pointer + layout->word, 0, layout->word);
    }
    return contents;
}

static size_t plain_rows(const hz_sas_layout *layout, const char *page) {
    size_t type = count_of(layout, page, TYPE), blocks = count_of(layout, page, BLOCKS);
    if (is_data_page(layout, page)) return blocks;
    if ((type & PAGE_KIND) != MIXED_PAGE || (type & INDEX_PAGE)) return 0;
    if (type & HAS_DELETED) return blocks - hz_smaller(blocks, count_of(layout, page, SUBHEADERS));
    return hz_smaller(layout->mixed_page_rows, (size_t)layout->rows);
}

hz_sas_page_contents hz_sas_keep_descriptions(hz_sas_layout *layout, char *page) {
    const char *row_size = NULL;
    hz_sas_page_contents contents =
        keep_subheaders(layout, page, 1U << ROW_SIZE | 1U << TEXT | 1U << DESCRIPTION, &row_size);
    if (row_size) {
        layout->row_bytes = word_at(layout, row_size, ROW_BYTES_WORD);
        layout->mixed_page_rows = word_at(layout, row_size, MIXED_ROWS_WORD);
        layout->rows = (int64_t)hz_smaller(word_at(layout, row_size, ROWS_WORD), UINT32_MAX);
        layout->deleted_rows = (int64_t)hz_smaller(word_at(layout, row_size, DELETED_WORD), UINT32_MAX);
    }
    contents.rows += plain_rows(layout, page);
    if (contents.descriptions > 0) set_count(layout, page, TYPE, META_PAGE);
    return contents;
}

hz_sas_page_contents hz_sas_keep_texts(const hz_sas_layout *layout, char *page) {
    hz_sas_page_contents contents = keep_subheaders(layout, page, 1U << TEXT, NULL);
    set_count(layout, page, TYPE, META_PAGE);
    return contents;
}

/* Makes it a data page of the rows whose bits are clear. */
static void remove_deleted(const hz_sas_layout *layout, char *page, size_t rows, hz_sas_page_contents *contents) {
    size_t pointers = is_data_page(layout, page) ? 0 : count_of(layout, page, SUBHEADERS), width = layout->row_bytes;
    size_t start = (pointer_offset(layout, pointers) + 7) / 8 * 8, gap = word_at(layout, page, GAP_WORD), live = 0;
    contents->damaged |=
        hz_larger(width, gap) > layout->page_bytes || start + rows * width + gap + (rows + 7) / 8 > layout->page_bytes;
    if (contents->damaged) return;
    const unsigned char *bitmap = (const unsigned char *)page + start + rows * width + gap;
    for (size_t row = 0; row < rows; row++)
        if (!(bitmap[row / 8] << row % 8 & 0x80))
            memmove(page + pointer_offset(layout, 0) + live++ * width, page + start + row * width, width);
    set_count(layout, page, TYPE, DATA_PAGE);
    set_count(layout, page, BLOCKS, live);
    contents->rows = live;
    contents->deleted_rows = rows - live;
}

hz_sas_page_contents hz_sas_keep_live_rows(const hz_sas_layout *layout, char *page) {
    hz_sas_page_contents contents = keep_subheaders(layout, page, 1U << ROW, NULL);
    size_t rows = plain_rows(layout, page);
    if (rows > 0 && (count_of(layout, page, TYPE) & HAS_DELETED))
        remove_deleted(layout, page, rows, &contents);
    else
        contents.rows += rows;
    return contents;
}
