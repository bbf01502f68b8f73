/* The members of a zip archive, read one at a time through libzip. */
#ifndef HZ_TABLE_SOURCE_COMPRESSION_ZIP_H
#define HZ_TABLE_SOURCE_COMPRESSION_ZIP_H

#include "base/text.h"

typedef struct hz_zip hz_zip;

/* `name` is for messages. Close the archive in any case. */
hz_status hz_zip_open(const char *path, const char *name, hz_zip **opened, hz_error *error);
void hz_zip_close(hz_zip *zip);

/* Members are named without regard to case. */
bool hz_zip_has(const hz_zip *zip, const char *member);
hz_status hz_zip_start(hz_zip *zip, const char *member, hz_error *error);

/* Starts on the one member that can be a table, and refuses an archive with none or several. */
hz_status hz_zip_start_table(hz_zip *zip, hz_error *error);

/* The member that was started last. */
const char *hz_zip_member(const hz_zip *zip);

/* `*got` is less than `size` only at the member's end, where its checksum is verified. */
hz_status hz_zip_read(hz_zip *zip, char *into, size_t size, size_t *got, hz_error *error);

#endif
