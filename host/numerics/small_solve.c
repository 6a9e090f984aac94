/* The dense solve is Gauss-Jordan's, since that updates whole columns, which are three vectors each. */
#include "numerics/small_solve.h"

#include "base/vectorised.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

static inline void subtract(double *restrict target, double factor, const double *restrict source,
                            int count) {
    for (int i = 0; i < count; i++) target[i] -= factor * source[i];
}

/* The bits of a double order as its size does. With the row's number in the lowest of them, one integer
 * maximum finds the pivot. */
enum { ROW_BITS = 31 };
static const int64_t SIZE_BITS = INT64_MAX & ~(int64_t)ROW_BITS;

/* Rows are not exchanged. Each one's mask is all ones until it has been a pivot, and then zero. */
static inline int choose_pivot(const double *column, const int64_t *masks) {
    int64_t bits[DENSE_SIZE], best = 0;
    memcpy(bits, column, sizeof bits);
    for (int64_t row = 0; row < DENSE_SIZE; row++) {
        int64_t key = ((bits[row] & SIZE_BITS) | row) & masks[row];
        best = key > best ? key : best;
    }
    return (int)(best & ROW_BITS);
}

/* Turns the pivot's column into the multiples of its row that the other rows lose. It takes whole vectors,
 * since a load that follows a store to part of it must wait. */
static inline void make_multipliers(double *column, int pivot, double inverse, int64_t *masks) {
    for (int64_t row = 0; row < DENSE_SIZE; row++) {
        int64_t keep = -(int64_t)(row != pivot), bits;
        memcpy(&bits, &column[row], sizeof bits);
        bits &= keep;
        memcpy(&column[row], &bits, sizeof bits);
        masks[row] &= keep;
    }
    for (int row = 0; row < DENSE_SIZE; row++) column[row] *= inverse;
}

/* So many unknowns are eliminated from a later column at once, because storing it costs more than the sums.
 */
enum { BLOCK = 4 };

static inline void subtract_block(double *restrict column, const int *pivots,
                                  const double (*restrict multipliers)[DENSE_SIZE]) {
    double factors[BLOCK];
    for (int i = 0; i < BLOCK; i++) factors[i] = column[pivots[i]];
    for (int row = 0; row < DENSE_SIZE; row++)
        for (int i = 0; i < BLOCK; i++) column[row] -= factors[i] * multipliers[i][row];
}

VECTORISED void dense_solve(double (*columns)[DENSE_SIZE], int sides, double (*solutions)[DENSE_SIZE]) {
    int pivots[DENSE_SIZE];
    double inverses[DENSE_SIZE];
    int64_t masks[DENSE_SIZE];
    for (int row = 0; row < DENSE_SIZE; row++) masks[row] = -1;
    for (int first = 0; first < DENSE_SIZE; first += BLOCK) {
        _Alignas(64) double block[BLOCK][DENSE_SIZE];
        memcpy(block, columns[first], sizeof block);
#pragma GCC unroll BLOCK
        for (int i = 0; i < BLOCK; i++) {
            int pivot = pivots[first + i] = choose_pivot(block[i], masks);
            inverses[first + i] = 1 / block[i][pivot];
            make_multipliers(block[i], pivot, inverses[first + i], masks);
            /* The earlier multipliers are updated too, so that they all apply to a column as it was. */
            for (int other = 0; other < BLOCK; other++)
                if (other != i) subtract(block[other], block[other][pivot], block[i], DENSE_SIZE);
        }
        for (int later = first + BLOCK; later < DENSE_SIZE + sides; later++)
            subtract_block(columns[later], pivots + first, block);
    }
    for (int side = 0; side < sides; side++)
        for (int unknown = 0; unknown < DENSE_SIZE; unknown++)
            solutions[side][unknown] = columns[DENSE_SIZE + side][pivots[unknown]] * inverses[unknown];
}

/* Exchanges of rows fill the band out to this many entries from the pivot on. */
enum { REACH = BAND_BELOW + BAND_ABOVE + 1 };

/* Where a row has the entries from `column` on. */
static inline double *from_column(BandRow *rows, size_t row, size_t column) {
    return rows[row].entries + BAND_BELOW - (row - column);
}

static inline void exchange(double *restrict a, double *restrict b, int count) {
    for (int i = 0; i < count; i++) {
        double kept = a[i];
        a[i] = b[i];
        b[i] = kept;
    }
}

VECTORISED bool band_solve(BandRow *rows, size_t count) {
    for (size_t column = 0; column < count; column++) {
        size_t end = column + BAND_BELOW < count ? column + BAND_BELOW + 1 : count, best = column;
        for (size_t row = column + 1; row < end; row++)
            if (fabs(*from_column(rows, row, column)) > fabs(*from_column(rows, best, column))) best = row;
        double *pivot = from_column(rows, column, column);
        if (best != column) {
            exchange(pivot, from_column(rows, best, column), REACH);
            exchange(rows[column].sides, rows[best].sides, BAND_SIDES);
        }
        if (*pivot == 0) return false;
        *pivot = 1 / *pivot;
        for (size_t row = column + 1; row < end; row++) {
            double *target = from_column(rows, row, column), factor = *target * *pivot;
            if (factor == 0) continue;
            subtract(target + 1, factor, pivot + 1, REACH - 1);
            subtract(rows[row].sides, factor, rows[column].sides, BAND_SIDES);
        }
    }
    for (size_t row = count; row-- > 0;) {
        const double *entries = from_column(rows, row, row);
        for (size_t i = REACH - 1; i > 0; i--)
            if (row + i < count) subtract(rows[row].sides, entries[i], rows[row + i].sides, BAND_SIDES);
        for (int side = 0; side < BAND_SIDES; side++) rows[row].sides[side] *= entries[0];
    }
    return true;
}
