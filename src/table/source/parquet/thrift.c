#include "table/source/parquet/thrift.h"

enum { STOP, YES, NO, I8, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT, UUID };
enum { LONG_LIST = 15, DEEPEST = 16 };

static hz_thrift_field read_value(hz_bytes *bytes, uint64_t type, int depth);

/* `read` may be NULL. Each field starts with its type in the low four bits, and its id's increase in the high four. */
static void read_fields(hz_bytes *bytes, hz_thrift_struct *read, int depth) {
    for (uint64_t id = 0, head; (head = hz_bytes_integer(bytes, 1)) != STOP;) {
        id = head >> 4 ? id + (head >> 4) : (uint64_t)hz_bytes_zigzag(bytes);
        hz_thrift_field field = read_value(bytes, head & 15, depth + 1);
        if (read && id < HZ_THRIFT_IDS) read->fields[id] = field;
    }
}

/* A boolean takes a byte as an element, though none as a field. */
static void pass_element(hz_bytes *bytes, uint64_t type, int depth) {
    read_value(bytes, type == YES || type == NO ? I8 : type, depth + 1);
}

static hz_thrift_field read_value(hz_bytes *bytes, uint64_t type, int depth) {
    hz_thrift_field field = {.present = true, .number = -1};
    uint64_t count, types;
    switch (depth > DEEPEST ? STOP : type) {
    case YES:
    case NO: field.number = type == YES; break;
    case I8: field.number = (int64_t)hz_bytes_integer(bytes, 1); break;
    case I16:
    case I32:
    case I64: field.number = hz_bytes_zigzag(bytes); break;
    case DOUBLE: hz_bytes_take(bytes, 8); break;
    case UUID: hz_bytes_take(bytes, 16); break;
    case BINARY: field.body = hz_bytes_take(bytes, hz_bytes_varint(bytes)); break;
    case LIST:
    case SET:
        types = hz_bytes_integer(bytes, 1);
        count = types >> 4 == LONG_LIST ? hz_bytes_varint(bytes) : types >> 4;
        field.body = *bytes;
        for (field.number = 0; (uint64_t)field.number < count && !bytes->failed; field.number++)
            pass_element(bytes, types & 15, depth);
        field.body.left -= bytes->left;
        break;
    case MAP:
        count = hz_bytes_varint(bytes);
        for (types = hz_bytes_integer(bytes, count > 0); count > 0 && !bytes->failed; count--) {
            pass_element(bytes, types >> 4, depth);
            pass_element(bytes, types & 15, depth);
        }
        break;
    case STRUCT:
        field.body = *bytes;
        read_fields(bytes, NULL, depth);
        field.body.left -= bytes->left;
        break;
    default: hz_bytes_fail(bytes);
    }
    return field;
}

hz_thrift_struct hz_thrift_read(hz_bytes *bytes) {
    hz_thrift_struct read;
    for (int id = 0; id < HZ_THRIFT_IDS; id++) read.fields[id] = (hz_thrift_field){.number = -1};
    read_fields(bytes, &read, 0);
    return read;
}

hz_thrift_struct hz_thrift_member(const hz_thrift_struct *parent, int id) {
    hz_bytes body = parent->fields[id].body;
    return hz_thrift_read(&body);
}

int hz_thrift_choice(const hz_thrift_struct *choices) {
    int id = HZ_THRIFT_IDS - 1;
    while (id > 0 && !choices->fields[id].present) id--;
    return id;
}
