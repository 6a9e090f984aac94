/* Linear systems that are solved so often, and are so small or so narrow, that LAPACK's overhead would be
 * most of their cost. Both eliminate with partial pivoting. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum { DENSE_SIZE = 24 };

/* `columns` holds the matrix and then `sides` right-hand sides, and is spoilt. A singular matrix gives NaN.
 */
void dense_solve(double (*columns)[DENSE_SIZE], int sides, double (*solutions)[DENSE_SIZE]);

/* Each row has room for BAND_WIDTH entries, from column row - BAND_BELOW on, and then for BAND_SIDES
 * right-hand sides. It may have entries up to BAND_ABOVE right of the diagonal, and the rest must be zero. */
enum { BAND_BELOW = 6, BAND_ABOVE = 3, BAND_WIDTH = 2 * BAND_BELOW + BAND_ABOVE + 1, BAND_SIDES = 4 };
typedef struct {
    double entries[BAND_WIDTH], sides[BAND_SIDES];
} BandRow;

/* Leaves the solutions in `sides`. Returns false if the matrix is singular. */
bool band_solve(BandRow *rows, size_t count);
