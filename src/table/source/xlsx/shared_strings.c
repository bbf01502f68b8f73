/* Each <si> is one string: the text of its <t> elements, but for those in a phonetic guide, <rPh>. */
#include "table/source/xlsx/workbook.h"

static const size_t most_bytes = (size_t)1 << 30;

typedef struct string_parse {
    const hz_data_source *source;
    hz_shared_strings *strings;
    bool phonetic;
} string_parse;

static hz_status start(void *state, const char *element, const char *const *attributes, hz_error *error) {
    (void)attributes, (void)error;
    ((string_parse *)state)->phonetic |= hz_xml_is(element, "rPh");
    return HZ_OK;
}

static hz_status end(void *state, const char *element, hz_slice text, hz_error *error) {
    string_parse *p = state;
    hz_shared_strings *strings = p->strings;
    if (hz_xml_is(element, "rPh")) p->phonetic = false;
    if (hz_xml_is(element, "t") && !p->phonetic) hz_xml_add_text(&strings->bytes, text);
    if (strings->bytes.length + strings->count * sizeof *strings->ends > most_bytes)
        return HZ_REFUSE(error, "%s: its texts take more than the limit of 1 GB. Save the sheet as CSV.",
                         p->source->name);
    if (!hz_xml_is(element, "si")) return HZ_OK;
    if (strings->bytes.failed || !hz_reserve(&strings->ends, &strings->capacity, strings->count + 1, sizeof(size_t)))
        return HZ_NO_MEMORY(error);
    strings->ends[strings->count++] = strings->bytes.length;
    return HZ_OK;
}

hz_status hz_shared_strings_read(const hz_data_source *source, hz_zip *zip, const char *part,
                                 hz_shared_strings *strings, hz_error *error) {
    string_parse p = {.source = source, .strings = strings};
    return hz_xml_read(source, zip, part, (hz_xml_handler){.start = start, .end = end, .state = &p}, error);
}

hz_slice hz_shared_string(const hz_shared_strings *strings, size_t index) {
    size_t first = index > 0 ? strings->ends[index - 1] : 0;
    return (hz_slice){hz_text_view(&strings->bytes) + first, strings->ends[index] - first};
}
