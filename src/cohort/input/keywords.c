#include "cohort/input/keywords.h"

#include <ctype.h>
#include <string.h>

enum { SHORTEST_WORD = 3, SHORTEST_PART = 5, FOLDED_SIZE = 128 };

/* In small letters, without the accents of Latin-1, and with _ for any other character but a digit. */
static void fold(const char *name, char folded[FOLDED_SIZE]) {
    /* In UTF-8 those letters are C3 80 to C3 9F, and their small forms lie 32 further. */
    static const char unaccented[] = "aaaaaaaceeeeiiiidnooooo_ouuuuy_s";
    size_t length = 0;
    for (const unsigned char *at = (const unsigned char *)name; *at && length + 1 < FOLDED_SIZE; at++) {
        if (*at == 0xC3 && at[1])
            folded[length++] = unaccented[*++at % 32];
        else
            folded[length++] = (char)(*at < 0x80 && isalnum(*at) ? tolower(*at) : '_');
    }
    folded[length] = '\0';
}

static bool has_word(const char *name, const char *word, size_t length) {
    if (length < SHORTEST_WORD) return strlen(name) == length && strncmp(name, word, length) == 0;
    for (const char *at = name; *at; at++) {
        if (strncmp(at, word, length) != 0) continue;
        bool alone = (at == name || !isalpha((unsigned char)at[-1])) && !isalpha((unsigned char)at[length]);
        if (alone || length >= SHORTEST_PART) return true;
    }
    return false;
}

size_t hz_match_words(const char *name, const char *words) {
    char folded[FOLDED_SIZE] = {0};
    fold(name, folded);
    for (size_t place = 0; *words; place++) {
        size_t length = strcspn(words, " ");
        if (has_word(folded, words, length)) return place;
        words += length + (words[length] != '\0');
    }
    return HZ_NONE;
}
