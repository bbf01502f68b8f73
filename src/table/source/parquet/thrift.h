/* Thrift's compact protocol, in which Parquet writes its footer and its page headers. */
#ifndef HZ_TABLE_SOURCE_PARQUET_THRIFT_H
#define HZ_TABLE_SOURCE_PARQUET_THRIFT_H

#include "table/source/parquet/bytes.h"

typedef struct hz_thrift_field {
    bool present;
    int64_t number; /* an integer, a boolean or the length of a list; otherwise -1 */
    hz_bytes body;  /* a string, a struct, or the elements of a list */
} hz_thrift_field;

enum { HZ_THRIFT_IDS = 20 };

/* Fields by their id. Those with higher ids are passed over. */
typedef struct hz_thrift_struct {
    hz_thrift_field fields[HZ_THRIFT_IDS];
} hz_thrift_struct;

/* Reads the struct that `bytes` start with. */
hz_thrift_struct hz_thrift_read(hz_bytes *bytes);

/* The struct in field `id`. If there is none, all its fields are absent. */
hz_thrift_struct hz_thrift_member(const hz_thrift_struct *parent, int id);

/* Which member of a union is set; 0 if none is. */
int hz_thrift_choice(const hz_thrift_struct *choices);

#endif
