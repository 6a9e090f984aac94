/* Multiplies by the inverse of M, and then reduces M^-1 N to Hessenberg form. Both are Gaussian eliminations
 * with partial pivoting, and work on whole rows. LAPACK's would take several times as long at these sizes,
 * unless it is a tuned one. */
#include "numerics/resolvent.h"

#include "base/vectorised.h"

#include <math.h>
#include <string.h>

static ptrdiff_t padded(int count) {
    return (ptrdiff_t)(count + OCTET - 1) / OCTET * OCTET;
}

evs_status resolvent_create(Resolvent *resolvent, int size, int inputs, int outputs, Fault *fault) {
    *resolvent = (Resolvent){size, inputs, outputs, .first_of_b = padded(size)};
    resolvent->first_of_m = resolvent->first_of_b + padded(inputs);
    resolvent->width = resolvent->first_of_m + padded(size);
    NEW(resolvent->rows, (size_t)(size + outputs) * resolvent->width, fault);
    NEW(resolvent->factors, padded(size), fault);
    return EVS_OK;
}

void resolvent_free(Resolvent *resolvent) {
    free(resolvent->rows);
    free(resolvent->factors);
}

void resolvent_clear(const Resolvent *resolvent) {
    memset(resolvent->rows, 0,
           (size_t)(resolvent->size + resolvent->outputs) * resolvent->width * sizeof(double));
}

/* On the columns from `first` up to `end`, both rounded down to an octet. */
static inline void subtract_row(double *restrict target, double factor, const double *restrict source,
                                ptrdiff_t first, ptrdiff_t end) {
    for (first = first / OCTET * OCTET; first < end; first += OCTET) {
        AS_VECTOR
        for (int i = 0; i < OCTET; i++) target[first + i] -= factor * source[first + i];
    }
}

static inline double dot_rows(const double *a, const double *b, ptrdiff_t first, ptrdiff_t end) {
    double sums[OCTET] = {0};
    for (first = first / OCTET * OCTET; first < end; first += OCTET) {
        AS_VECTOR
        for (int i = 0; i < OCTET; i++) sums[i] += a[first + i] * b[first + i];
    }
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

static inline void swap_numbers(double *a, double *b) {
    double kept = *a;
    *a = *b;
    *b = kept;
}

/* Moves the row with the largest entry in a column to `row`, from below it. Returns where it was. */
static inline int bring_up_pivot(const Resolvent *resolvent, int row, ptrdiff_t column) {
    int best = row;
    for (int i = row + 1; i < resolvent->size; i++)
        if (fabs(resolvent_n(resolvent, i)[column]) > fabs(resolvent_n(resolvent, best)[column])) best = i;
    for (ptrdiff_t j = 0; j < resolvent->width && best != row; j++)
        swap_numbers(resolvent_n(resolvent, row) + j, resolvent_n(resolvent, best) + j);
    return best;
}

VECTORISED static void divide_by_m(const Resolvent *resolvent) {
    ptrdiff_t first_of_m = resolvent->first_of_m, width = resolvent->width;
    for (int k = 0; k < resolvent->size; k++) {
        bring_up_pivot(resolvent, k, first_of_m + k);
        double *pivot = resolvent_n(resolvent, k), inverse = 1 / pivot[first_of_m + k];
        for (ptrdiff_t j = 0; j < width; j++) pivot[j] *= inverse;
        for (int i = 0; i < resolvent->size; i++) {
            double *row = resolvent_n(resolvent, i), factor = row[first_of_m + k];
            if (i == k || factor == 0) continue;
            subtract_row(row, factor, pivot, 0, first_of_m);
            subtract_row(row, factor, pivot, first_of_m + k, width);
        }
    }
}

/* Each row operation on N and B is undone by a column operation on N and C. What should be 0 below the
 * subdiagonal is left as it falls, and is never read again. */
VECTORISED static void make_hessenberg(const Resolvent *resolvent) {
    int size = resolvent->size, rows = size + resolvent->outputs;
    double *factors = resolvent->factors;
    for (int k = 1; k + 1 < size; k++) {
        int from = bring_up_pivot(resolvent, k, k - 1);
        for (int i = 0; i < rows; i++)
            swap_numbers(resolvent_n(resolvent, i) + k, resolvent_n(resolvent, i) + from);
        const double *pivot = resolvent_n(resolvent, k);
        if (pivot[k - 1] == 0) continue;
        memset(factors, 0, size * sizeof *factors);
        for (int i = k + 1; i < size; i++) {
            factors[i] = resolvent_n(resolvent, i)[k - 1] / pivot[k - 1];
            subtract_row(resolvent_n(resolvent, i), factors[i], pivot, k, resolvent->first_of_m);
        }
        for (int i = 0; i < rows; i++)
            resolvent_n(resolvent, i)[k] += dot_rows(resolvent_n(resolvent, i), factors, k + 1, size);
    }
}

void resolvent_reduce(const Resolvent *resolvent, double *numbers) {
    int size = resolvent->size;
    numbers[resolvent_numbers(size, resolvent->inputs, resolvent->outputs) - 1] = 0;
    divide_by_m(resolvent);
    make_hessenberg(resolvent);
    for (int i = 0; i < size; i++)
        for (int j = 0; j < resolvent->inputs; j++) *numbers++ = resolvent_b(resolvent, i)[j];
    for (int j = size - 1; j >= 0; j--)
        for (int i = 0; i <= j + 1 && i < size; i++) *numbers++ = resolvent_n(resolvent, i)[j];
    for (int j = 0; j < size; j++)
        for (int i = 0; i < resolvent->outputs; i++) *numbers++ = resolvent_c(resolvent, i)[j];
}
