#include "table/source/xlsx/workbook.h"

#include "table/source/parts/file_names.h"

enum { MOST_RELATIONSHIPS = 10000, LISTED_SHEETS = 12 };

/* The parts that one part refers to. A type is the last word of its URI, which the strict and the transitional forms
 * of the standard share. */
typedef struct relationships {
    const hz_data_source *source;
    hz_slice folder; /* of the referring part, with its slash */
    hz_names ids, types, parts;
} relationships;

static hz_status add_relationship(void *state, const char *element, const char *const *attributes, hz_error *error) {
    relationships *r = state;
    if (!hz_xml_is(element, "Relationship")) return HZ_OK;
    const char *id = hz_xml_attribute(attributes, "Id"), *type = hz_base_name(hz_xml_attribute(attributes, "Type"));
    const char *target = hz_xml_attribute(attributes, "Target");
    if (r->ids.count == MOST_RELATIONSHIPS || strlen(id) + strlen(type) + strlen(target) > HZ_MAX_NAME_BYTES)
        return HZ_XLSX_DAMAGED(r->source, "its list of parts is too long", error);
    char *part =
        *target == '/' ? strdup(target + 1) : hz_format("%.*s%s", (int)r->folder.length, r->folder.start, target);
    bool added = part && hz_names_add(&r->ids, id) && hz_names_add(&r->types, type) && hz_names_add(&r->parts, part);
    free(part);
    return added ? HZ_OK : HZ_NO_MEMORY(error);
}

/* The archive's own relationships are those of the part "". */
static hz_status read_relationships(hz_zip *zip, const char *part, relationships *r, hz_error *error) {
    r->folder = (hz_slice){part, (size_t)(hz_base_name(part) - part)};
    char *list = hz_format("%.*s_rels/%s.rels", (int)r->folder.length, part, hz_base_name(part));
    if (!list) return HZ_NO_MEMORY(error);
    hz_status status =
        hz_xml_read(r->source, zip, list, (hz_xml_handler){.start = add_relationship, .state = r}, error);
    free(list);
    return status;
}

static const char *part_of_type(const relationships *r, const char *type) {
    size_t index = hz_names_find(&r->types, type);
    return index == HZ_NONE ? NULL : r->parts.items[index];
}

static void clear_relationships(relationships *r) {
    hz_names_clear(&r->ids);
    hz_names_clear(&r->types);
    hz_names_clear(&r->parts);
}

typedef struct sheet_search {
    hz_workbook *workbook;
    relationships parts;
    const char *wanted; /* NULL for the first visible sheet */
    hz_text names;      /* for a message */
} sheet_search;

static hz_status consider_sheet(sheet_search *search, const char *const *attributes, hz_error *error) {
    hz_workbook *workbook = search->workbook;
    size_t index = hz_names_find(&search->parts.ids, hz_xml_attribute(attributes, "id"));
    if (index == HZ_NONE || strcmp(search->parts.types.items[index], "worksheet") != 0) return HZ_OK;
    hz_slice name = hz_slice_trim(hz_slice_of(hz_xml_attribute(attributes, "name")));
    const char *state = hz_xml_attribute(attributes, "state");
    char shown[HZ_SHOWN_SIZE];
    if (workbook->sheet_count < LISTED_SHEETS)
        hz_text_printf(&search->names, "%s'%s'", workbook->sheet_count > 0 ? ", " : "", hz_slice_show(name, shown));
    if (workbook->sheet_count++ == LISTED_SHEETS) hz_text_add(&search->names, " and more");
    bool fits = search->wanted ? hz_slice_equal_ignoring_case(name, hz_slice_trim(hz_slice_of(search->wanted)))
                               : !*state || hz_xml_is(state, "visible");
    if (!fits || workbook->sheet_part) return HZ_OK;
    workbook->sheet_name = hz_tidy_name(name);
    workbook->sheet_part = strdup(search->parts.parts.items[index]);
    return workbook->sheet_name && workbook->sheet_part ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status note_element(void *state, const char *element, const char *const *attributes, hz_error *error) {
    sheet_search *search = state;
    const char *from_1904 = hz_xml_attribute(attributes, "date1904");
    if (hz_xml_is(element, "workbookPr") && (hz_xml_is(from_1904, "1") || hz_xml_is(from_1904, "true")))
        search->workbook->from_1904 = true;
    return hz_xml_is(element, "sheet") ? consider_sheet(search, attributes, error) : HZ_OK;
}

static hz_status read_parts(const hz_data_source *source, hz_zip *zip, const char *main_part, sheet_search *search,
                            hz_error *error) {
    hz_workbook *workbook = search->workbook;
    if (!main_part) return HZ_XLSX_DAMAGED(source, "it has no main part", error);
    if (hz_slice_equal(hz_extension(main_part), hz_slice_of("bin")))
        return HZ_REFUSE(error, "%s: is a binary Excel workbook (.xlsb), which hazfit does not read. Save it as .xlsx.",
                         source->name);
    HZ_TRY(read_relationships(zip, main_part, &search->parts, error));
    HZ_TRY(hz_xml_read(source, zip, main_part, (hz_xml_handler){.start = note_element, .state = search}, error));
    if (workbook->sheet_count == 0)
        return HZ_REFUSE(error, "%s: is an Office document without worksheets. Save the table as .xlsx or CSV.",
                         source->name);
    if (!workbook->sheet_part && search->wanted)
        return HZ_REFUSE(error, "%s: has no sheet '%.100s'. Give --sheet one of its sheets: %s.", source->name,
                         search->wanted, hz_text_view(&search->names));
    if (!workbook->sheet_part)
        return HZ_REFUSE(error, "%s: has only hidden sheets. Give --sheet one of them: %s.", source->name,
                         hz_text_view(&search->names));
    const char *styles = part_of_type(&search->parts, "styles");
    if (styles) HZ_TRY(hz_cell_styles_read(source, zip, styles, &workbook->styles, error));
    /* Some writers list the shared strings even if there are none. */
    const char *strings = part_of_type(&search->parts, "sharedStrings");
    if (!strings || !hz_zip_has(zip, strings)) return HZ_OK;
    return hz_shared_strings_read(source, zip, strings, &workbook->strings, error);
}

hz_status hz_workbook_read(const hz_data_source *source, hz_zip *zip, hz_workbook *workbook, hz_error *error) {
    relationships archive = {.source = source};
    sheet_search search = {.workbook = workbook, .parts.source = source, .wanted = source->data->options.sheet};
    hz_status status = read_relationships(zip, "", &archive, error);
    if (status == HZ_OK) status = read_parts(source, zip, part_of_type(&archive, "officeDocument"), &search, error);
    clear_relationships(&archive);
    clear_relationships(&search.parts);
    hz_text_clear(&search.names);
    return status;
}

void hz_workbook_clear(hz_workbook *workbook) {
    free(workbook->sheet_name);
    free(workbook->sheet_part);
    hz_text_clear(&workbook->strings.bytes);
    free(workbook->strings.ends);
    free(workbook->styles.dated);
}
