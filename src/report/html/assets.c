#include "report/html/assets.h"

/* C17 has no #embed, so the assembler reads the files. */
#define EMBED(name, file)                                                                                              \
    __asm__(".pushsection .rodata\n.global " #name "\n.hidden " #name "\n" #name ":\n.incbin \"" file                  \
            "\"\n.byte 0\n.popsection")

EMBED(hz_page_style, "report/html/page.css");
EMBED(hz_page_script, "report/html/page.js");
