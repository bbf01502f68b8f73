/* Names in a message, of which only the first few are spelled out. */
#ifndef HZ_FIT_NAME_LIST_H
#define HZ_FIT_NAME_LIST_H

#include "base/text.h"

enum { HZ_MOST_NAMES = 8 };

/* Starts zeroed; clear its text afterwards. */
typedef struct hz_name_list {
    hz_text text;
    size_t count;
} hz_name_list;

void hz_list_add(hz_name_list *list, const char *name, const char *remark);
/* Call it once. */
const char *hz_list_finish(hz_name_list *list);

#endif
