/* The texts of page.css and page.js. */
#ifndef HZ_REPORT_HTML_ASSETS_H
#define HZ_REPORT_HTML_ASSETS_H

extern const char hz_page_style[], hz_page_script[];

#endif
