/* Real and complex numbers from text, whatever the locale. */
#include "input/number.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char DIGITS[] = "0123456789";

/* Reads a number without a sign, and moves past it. strtod alone would also take nan, inf and hexadecimal. */
static bool scan_magnitude(const char **text, double *value) {
    const char *at = *text;
    size_t digits = strspn(at, DIGITS), length = digits;
    if (at[length] == '.') {
        digits += strspn(at + length + 1, DIGITS);
        length = digits + 1;
    }
    size_t mantissa = length, exponent = 0;
    /* Mathematica may add a backtick and a precision, and writes *^ for e. */
    if (at[length] == '`') length += 1 + strspn(at + length + 1, "`0123456789.");
    size_t marker = !strncmp(at + length, "*^", 2) ? 2 : at[length] && strchr("eEdD", at[length]);
    if (marker) {
        size_t sign = at[length + marker] == '+' || at[length + marker] == '-';
        exponent = sign + strspn(at + length + marker + sign, DIGITS);
        if (exponent == sign) return false;
        length += marker + exponent;
    }
    char copy[400];
    if (!digits || length + 1 >= sizeof copy) return false;
    char *end = copy + mantissa;
    memcpy(copy, at, mantissa);
    if (marker) *end++ = 'e';
    memcpy(end, at + length - exponent, exponent);
    end[exponent] = 0;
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

/* i, j, I or J, or Julia's im. */
static bool skip_unit(const char **text) {
    if (!skip(text, "ijIJ")) return false;
    *text += (*text)[-1] == 'i' && **text == 'm';
    return true;
}

/* One signed term, real or imaginary. */
static bool scan_term(const char **text, double *value, bool *imaginary) {
    double sign = skip(text, "-") ? -1 : 1;
    /* NumPy's savetxt has written 1+-2j. */
    if (sign > 0 && skip(text, "+") && skip(text, "-")) sign = -1;
    *text += strspn(*text, " ");
    *value = sign;
    *imaginary = skip_unit(text);
    if (*imaginary) return true;
    if (!scan_magnitude(text, value)) return false;
    *value *= sign;
    bool times = skip(text, "*");
    *imaginary = skip_unit(text);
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
