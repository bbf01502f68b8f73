/* The HTML around figures and tables. Every text that comes in here is escaped. */
#ifndef HZ_REPORT_HTML_PAGE_H
#define HZ_REPORT_HTML_PAGE_H

#include "report/draw/chart.h"
#include "report/tables/sheet.h"

/* Starts zeroed. A section appears, and enters the contents, only once something is put in it. */
typedef struct hz_page {
    hz_text body, contents;
    const char *waiting_section;
    size_t sections, figures, tables;
} hz_page;

typedef struct hz_caption {
    const char *name;  /* for the saved file, in lower case and dashes */
    const char *title; /* without a full stop */
    const char *fit;   /* the label of the fit that it is about, or NULL */
    const char *text;  /* further sentences, or NULL */
} hz_caption;

typedef enum hz_tone { HZ_PLAIN, HZ_ALERT, HZ_VERBATIM } hz_tone;

void hz_page_section(hz_page *page, const char *title);
/* `lead` (may be NULL) stands before the text, in bold. */
void hz_page_paragraph(hz_page *page, hz_tone tone, const char *lead, const char *text);
/* The same, for a text that it clears. */
void hz_page_sentences(hz_page *page, hz_tone tone, const char *lead, hz_text *text);

/* Clears `svg`. An empty one leaves no trace. */
void hz_page_figure(hz_page *page, hz_caption caption, hz_text *svg);
void hz_page_chart(hz_page *page, hz_caption caption, const hz_chart *chart, hz_y_scale scale);

/* Each clears its sheets. One without rows leaves no trace. */
void hz_page_table(hz_page *page, hz_caption caption, hz_sheet sheet);
void hz_page_abridged_table(hz_page *page, hz_caption caption, hz_sheet shown, hz_sheet saved);

/* The whole document. */
void hz_page_write(const hz_page *page, const char *title, hz_text *html);
void hz_page_clear(hz_page *page);

#endif
