/* The pages of a SAS data set. After the file's header come pages of one size. A data page holds rows one after the
 * other. Any other starts with pointers to subheaders, each of which describes the columns or, in a compressed file, is
 * one row; on a mixed page plain rows follow the pointers. SAS deletes a row by marking it: in a bitmap after the
 * page's rows, or in its pointer. */
#ifndef HZ_TABLE_SOURCE_PACKAGE_SAS_PAGES_H
#define HZ_TABLE_SOURCE_PACKAGE_SAS_PAGES_H

#include "table/cell/slice.h"

enum { HZ_SAS_HEADER_START = 1024 };

typedef struct hz_sas_layout {
    bool big_endian;
    size_t word; /* the bytes of an offset or a count: 4 or 8 */
    size_t header_bytes, page_bytes, pages;
    size_t pages_offset; /* of that count in the header */
    /* From the first page. */
    size_t row_bytes, mixed_page_rows;
    int64_t rows, deleted_rows; /* the former include the latter */
} hz_sas_layout;

typedef struct hz_sas_page_contents {
    bool damaged;
    bool has_moved_rows; /* left by edits in place to a compressed file */
    size_t rows, deleted_rows;
    size_t descriptions, texts; /* subheaders that are not rows, and those of them that hold names and labels */
} hz_sas_page_contents;

/* From the first HZ_SAS_HEADER_START bytes; false if they make no sense. */
bool hz_sas_read_header(const char *header, hz_sas_layout *layout);
void hz_sas_set_page_count(const hz_sas_layout *layout, char *header, size_t pages);

/* Whether the page was added when names or labels were changed. */
bool hz_sas_is_amendment(const hz_sas_layout *layout, const char *page);

/* Each of these rewrites a page so that it holds only that, and returns what it held. The first completes the layout.
 */
hz_sas_page_contents hz_sas_keep_descriptions(hz_sas_layout *layout, char *page);
hz_sas_page_contents hz_sas_keep_texts(const hz_sas_layout *layout, char *page);
hz_sas_page_contents hz_sas_keep_live_rows(const hz_sas_layout *layout, char *page);

#endif
