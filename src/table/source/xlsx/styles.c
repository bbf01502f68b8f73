/* A cell's style is an <xf> of <cellXfs>. It names a number format, which is built in unless <numFmts> defines it. */
#include "table/source/xlsx/serial_dates.h"
#include "table/source/xlsx/workbook.h"

enum { MOST_STYLES = 1 << 24 };

typedef enum format_kind { BUILT_IN, NUMBER_FORMAT, DATE_FORMAT } format_kind;

typedef struct style_parse {
    const hz_data_source *source;
    hz_cell_styles *styles;
    uint8_t *formats; /* a format_kind by id */
    size_t format_capacity;
    bool in_formats, in_styles;
} style_parse;

static hz_status start(void *state, const char *element, const char *const *attributes, hz_error *error) {
    style_parse *p = state;
    hz_cell_styles *styles = p->styles;
    p->in_formats |= hz_xml_is(element, "numFmts");
    p->in_styles |= hz_xml_is(element, "cellXfs");
    size_t id = hz_xml_number(hz_slice_of(hz_xml_attribute(attributes, "numFmtId")));
    if (p->in_formats && hz_xml_is(element, "numFmt")) {
        if (id >= MOST_STYLES) return HZ_XLSX_DAMAGED(p->source, "a number format has no valid id", error);
        if (!hz_reserve(&p->formats, &p->format_capacity, id + 1, 1)) return HZ_NO_MEMORY(error);
        p->formats[id] = hz_is_date_format(hz_xml_attribute(attributes, "formatCode")) ? DATE_FORMAT : NUMBER_FORMAT;
    } else if (p->in_styles && hz_xml_is(element, "xf")) {
        if (styles->count == MOST_STYLES)
            return HZ_XLSX_DAMAGED(p->source, "it has more styles than Excel allows", error);
        if (!hz_reserve(&styles->dated, &styles->capacity, styles->count + 1, sizeof(bool))) return HZ_NO_MEMORY(error);
        format_kind kind = id < p->format_capacity ? p->formats[id] : BUILT_IN;
        styles->dated[styles->count++] = kind == BUILT_IN ? hz_is_builtin_date_format(id) : kind == DATE_FORMAT;
    }
    return HZ_OK;
}

static hz_status end(void *state, const char *element, hz_slice text, hz_error *error) {
    (void)text, (void)error;
    style_parse *p = state;
    p->in_formats &= !hz_xml_is(element, "numFmts");
    p->in_styles &= !hz_xml_is(element, "cellXfs");
    return HZ_OK;
}

hz_status hz_cell_styles_read(const hz_data_source *source, hz_zip *zip, const char *part, hz_cell_styles *styles,
                              hz_error *error) {
    style_parse p = {.source = source, .styles = styles};
    hz_status status = hz_xml_read(source, zip, part, (hz_xml_handler){.start = start, .end = end, .state = &p}, error);
    free(p.formats);
    return status;
}
