/* A name is read word by word. */
#include "input/header.h"

#include <stdbool.h>
#include <string.h>
#include <strings.h>

static const char BETWEEN_WORDS[] = " _-.()[]{}\\$";

/* `list` has a space before and after each word. */
static bool is_listed(const char *word, size_t length, const char *list) {
    for (const char *at = list; (at = strchr(at, ' ')) && at[1]; at++)
        if (!strncasecmp(at + 1, word, length) && at[1 + length] == ' ') return true;
    return false;
}

Role role_of(const char *name) {
    bool whole = false, real = false, imaginary = false, letter_r = false, letter_i = false, other = false;
    for (const char *word = name + strspn(name, BETWEEN_WORDS); *word; word += strspn(word, BETWEEN_WORDS)) {
        size_t length = strcspn(word, BETWEEN_WORDS);
        if (*word == '|' ||
            is_listed(
                word, length,
                " abs arg mod modulus mag magnitude amplitude radius rho angle phase theta phi argument "))
            return ROLE_POLAR;
        /* The reader has turned a Greek letter into a question mark. */
        if (is_listed(word, length, " lambda lam z ? "))
            whole = true;
        else if (is_listed(word, length, " re real relambda lambdare lambdar "))
            real = true;
        else if (is_listed(word, length, " im imag imaginary imlambda lambdaim lambdai "))
            imaginary = true;
        else if (is_listed(word, length, " r "))
            letter_r = true;
        else if (is_listed(word, length, " i "))
            letter_i = true;
        else if (!is_listed(word, length, " part "))
            other = true;
        word += length;
    }
    /* By itself, i is as likely to be an index, and r a radius. */
    real |= letter_r && whole;
    imaginary |= letter_i && whole;
    if (other || (real && imaginary)) return imaginary || letter_i ? ROLE_LIKE_IMAGINARY : ROLE_UNKNOWN;
    return real ? ROLE_REAL : imaginary ? ROLE_IMAGINARY : whole ? ROLE_WHOLE : ROLE_UNKNOWN;
}
