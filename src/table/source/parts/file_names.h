/* What the name of a file in a folder or an archive says of it. */
#ifndef HZ_TABLE_SOURCE_PARTS_FILE_NAMES_H
#define HZ_TABLE_SOURCE_PARTS_FILE_NAMES_H

#include "table/cell/slice.h"

/* What follows the last slash. */
const char *hz_base_name(const char *path);

/* What follows the last dot of a base name; empty if there is none. */
hz_slice hz_extension(const char *name);

/* Hadoop's rule for files that are not data, such as _SUCCESS and .part-0.crc. */
bool hz_is_marker_name(const char *name);

/* A read-me, a licence, or a document such as a PDF. */
bool hz_is_document_name(const char *name);

#endif
