/* An XML part of a workbook, streamed through Expat. Names come without their namespace's prefix. */
#ifndef HZ_TABLE_SOURCE_XLSX_XML_H
#define HZ_TABLE_SOURCE_XLSX_XML_H

#include "table/source/compression/zip.h"
#include "table/source/source.h"

/* What is called at the two tags of each element; either may be NULL. */
typedef struct hz_xml_handler {
    /* `attributes` are names and values in turn, then NULL. */
    hz_status (*start)(void *state, const char *element, const char *const *attributes, hz_error *error);
    /* `text` is what stands since the tag before. */
    hz_status (*end)(void *state, const char *element, hz_slice text, hz_error *error);
    void *state;
    const bool *done; /* if not NULL, the handler sets it to stop early */
} hz_xml_handler;

hz_status hz_xml_read(const hz_data_source *source, hz_zip *zip, const char *part, hz_xml_handler handler,
                      hz_error *error);

/* The attribute's value; empty if it is absent. */
const char *hz_xml_attribute(const char *const *attributes, const char *name);

/* The value of a text of digits alone; HZ_NONE for any other. */
size_t hz_xml_number(hz_slice text);

/* Appends a cell's text, in which _xHHHH_ stands for a character that XML cannot hold. */
void hz_xml_add_text(hz_text *into, hz_slice text);

static inline bool hz_xml_is(const char *name, const char *wanted) {
    return name[0] == wanted[0] && strcmp(name, wanted) == 0;
}

#define HZ_XLSX_DAMAGED(source, cause, error)                                                                          \
    HZ_REFUSE((error), "%s: the Excel workbook is corrupt (%s). Copy or save it again.", (source)->name, (cause))

#endif
