#include "table/place.h"

#include <inttypes.h>

char *hz_place_text(const hz_names *files, int64_t place, const char *rest) {
    size_t file = hz_place_file(place);
    int64_t number = place & ((INT64_C(1) << HZ_PLACE_BITS) - 1);
    if (file >= files->count) return hz_format("row %" PRId64 "%s", number, rest);
    return hz_format("%s, %s %" PRId64 "%s", files->items[file], place == hz_line_place(file, number) ? "line" : "row",
                     number, rest);
}

hz_status hz_place_refuse(const hz_names *files, int64_t place, const char *rest, hz_error *error) {
    char *message = hz_place_text(files, place, rest);
    hz_status status = message ? HZ_REFUSE(error, "%s", message) : HZ_NO_MEMORY(error);
    free(message);
    return status;
}
