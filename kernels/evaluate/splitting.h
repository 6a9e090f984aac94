/* The stable subspace of any matrix, one per lane, by Newton's iteration for the matrix sign. */
#pragma once
#include "../lane.h"
#include "../plan.h"

/* A number in a work array. On a GPU those of a warp's other threads lie between, so that the warp reads them
 * all at once. */
typedef struct {
    cx z;
#ifdef EVS_DEVICE
    cx of_other_threads[31];
#endif
} Spaced;

/* The numbers of work space that split_far_field needs. */
#define splitting_work(n) (4 * (n) * (n))

KERNEL cx cx_of_point(Point point) {
    return cx_make(lane_of(point.re), lane_of(point.im));
}

/* Of an n by n matrix whose rows start `pitch` numbers apart. */
KERNEL lane matrix_norm2(int n, int pitch, const Spaced *matrix) {
    lane sum = lane_of(0);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) sum += cx_norm(matrix[i * pitch + j].z);
    return sum;
}

/* Gauss-Jordan elimination in n rows, which solves for the columns after the first n. Returns the
 * determinant.
 */
KERNEL cx eliminate(int n, int columns, Spaced *rows) {
    cx determinant = cx_of(1);
    for (int a = 0; a < n; a++) {
        Spaced *pivot = rows + (ptrdiff_t)a * columns;
        for (Spaced *row = pivot + columns; row < rows + (ptrdiff_t)n * columns; row += columns) {
            lane_mask swap = cx_norm(row[a].z) > cx_norm(pivot[a].z);
            determinant = cx_select(swap, cx_times(determinant, -1), determinant);
            for (int j = a; j < columns; j++) {
                cx kept = pivot[j].z;
                pivot[j].z = cx_select(swap, row[j].z, kept);
                row[j].z = cx_select(swap, kept, row[j].z);
            }
        }
        determinant = cx_mul(determinant, pivot[a].z);
        cx scale = cx_inverse(pivot[a].z);
        for (int j = a + 1; j < columns; j++) pivot[j].z = cx_mul(pivot[j].z, scale);
        for (Spaced *row = rows; row < rows + (ptrdiff_t)n * columns; row += columns) {
            if (row == pivot) continue;
            cx factor = row[a].z;
            for (int j = a + 1; j < columns; j++) row[j].z = cx_sub_mul(row[j].z, factor, pivot[j].z);
        }
    }
    return determinant;
}

/* Replaces a matrix by the projector on its stable subspace. Returns the lanes that converged. Each lane
 * stops on its own, so that no result depends on its neighbours. `rows` has room for n by 2 n. */
KERNEL lane_mask stable_projector(int n, Spaced *matrix, Spaced *rows) {
    const int most_iterations = 45;
    /* Squares of an iteration's relative change: below the first, scaling no longer helps. */
    const double nearly_there = 1e-4, converged = 1e-17;
    const Spaced *inverse = rows + n;
    lane change = lane_of(1);
    for (int iteration = 0; iteration < most_iterations && lane_any(change >= converged); iteration++) {
        lane_mask active = change >= converged;
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) {
                rows[2 * n * i + j].z = matrix[i * n + j].z;
                rows[2 * n * i + n + j].z = cx_of(i == j);
            }
        eliminate(n, 2 * n, rows);
        lane size = matrix_norm2(n, n, matrix), moved = lane_of(0);
        lane scale = lane_select(change > nearly_there,
                                 lane_sqrt(lane_sqrt(matrix_norm2(n, 2 * n, inverse) / size)), lane_of(1)),
             over = 0.5 / scale;
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) {
                cx old = matrix[i * n + j].z,
                   next = cx_add(cx_scale(old, 0.5 * scale), cx_scale(inverse[2 * n * i + j].z, over));
                moved += cx_norm(cx_sub(next, old));
                matrix[i * n + j].z = cx_select(active, next, old);
            }
        change = lane_select(active, moved / size, change);
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            matrix[i * n + j].z = cx_plus(cx_times(matrix[i * n + j].z, -0.5), i == j ? 0.5 : 0);
    return change < converged;
}

/* Factors a projector of rank k as basis * dual by Gram-Schmidt with column pivoting, and destroys it.
 * `basis` is stored by column and `dual` by row. */
KERNEL void factor_projector(int n, int k, Spaced *projector, Spaced *basis, Spaced *dual) {
    for (int a = 0; a < k; a++, basis += n, dual += n) {
        lane best = lane_of(-1);
        for (int i = 0; i < n; i++) basis[i].z = cx_of(0);
        for (int j = 0; j < n; j++) {
            lane norm = lane_of(0);
            for (int i = 0; i < n; i++) norm += cx_norm(projector[i * n + j].z);
            for (int i = 0; i < n; i++)
                basis[i].z = cx_select(norm > best, projector[i * n + j].z, basis[i].z);
            best = lane_max(norm, best);
        }
        lane unit = 1 / lane_sqrt(best);
        for (int i = 0; i < n; i++) basis[i].z = cx_scale(basis[i].z, unit);
        for (int j = 0; j < n; j++) {
            cx sum = cx_of(0);
            for (int i = 0; i < n; i++) sum = cx_add_mul(sum, cx_conj(basis[i].z), projector[i * n + j].z);
            for (int i = 0; i < n; i++)
                projector[i * n + j].z = cx_sub_mul(projector[i * n + j].z, basis[i].z, sum);
            dual[j].z = sum;
        }
    }
}

/* Splits sum_j lambda^j matrices[j]. `factors` gets an orthonormal basis of the stable subspace, and then the
 * dual basis that completes the projector. `growth` gets the sum of the stable eigenvalues. Returns their
 * number, up to rounding, or -1 if the matrix does not split. */
KERNEL lane split_far_field(int n, int k, int degree, const Point *matrices, cx lambda, Spaced *work,
                            Spaced *factors, cx *growth) {
    const double commuting = 1e-24; /* the commutator's squared size, relative to its factors' */
    ptrdiff_t size = (ptrdiff_t)n * n;
    Spaced *matrix = work, *projector = work + size;
    for (int i = 0; i < size; i++) {
        cx sum = cx_of(0);
        for (int j = degree; j >= 0; j--) sum = cx_add_mul(cx_of_point(matrices[j * size + i]), sum, lambda);
        matrix[i].z = projector[i].z = sum;
    }
    lane_mask converged = stable_projector(n, projector, projector + size);
    lane rank = lane_of(0), commutator = rank;
    *growth = cx_of(0);
    for (int i = 0; i < n; i++) {
        rank += projector[i * n + i].z.re;
        for (int j = 0; j < n; j++) {
            *growth = cx_add_mul(*growth, matrix[i * n + j].z, projector[j * n + i].z);
            cx entry = cx_of(0);
            for (int m = 0; m < n; m++)
                entry = cx_sub_mul(cx_add_mul(entry, matrix[i * n + m].z, projector[m * n + j].z),
                                   projector[i * n + m].z, matrix[m * n + j].z);
            commutator += cx_norm(entry);
        }
    }
    converged &= commutator < commuting * matrix_norm2(n, n, matrix) * matrix_norm2(n, n, projector);
    factor_projector(n, k, projector, factors, factors + (ptrdiff_t)n * k);
    return lane_select(converged, rank, lane_of(-1));
}
