#include "input/number.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char DIGITS[] = "0123456789";

/* Reads a number without a sign, and moves past it. strtod alone would also take nan, inf and hexadecimal. */
static bool scan_magnitude(const char **text, double *value) {
    const char *at = *text;
    size_t digits = strspn(at, DIGITS), length = digits, marker = 0;
    if (at[length] == '.') {
        digits += strspn(at + length + 1, DIGITS);
        length = digits + 1;
    }
    if (at[length] && strchr("eEdD", at[length])) {
        size_t sign = at[length + 1] == '+' || at[length + 1] == '-',
               exponent = strspn(at + length + 1 + sign, DIGITS);
        if (!exponent) return false;
        marker = length;
        length += 1 + sign + exponent;
    }
    char copy[400];
    if (!digits || length >= sizeof copy) return false;
    memcpy(copy, at, length);
    copy[length] = 0;
    if (marker) copy[marker] = 'e';
    *value = strtod(copy, NULL);
    *text += length;
    return isfinite(*value);
}

static bool skip(const char **text, const char *choices) {
    const char *at = *text + strspn(*text, " ");
    if (!*at || !strchr(choices, *at)) return false;
    *text = at + 1;
    return true;
}

/* One signed term, real or imaginary. */
static bool scan_term(const char **text, double *value, bool *imaginary) {
    double sign = skip(text, "-") ? -1 : 1;
    /* NumPy's savetxt has written 1+-2j. */
    if (sign > 0 && skip(text, "+") && skip(text, "-")) sign = -1;
    *text += strspn(*text, " ");
    *value = sign;
    *imaginary = skip(text, "ij");
    if (*imaginary) return true;
    if (!scan_magnitude(text, value)) return false;
    *value *= sign;
    bool times = skip(text, "*");
    *imaginary = skip(text, "ijIJ");
    return *imaginary || !times;
}

bool number_complex(const char *text, Point *value, bool *imaginary) {
    bool bracketed = skip(&text, "(");
    double term;
    if (!scan_term(&text, &term, imaginary)) return false;
    *value = *imaginary ? (Point){0, term} : (Point){term, 0};
    const char *sign = text;
    if (!*imaginary && skip(&sign, "+-") && !(scan_term(&text, &value->im, imaginary) && *imaginary))
        return false;
    /* Brackets around a real number are how an accountant writes a minus. */
    if (bracketed && !(*imaginary && skip(&text, ")"))) return false;
    return !text[strspn(text, " ")];
}

bool number_real(const char *text, double *value) {
    Point point = {0};
    bool imaginary, valid = number_complex(text, &point, &imaginary) && !imaginary;
    *value = point.re;
    return valid;
}

bool number_could_be_thousands(const char *text, char mark) {
    text += strspn(text, "+-");
    size_t lead = strspn(text, DIGITS);
    return lead >= 1 && lead <= 3 && *text != '0' && text[lead] == mark &&
           strspn(text + lead + 1, DIGITS) == 3 && !text[lead + 4];
}
