/* Writes a double with digits that read back exactly, much faster than printf. */
#include "report/decimal.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* All exact, even as doubles. */

static const long double POWER[] = {1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,  1e7L,
                                    1e8L,  1e9L,  1e10L, 1e11L, 1e12L, 1e13L, 1e14L, 1e15L,
                                    1e16L, 1e17L, 1e18L, 1e19L, 1e20L, 1e21L};

static char *write_slowly(char *text, double value) {
    int length = snprintf(text, DECIMAL_SIZE, "%.15g", isnan(value) ? NAN : value);
    if (isfinite(value) && strtod(text, NULL) != value) length = snprintf(text, DECIMAL_SIZE, "%.17g", value);
    return text + length;
}

/* Writes digits / 10^places without trailing zeros. */
static char *write_fixed(char *text, uint64_t digits, int places) {
    while (places > 0 && digits % 10 == 0) {
        digits /= 10;
        places--;
    }
    char reversed[DECIMAL_SIZE];
    int count = 0;
    for (; digits || count <= places; digits /= 10) reversed[count++] = (char)('0' + digits % 10);
    while (count--) {
        *text++ = reversed[count];
        if (count == places && places) *text++ = '.';
    }
    *text = 0;
    return text;
}

char *decimal_write(char *text, double value) {
    double size = fabs(value);
    if (value == 0) return stpcpy(text, "0");
    if (LDBL_MANT_DIG < 64 || !(size >= 1e-4 && size < 1e15)) return write_slowly(text, value);
    if (value < 0) *text++ = '-';
    int places = 2;
    while (size * POWER[places] < 1e16L) places++;
    /* One rounding in the product and one to 17 digits stay within half a unit in the last place of a double.
     */
    uint64_t digits = (uint64_t)llrintl(size * POWER[places]), shorter = (digits + 50) / 100;
    /* Both operands are exact, so this division is what a reader of the shorter form computes. */
    if ((double)shorter / (double)POWER[places - 2] == size) return write_fixed(text, shorter, places - 2);
    return write_fixed(text, digits, places);
}
