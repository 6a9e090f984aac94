/* y = C (I + z H)^-1 B u, for real matrices with H upper Hessenberg, and a complex z in each lane.
 *
 * host/numerics/resolvent.c brings a linear system that is linear in z to this form, once for all nodes. A
 * node then costs size^2 operations instead of size^3. Columns are eliminated from the last, and each is used
 * at once for the back substitution, so no triangular factor is stored. */
#pragma once
#include "../plan.h"
#include "subwarp.h"

/* The work space has one of these for each row. */
typedef struct {
    cx column;         /* of the column that is being reduced; once the row is done, its multiplier */
    cx side;           /* of the right-hand side; once the row is done, the pivot column's share of it */
    lane_mask swapped; /* the pivot was the new column, and not the reduced one */
} ResolventRow;

KERNEL cx real_dot(const int count, const double *factors, const cx *vector) {
    cx sum = cx_of(0);
    for (int i = 0; i < count; i++) sum = cx_add(sum, cx_times(vector[i], factors[i]));
    return sum;
}

/* Clears row j, by combining the reduced column with column j - 1 of I + z H, whose rows 0 .. j of H are `h`.
 */
KERNEL void eliminate_row(int j, const double *h, cx z, ResolventRow *rows) {
    const cx zero = cx_of(0), one = cx_of(1);
    cx fresh = cx_times(z, h[j]), reduced = rows[j].column;
    lane_mask swap = cx_norm(fresh) > cx_norm(reduced);
    cx inverse = cx_inverse(cx_select(swap, fresh, reduced)),
       multiplier = cx_times(cx_mul(cx_select(swap, reduced, fresh), inverse), -1),
       share = cx_mul(rows[j].side, inverse);
    subwarp_wait();
    if (subwarp_owns(j)) {
        rows[j].column = multiplier;
        rows[j].side = share;
        rows[j].swapped = swap;
    }
    cx keep = cx_select(swap, one, multiplier), take = cx_select(swap, multiplier, one),
       of_reduced = cx_select(swap, zero, share), of_fresh = cx_select(swap, share, zero),
       take_z = cx_mul(take, z), of_fresh_z = cx_mul(of_fresh, z);
    SUBWARP_EACH (i, j) {
        cx column = rows[i].column;
        rows[i].side = cx_sub_mul(cx_sub(rows[i].side, cx_times(of_fresh_z, h[i])), of_reduced, column);
        rows[i].column = cx_add_mul(cx_times(take_z, h[i]), keep, column);
    }
    if (subwarp_owns(j - 1)) {
        rows[j - 1].side = cx_sub(rows[j - 1].side, of_fresh);
        rows[j - 1].column = cx_add(rows[j - 1].column, take);
    }
    subwarp_wait();
}

/* Undoes the column operations, which leaves the solution in each row's `side`. */
KERNEL void recover_solution(const int size, ResolventRow *rows) {
    cx carried = cx_mul(rows[0].side, cx_inverse(rows[0].column));
    for (int j = 1; j < size; j++) {
        cx mixed = cx_add_mul(rows[j].side, rows[j].column, carried);
        rows[j - 1].side = cx_select(rows[j].swapped, mixed, carried);
        carried = cx_select(rows[j].swapped, carried, mixed);
    }
    rows[size - 1].side = carried;
}

/* `data` is laid out as resolvent_numbers says. `output` may be `input`. */
KERNEL void resolvent_apply(const int size, const int inputs, const int outputs, const double *data, cx z,
                            const cx *input, cx *output, ResolventRow *rows) {
    const double *last_column = data + (ptrdiff_t)size * inputs;
    SUBWARP_EACH (i, size) {
        rows[i].side = real_dot(inputs, data + (ptrdiff_t)i * inputs, input);
        rows[i].column = cx_plus(cx_times(z, last_column[i]), i == size - 1);
    }
    subwarp_wait();
    data = last_column + size;
    for (int j = size - 1; j > 0; data += j + 1, j--) eliminate_row(j, data, z, rows);
    if (subwarp_owns(0)) recover_solution(size, rows);
    subwarp_wait();
    SUBWARP_EACH (i, outputs) {
        cx sum = cx_of(0);
        for (int j = 0; j < size; j++) sum = cx_add(sum, cx_times(rows[j].side, data[j * outputs + i]));
        output[i] = sum;
    }
    subwarp_wait();
}
