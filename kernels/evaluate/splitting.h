/* The stable subspace of any matrix, one per lane, by Newton's iteration for the matrix sign.
 *
 * Each function expects its inputs to be visible to the whole subwarp, and leaves its outputs so. */
#pragma once
#include "../plan.h"
#include "subwarp.h"

/* The numbers of work space that split_far_field needs. */
#define splitting_work(n) (4 * (n) * (n))

KERNEL cx cx_of_point(Point point) {
    return cx_make(lane_of(point.re), lane_of(point.im));
}

/* Of an n by n matrix whose rows start `pitch` numbers apart. */
KERNEL lane matrix_norm2(int n, int pitch, const cx *matrix) {
    lane sum = lane_of(0);
    SUBWARP_EACH (j, n)
        for (int i = 0; i < n; i++) sum += cx_norm(matrix[i * pitch + j]);
    return subwarp_sum(sum);
}

/* Brings the largest entry of column a up to row a. Returns the determinant with the sign that this gives it.
 */
KERNEL cx raise_pivot(int n, int columns, cx *rows, int a, cx determinant) {
    cx *pivot = rows + (ptrdiff_t)a * columns;
    lane largest = cx_norm(pivot[a]);
    for (cx *row = pivot + columns; row < rows + (ptrdiff_t)n * columns; row += columns) {
        lane own = cx_norm(row[a]);
        lane_mask swap = own > largest;
        if (!lane_any(swap)) continue;
        largest = lane_select(swap, own, largest);
        determinant = cx_select(swap, cx_times(determinant, -1), determinant);
        subwarp_wait();
        SUBWARP_FROM (j, a, columns) {
            cx kept = pivot[j];
            pivot[j] = cx_select(swap, row[j], kept);
            row[j] = cx_select(swap, kept, row[j]);
        }
    }
    subwarp_wait();
    return determinant;
}

/* Clears column a of all rows but row a, as seen from two other columns, which may be the same one. Taking
 * two at once halves the loads of the factors. */
KERNEL void update_columns(int n, ptrdiff_t columns, cx *rows, int a, cx scale, int first, int second) {
    cx *pivot = rows + a * columns, one = cx_mul(pivot[first], scale), other = cx_mul(pivot[second], scale);
    for (int i = 0; i < n; i++) {
        cx *row = rows + i * columns;
        cx factor = row[a], kept = row[second];
        row[first] = cx_sub_mul(row[first], factor, one);
        row[second] = cx_sub_mul(kept, factor, other);
    }
    pivot[first] = one;
    pivot[second] = other;
}

/* Gauss-Jordan elimination in n rows, which solves for the columns after the first n. Returns the
 * determinant. */
KERNEL cx eliminate(int n, int columns, cx *rows) {
    cx determinant = cx_of(1);
    for (int a = 0; a < n; a++) {
        cx *pivot = rows + (ptrdiff_t)a * columns;
        determinant = raise_pivot(n, columns, rows, a, determinant);
        determinant = cx_mul(determinant, pivot[a]);
        cx scale = cx_inverse(pivot[a]);
        int half = (columns - a) / 2;
        SUBWARP_FROM (j, a + 1, a + 1 + half)
            update_columns(n, columns, rows, a, scale, j, j + half < columns ? j + half : j);
        subwarp_wait();
    }
    return determinant;
}

/* Replaces a matrix by the projector on its stable subspace. Returns the lanes that converged. Each lane
 * stops on its own, so that no result depends on its neighbours. `rows` has room for n by 2 n. */
KERNEL lane_mask stable_projector(int n, cx *matrix, cx *rows) {
    const int most_iterations = 45;
    /* Squares of an iteration's relative change: below the first, scaling no longer helps. */
    const double nearly_there = 1e-4, converged = 1e-17;
    const cx *inverse = rows + n;
    lane change = lane_of(1);
    for (int iteration = 0; iteration < most_iterations && lane_any(change >= converged); iteration++) {
        lane_mask active = change >= converged;
        SUBWARP_EACH (j, n)
            for (int i = 0; i < n; i++) {
                rows[2 * n * i + j] = matrix[i * n + j];
                rows[2 * n * i + n + j] = cx_of(i == j);
            }
        subwarp_wait();
        eliminate(n, 2 * n, rows);
        lane size = matrix_norm2(n, n, matrix), moved = lane_of(0);
        lane scale = lane_select(change > nearly_there,
                                 lane_sqrt(lane_sqrt(matrix_norm2(n, 2 * n, inverse) / size)), lane_of(1)),
             over = 0.5 / scale;
        SUBWARP_EACH (j, n)
            for (int i = 0; i < n; i++) {
                cx old = matrix[i * n + j],
                   next = cx_add(cx_scale(old, 0.5 * scale), cx_scale(inverse[2 * n * i + j], over));
                moved += cx_norm(cx_sub(next, old));
                matrix[i * n + j] = cx_select(active, next, old);
            }
        change = lane_select(active, subwarp_sum(moved) / size, change);
    }
    SUBWARP_EACH (j, n)
        for (int i = 0; i < n; i++)
            matrix[i * n + j] = cx_plus(cx_times(matrix[i * n + j], -0.5), i == j ? 0.5 : 0);
    subwarp_wait();
    return change < converged;
}

/* Factors a projector of rank k as basis * dual by Gram-Schmidt with column pivoting, and destroys it.
 * `basis` is stored by column and `dual` by row. */
KERNEL void factor_projector(int n, int k, cx *projector, cx *basis, cx *dual) {
    for (int a = 0; a < k; a++, basis += n, dual += n) {
        /* The columns' norms lie in `dual` for a while. */
        SUBWARP_EACH (j, n) {
            lane norm = lane_of(0);
            for (int i = 0; i < n; i++) norm += cx_norm(projector[i * n + j]);
            dual[j] = cx_make(norm, norm);
            basis[j] = cx_of(0);
        }
        subwarp_wait();
        lane best = lane_of(-1);
        for (int j = 0; j < n; j++) {
            lane_mask is_better = dual[j].re > best;
            if (!lane_any(is_better)) continue;
            SUBWARP_EACH (i, n) basis[i] = cx_select(is_better, projector[i * n + j], basis[i]);
            best = lane_max(dual[j].re, best);
        }
        lane unit = 1 / lane_sqrt(best);
        SUBWARP_EACH (i, n) basis[i] = cx_scale(basis[i], unit);
        subwarp_wait();
        SUBWARP_EACH (j, n) {
            cx sum = cx_of(0);
            for (int i = 0; i < n; i++) sum = cx_add_mul(sum, cx_conj(basis[i]), projector[i * n + j]);
            for (int i = 0; i < n; i++)
                projector[i * n + j] = cx_sub_mul(projector[i * n + j], basis[i], sum);
            dual[j] = sum;
        }
    }
    subwarp_wait();
}

/* Splits sum_j lambda^j matrices[j]. `factors` gets an orthonormal basis of the stable subspace, and then the
 * dual basis that completes the projector. `growth` gets the sum of the stable eigenvalues. Returns their
 * number, up to rounding, or -1 if the matrix does not split. */
KERNEL lane split_far_field(int n, int k, int degree, const Point *matrices, cx lambda, cx *work, cx *factors,
                            cx *growth) {
    const double commuting = 1e-24; /* the commutator's squared size, relative to its factors' */
    ptrdiff_t size = (ptrdiff_t)n * n;
    cx *matrix = work, *projector = work + size;
    SUBWARP_EACH (i, size) {
        cx sum = cx_of(0);
        for (int j = degree; j >= 0; j--) sum = cx_add_mul(cx_of_point(matrices[j * size + i]), sum, lambda);
        matrix[i] = projector[i] = sum;
    }
    subwarp_wait();
    lane_mask converged = stable_projector(n, projector, projector + size);
    lane rank = lane_of(0), commutator = rank;
    cx trace = cx_of(0);
    SUBWARP_EACH (j, n) {
        rank += projector[j * n + j].re;
        for (int i = 0; i < n; i++) {
            trace = cx_add_mul(trace, matrix[i * n + j], projector[j * n + i]);
            cx entry = cx_of(0);
            for (int m = 0; m < n; m++)
                entry = cx_sub_mul(cx_add_mul(entry, matrix[i * n + m], projector[m * n + j]),
                                   projector[i * n + m], matrix[m * n + j]);
            commutator += cx_norm(entry);
        }
    }
    *growth = subwarp_sum_complex(trace);
    lane sizes = matrix_norm2(n, n, matrix);
    sizes *= matrix_norm2(n, n, projector);
    converged &= subwarp_sum(commutator) < commuting * sizes;
    subwarp_wait();
    factor_projector(n, k, projector, factors, factors + (ptrdiff_t)n * k);
    return lane_select(converged, subwarp_sum(rank), lane_of(-1));
}
