#include "report/html/page.h"

#include "report/html/assets.h"

static void open_section(hz_page *page) {
    if (!page->waiting_section) return;
    page->sections++;
    hz_text_printf(&page->body, "<h2 id=\"section-%zu\">", page->sections);
    hz_text_add_markup(&page->body, page->waiting_section);
    hz_text_add(&page->body, "</h2>\n");
    hz_text_printf(&page->contents, "<a href=\"#section-%zu\">", page->sections);
    hz_text_add_markup(&page->contents, page->waiting_section);
    hz_text_add(&page->contents, "</a>\n");
    page->waiting_section = NULL;
}

void hz_page_section(hz_page *page, const char *title) {
    page->waiting_section = title;
}

void hz_page_paragraph(hz_page *page, hz_tone tone, const char *lead, const char *text) {
    static const char *const classes[] = {[HZ_PLAIN] = "plain", [HZ_ALERT] = "alert", [HZ_VERBATIM] = "verbatim"};
    open_section(page);
    hz_text_printf(&page->body, "<p class=\"%s\">", classes[tone]);
    if (lead) {
        hz_text_add(&page->body, "<b>");
        hz_text_add_markup(&page->body, lead);
        hz_text_add(&page->body, tone == HZ_VERBATIM ? "</b>\n" : ":</b> ");
    }
    hz_text_add_markup(&page->body, text);
    hz_text_add(&page->body, "</p>\n");
}

void hz_page_sentences(hz_page *page, hz_tone tone, const char *lead, hz_text *text) {
    hz_page_paragraph(page, tone, lead, hz_text_view(text));
    page->body.failed |= text->failed;
    hz_text_clear(text);
}

/* The file's name takes nothing from the user's texts. */
static void add_caption(hz_text *html, const char *kind, size_t number, hz_caption caption, const char *format) {
    hz_text_printf(html, "<figcaption><button type=\"button\" data-file=\"%s-%zu-%s\">Save as %s</button><b>%s %zu. ",
                   kind, number, caption.name, format, kind, number);
    hz_text_add_markup(html, caption.title);
    if (caption.fit) {
        hz_text_add(html, ": ");
        hz_text_add_markup(html, caption.fit);
    }
    hz_text_add(html, ".</b> ");
    if (caption.text) hz_text_add_markup(html, caption.text);
    hz_text_add(html, "</figcaption>\n");
}

void hz_page_figure(hz_page *page, hz_caption caption, hz_text *svg) {
    page->body.failed |= svg->failed;
    if (svg->length > 0) {
        open_section(page);
        hz_text_printf(&page->body, "<figure class=\"drawing\" data-name=\"%s\">\n%s", caption.name, svg->data);
        add_caption(&page->body, "Figure", ++page->figures, caption, "SVG");
        hz_text_add(&page->body, "</figure>\n");
    }
    hz_text_clear(svg);
}

void hz_page_chart(hz_page *page, hz_caption caption, const hz_chart *chart, hz_y_scale scale) {
    hz_text svg = {0};
    hz_chart_draw(chart, scale, page->figures + 1, &svg);
    hz_page_figure(page, caption, &svg);
}

static void add_row(hz_text *html, const hz_sheet *sheet, size_t row) {
    const char *tag = row == 0 ? "th" : "td";
    hz_text_add(html, hz_sheet_starts_group(sheet, row) ? "<tr class=\"group\">" : "<tr>");
    for (size_t column = 0; column < sheet->width; column++) {
        if (!hz_sheet_column_used(sheet, column)) continue;
        bool repeated = sheet->grouped && column == 0 && row > 0 && !hz_sheet_starts_group(sheet, row);
        hz_text_printf(html, "<%s%s>", tag, hz_sheet_column_numeric(sheet, column) ? " class=\"number\"" : "");
        if (!repeated) hz_text_add_markup(html, hz_sheet_at(sheet, row, column)->text);
        hz_text_printf(html, "</%s>", tag);
    }
    hz_text_add(html, "</tr>\n");
}

static void add_table(hz_page *page, hz_caption caption, const hz_sheet *shown, const hz_sheet *saved) {
    hz_text *html = &page->body, csv = {0};
    html->failed |= shown->failed;
    if (hz_sheet_rows(shown) < 2) return;
    open_section(page);
    hz_sheet_write_csv(saved, &csv);
    hz_text_printf(html, "<figure class=\"sheet\" data-name=\"%s\" data-csv=\"", caption.name);
    hz_text_add_markup(html, hz_text_view(&csv));
    hz_text_add(html, "\">\n");
    html->failed |= csv.failed;
    hz_text_clear(&csv);
    add_caption(html, "Table", ++page->tables, caption, "CSV");
    hz_text_add(html, "<div><table><thead>");
    add_row(html, shown, 0);
    hz_text_add(html, "</thead><tbody>\n");
    for (size_t row = 1; row < hz_sheet_rows(shown); row++) add_row(html, shown, row);
    hz_text_add(html, "</tbody></table></div></figure>\n");
}

void hz_page_table(hz_page *page, hz_caption caption, hz_sheet sheet) {
    add_table(page, caption, &sheet, &sheet);
    hz_sheet_clear(&sheet);
}

void hz_page_abridged_table(hz_page *page, hz_caption caption, hz_sheet shown, hz_sheet saved) {
    add_table(page, caption, &shown, &saved);
    hz_sheet_clear(&shown);
    hz_sheet_clear(&saved);
}

void hz_page_write(const hz_page *page, const char *title, hz_text *html) {
    html->failed |= page->body.failed || page->contents.failed;
    hz_text_add(html, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                      "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n"
                      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<title>");
    hz_text_add_markup(html, title);
    hz_text_printf(html, "</title>\n<style>\n%s</style>\n</head>\n<body>\n<h1>", hz_page_style);
    hz_text_add_markup(html, title);
    hz_text_printf(html, "</h1>\n<nav>\n%s</nav>\n<main>\n", hz_text_view(&page->contents));
    hz_text_add(html, hz_text_view(&page->body));
    hz_text_printf(html, "</main>\n<script>\n%s</script>\n</body>\n</html>\n", hz_page_script);
}

void hz_page_clear(hz_page *page) {
    hz_text_clear(&page->body);
    hz_text_clear(&page->contents);
}
