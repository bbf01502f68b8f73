#include "table/cell/slice.h"

static bool is_continuation(char c) {
    return ((unsigned char)c & 0xC0) == 0x80;
}

static bool is_no_break_space(const char *pair) {
    return pair[0] == '\xC2' && pair[1] == '\xA0';
}

hz_slice hz_slice_trim(hz_slice text) {
    const char *start = text.start, *end = start + text.length;
    while (start < end) {
        if ((unsigned char)*start <= ' ') {
            start++;
        } else if ((unsigned char)end[-1] <= ' ') {
            end--;
        } else if (end - start >= 2 && is_no_break_space(start)) {
            start += 2;
        } else if (end - start >= 2 && is_no_break_space(end - 2)) {
            end -= 2;
        } else {
            break;
        }
    }
    return (hz_slice){start, (size_t)(end - start)};
}

/* In UTF-8 the capitals of Latin-1 are C3 80 to C3 9E, and their small letters lie 32 further, as in ASCII. */
static int lowered(hz_slice text, size_t i) {
    int c = (unsigned char)text.start[i];
    bool capital = (c >= 'A' && c <= 'Z') || (i > 0 && text.start[i - 1] == '\xC3' && c >= 0x80 && c <= 0x9E);
    return capital ? c + 32 : c;
}

bool hz_slice_equal_ignoring_case(hz_slice a, hz_slice b) {
    if (a.length != b.length) return false;
    for (size_t i = 0; i < a.length; i++)
        if (lowered(a, i) != lowered(b, i)) return false;
    return true;
}

hz_slice hz_slice_fold(hz_slice text, char *buffer) {
    for (size_t i = 0; i < text.length; i++) buffer[i] = (char)lowered(text, i);
    return (hz_slice){buffer, text.length};
}

bool hz_slice_among(hz_slice text, const char *const *words) {
    for (; *words; words++)
        if (hz_slice_equal_ignoring_case(text, hz_slice_of(*words))) return true;
    return false;
}

bool hz_slice_is_ascii(hz_slice text) {
    uint64_t seen = 0, word;
    size_t i = 0;
    for (; i + sizeof word <= text.length; i += sizeof word) {
        memcpy(&word, text.start + i, sizeof word);
        seen |= word;
    }
    for (; i < text.length; i++) seen |= (unsigned char)text.start[i];
    return (seen & 0x8080808080808080) == 0;
}

bool hz_slice_is_utf8(hz_slice text) {
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    for (size_t i = 0; i < text.length;) {
        uint32_t lead = (unsigned char)text.start[i++];
        if (lead < 0x80) continue;
        size_t more = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
        if (lead < 0xC2 || lead > 0xF4 || more > text.length - i) return false;
        uint32_t point = lead & (0x3FU >> more);
        for (size_t end = i + more; i < end; i++) {
            if (!is_continuation(text.start[i])) return false;
            point = point << 6 | ((unsigned char)text.start[i] & 0x3F);
        }
        if (point < smallest[more] || point > 0x10FFFF || (point >= 0xD800 && point <= 0xDFFF)) return false;
    }
    return true;
}

size_t hz_slice_from_1252(hz_slice text, char *utf8) {
    /* Bytes 80 to 9F; the others are their own code points. iconv would refuse the five that are unassigned. */
    static const uint16_t points[] = {0x20AC, 0x81,   0x201A, 0x192,  0x201E, 0x2026, 0x2020, 0x2021,
                                      0x2C6,  0x2030, 0x160,  0x2039, 0x152,  0x8D,   0x17D,  0x8F,
                                      0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
                                      0x2DC,  0x2122, 0x161,  0x203A, 0x153,  0x9D,   0x17E,  0x178};
    size_t length = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned point = (unsigned char)text.start[i];
        if (point >= 0x80 && point < 0xA0) point = points[point - 0x80];
        if (point >= 0x800) utf8[length++] = (char)(0xE0 | point >> 12);
        if (point >= 0x80) utf8[length++] = (char)(point >= 0x800 ? 0x80 | (point >> 6 & 0x3F) : 0xC0 | point >> 6);
        utf8[length++] = (char)(point >= 0x80 ? 0x80 | (point & 0x3F) : point);
    }
    return length;
}

const char *hz_slice_show(hz_slice text, char buffer[HZ_SHOWN_SIZE]) {
    static const char cut[] = "...";
    size_t length = hz_smaller(text.length, HZ_SHOWN_SIZE - sizeof cut);
    while (length > 0 && length < text.length && is_continuation(text.start[length])) length--;
    for (size_t i = 0; i < length; i++) buffer[i] = (char)((unsigned char)text.start[i] < ' ' ? ' ' : text.start[i]);
    buffer[length] = '\0';
    if (length < text.length) memcpy(buffer + length, cut, sizeof cut);
    return buffer;
}
