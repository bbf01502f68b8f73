#include "fit/name_list.h"

void hz_list_add(hz_name_list *list, const char *name, const char *remark) {
    if (list->count++ < HZ_MOST_NAMES)
        hz_text_printf(&list->text, "%s'%s'%s", list->count > 1 ? ", " : "", name, remark);
}

const char *hz_list_finish(hz_name_list *list) {
    if (list->count > HZ_MOST_NAMES) hz_text_printf(&list->text, " and %zu more", list->count - HZ_MOST_NAMES);
    return hz_text_view(&list->text);
}
