#include "table/source/xlsx/xml.h"

#include <expat.h>

/* The limits keep a small archive from taking all memory. A cell holds at most 32,767 characters. */
enum { CHUNK_BYTES = 1 << 14, MOST_BYTES_BETWEEN_TAGS = 4 << 20, DEEPEST = 100, MOST_DIGITS = 12 };

typedef struct parse {
    const hz_data_source *source;
    hz_xml_handler handler;
    XML_Parser parser;
    hz_text text;
    size_t depth, bytes_since_tag;
    bool stopped;
    hz_status status;
    hz_error *error;
} parse;

static const char *local_name(const char *name) {
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

static void after_tag(parse *p, hz_status status) {
    p->text.length = p->bytes_since_tag = 0;
    p->status = status;
    p->stopped = status != HZ_OK || (p->handler.done && *p->handler.done);
    if (p->stopped) XML_StopParser(p->parser, XML_FALSE);
}

static void on_start(void *state, const char *name, const char **attributes) {
    parse *p = state;
    if (p->stopped) return;
    after_tag(p, ++p->depth > DEEPEST ? HZ_XLSX_DAMAGED(p->source, "its elements are nested too deeply", p->error)
                 : p->handler.start   ? p->handler.start(p->handler.state, local_name(name), attributes, p->error)
                                      : HZ_OK);
}

static void on_end(void *state, const char *name) {
    parse *p = state;
    if (p->stopped) return;
    p->depth--;
    hz_slice text = {hz_text_view(&p->text), p->text.length};
    after_tag(p, p->text.failed   ? HZ_NO_MEMORY(p->error)
                 : p->handler.end ? p->handler.end(p->handler.state, local_name(name), text, p->error)
                                  : HZ_OK);
}

static void on_text(void *state, const char *text, int length) {
    hz_text_add_bytes(&((parse *)state)->text, text, (size_t)length);
}

/* The format forbids document types, and with them entities. */
static void on_doctype(void *state, const char *name, const char *system_id, const char *public_id, int subset) {
    (void)name, (void)system_id, (void)public_id, (void)subset;
    parse *p = state;
    after_tag(p, HZ_XLSX_DAMAGED(p->source, "it declares a document type", p->error));
}

static hz_status feed(parse *p, hz_zip *zip) {
    char chunk[CHUNK_BYTES];
    for (size_t got = sizeof chunk; got == sizeof chunk;) {
        HZ_TRY(hz_zip_read(zip, chunk, sizeof chunk, &got, p->error));
        if ((p->bytes_since_tag += got) > MOST_BYTES_BETWEEN_TAGS)
            return HZ_XLSX_DAMAGED(p->source, "a text is longer than Excel allows", p->error);
        if (XML_Parse(p->parser, chunk, (int)got, got < sizeof chunk) == XML_STATUS_OK) continue;
        if (p->stopped) return p->status;
        enum XML_Error code = XML_GetErrorCode(p->parser);
        return code == XML_ERROR_NO_MEMORY ? HZ_NO_MEMORY(p->error)
                                           : HZ_XLSX_DAMAGED(p->source, XML_ErrorString(code), p->error);
    }
    return p->status;
}

hz_status hz_xml_read(const hz_data_source *source, hz_zip *zip, const char *part, hz_xml_handler handler,
                      hz_error *error) {
    HZ_TRY(hz_zip_start(zip, part, error));
    parse p = {.source = source, .handler = handler, .parser = XML_ParserCreate(NULL), .error = error};
    if (!p.parser) return HZ_NO_MEMORY(error);
    XML_SetUserData(p.parser, &p);
    XML_SetElementHandler(p.parser, on_start, on_end);
    XML_SetCharacterDataHandler(p.parser, on_text);
    XML_SetStartDoctypeDeclHandler(p.parser, on_doctype);
    hz_status status = feed(&p, zip);
    XML_ParserFree(p.parser);
    hz_text_clear(&p.text);
    return status;
}

const char *hz_xml_attribute(const char *const *attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (hz_xml_is(local_name(*attributes), name) && strncmp(*attributes, "xmlns:", strlen("xmlns:")) != 0)
            return attributes[1];
    return "";
}

size_t hz_xml_number(hz_slice text) {
    if (text.length == 0 || text.length > MOST_DIGITS) return HZ_NONE;
    size_t number = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (!hz_is_digit(text.start[i])) return HZ_NONE;
        number = 10 * number + (size_t)(text.start[i] - '0');
    }
    return number;
}

/* The ASCII character for which the start of `text` stands, or 0. Writers escape no others. */
static char escaped(const char *text, size_t length) {
    if (length < strlen("_x00HH_") || memcmp(text, "_x00", 4) != 0 || text[6] != '_') return 0;
    char *end, digits[] = {text[4], text[5], '\0'};
    unsigned long code = strtoul(digits, &end, 16);
    return (char)(hz_is_digit(digits[0]) && !*end && code < 0x80 ? code : 0);
}

void hz_xml_add_text(hz_text *into, hz_slice text) {
    size_t added = 0;
    for (size_t i = 0; i < text.length; i++) {
        char character = escaped(text.start + i, text.length - i);
        if (!character) continue;
        hz_text_add_bytes(into, text.start + added, i - added);
        hz_text_add_bytes(into, &character, 1);
        added = i + strlen("_x00HH_");
        i = added - 1;
    }
    hz_text_add_bytes(into, text.start + added, text.length - added);
}
