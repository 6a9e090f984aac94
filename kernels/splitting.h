/* The stable subspace of any matrix, one per lane, by Newton's iteration for the matrix sign. */
#pragma once
#include "lane.h"
#include "plan.h"

KERNEL lane matrix_norm2(int n, const cx *matrix) {
    lane sum = lane_of(0);
    for (int i = 0; i < n * n; i++) sum += cx_norm(matrix[i]);
    return sum;
}

KERNEL void matrix_inverse(int n, const cx *matrix, cx *inverse) {
    cx rows[MAX_ORDER][2 * MAX_ORDER];
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            rows[i][j] = matrix[i * n + j];
            rows[i][n + j] = cx_of(i == j);
        }
    for (int a = 0; a < n; a++) {
        for (int b = a + 1; b < n; b++) pivot_rows(rows[a], rows[b], a, 2 * n);
        cx scale = cx_inverse(rows[a][a]);
        for (int j = a + 1; j < 2 * n; j++) rows[a][j] = cx_mul(rows[a][j], scale);
        for (int b = 0; b < n; b++) {
            if (b == a) continue;
            cx factor = rows[b][a];
            for (int j = a + 1; j < 2 * n; j++) rows[b][j] = cx_sub_mul(rows[b][j], factor, rows[a][j]);
        }
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) inverse[i * n + j] = rows[i][n + j];
}

/* Replaces a matrix by the projector on its stable subspace. Returns the lanes that converged. Each lane
 * stops on its own, so that no result depends on its neighbours. */
KERNEL lane_mask stable_projector(int n, cx *matrix) {
    lane_mask active = ~(lane_mask){0};
    lane change = lane_of(1);
    for (int iteration = 0, any = 1; iteration < 45 && any; iteration++) {
        cx inverse[MAX_ORDER * MAX_ORDER];
        matrix_inverse(n, matrix, inverse);
        lane size = matrix_norm2(n, matrix);
        lane scale = lane_select(change > 1e-4, lane_sqrt(lane_sqrt(matrix_norm2(n, inverse) / size)),
                                 lane_of(1)),
             over = 0.5 / scale;
        change = lane_of(0);
        for (int i = 0; i < n * n; i++) {
            cx next = cx_add(cx_scale(matrix[i], 0.5 * scale), cx_scale(inverse[i], over));
            change += cx_norm(cx_sub(next, matrix[i]));
            matrix[i] = cx_select(active, next, matrix[i]);
        }
        change /= size;
        active &= ~(change < 1e-17);
        any = 0;
        for (int l = 0; l < LANES; l++) any |= active[l] && !isnan(change[l]);
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            matrix[i * n + j] = cx_plus(cx_times(matrix[i * n + j], -0.5), i == j ? 0.5 : 0);
    return ~active;
}

/* Factors a projector of rank k as basis * dual by Gram-Schmidt with column pivoting, and destroys it.
 * `basis` is stored by column and `dual` by row. */
KERNEL void factor_projector(int n, int k, cx *projector, cx *basis, cx *dual) {
    for (int a = 0; a < k; a++, basis += n, dual += n) {
        lane best = lane_of(-1);
        for (int i = 0; i < n; i++) basis[i] = cx_of(0);
        for (int j = 0; j < n; j++) {
            lane norm = lane_of(0);
            for (int i = 0; i < n; i++) norm += cx_norm(projector[i * n + j]);
            for (int i = 0; i < n; i++) basis[i] = cx_select(norm > best, projector[i * n + j], basis[i]);
            best = lane_max(norm, best);
        }
        lane unit = 1 / lane_sqrt(best);
        for (int i = 0; i < n; i++) basis[i] = cx_scale(basis[i], unit);
        for (int j = 0; j < n; j++) {
            dual[j] = cx_of(0);
            for (int i = 0; i < n; i++)
                dual[j] = cx_add_mul(dual[j], cx_conj(basis[i]), projector[i * n + j]);
            for (int i = 0; i < n; i++)
                projector[i * n + j] = cx_sub_mul(projector[i * n + j], basis[i], dual[j]);
        }
    }
}
