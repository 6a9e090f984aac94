/* The Evans ODE in discrete polar form: a linear step, then a QR factorisation whose log det R adds to the
 * radius.
 *
 * n and k are arguments so that a caller can fix them, and the frame then lives in registers. */
#pragma once
#include "../lane.h"
#include "../plan.h"

KERNEL cx node_position(const Plan *plan, cx lambda) {
    return cx_select(cx_norm(lambda) < plan->nearest * plan->nearest,
                     cx_make(lane_of(0), lane_of(plan->nearest)), lambda);
}

/* The 2 n coefficients of a pair of terms. Pairs start on 16 bytes, so a device loads two numbers at once. */
KERNEL const double *fetch_pair(const int n, const double *from, double *room) {
#ifdef __CUDA_ARCH__
    UNROLL
    for (int j = 0; j < n; j++) {
        double2 both = __ldg((const double2 *)from + j);
        room[2 * j] = both.x;
        room[2 * j + 1] = both.y;
    }
    return room;
#else
    (void)n;
    (void)room;
    return from;
#endif
}

/* A plan that is larger than a CPU's cache streams from memory, and the processor's own look ahead stops at
 * the end of each page. */
KERNEL void look_ahead(const Plan *plan, const double *from, int count) {
#ifdef __CUDACC__
    (void)plan, (void)from, (void)count;
#else
    enum { LARGE_PLAN = 1 << 18, AHEAD = 512, LINE = 8 };
    for (int j = 0; j < count && plan->coefficient_count > LARGE_PLAN; j += LINE)
        __builtin_prefetch(from + AHEAD + j);
#endif
}

/* n real polynomials at a complex point, by Goertzel's recurrence: two fused operations for each coefficient.
 */
KERNEL void evaluate_row(const int n, const double *coefficients, int terms, cx z, lane twice_re, lane norm,
                         cx *row) {
    lane newer[MAX_ORDER], older[MAX_ORDER];
    double room[2 * MAX_ORDER];
    const double *c = fetch_pair(n, coefficients, room);
    UNROLL
    for (int j = 0; j < n; j++) {
        older[j] = lane_of(c[j]);
        newer[j] = twice_re * older[j] + c[n + j];
    }
    for (int term = 2; term < terms; term += 2) {
        coefficients += (ptrdiff_t)2 * n;
        c = fetch_pair(n, coefficients, room);
        UNROLL
        for (int j = 0; j < n; j++) older[j] = (c[j] - norm * older[j]) + twice_re * newer[j];
        UNROLL
        for (int j = 0; j < n; j++) newer[j] = (c[n + j] - norm * newer[j]) + twice_re * older[j];
    }
    UNROLL
    for (int j = 0; j < n; j++) row[j] = cx_make(newer[j] - z.re * older[j], z.im * older[j]);
}

/* Modified Gram-Schmidt, from `raw` into `frame`. Returns (det R)^2; `norms` gets the squared diagonal. */
KERNEL lane orthonormalise(const int n, const int k, cx *raw, cx *frame, lane *norms) {
    lane product = lane_of(1);
    COLUMN_LOOP
    for (int a = 0; a < k; a++) {
        lane across = lane_of(0), up = across;
        UNROLL
        for (int i = 0; i < n; i++) {
            across += raw[a * n + i].re * raw[a * n + i].re;
            up += raw[a * n + i].im * raw[a * n + i].im;
        }
        lane norm = across + up, inverse = 1 / norm, unit = lane_sqrt(norm) * inverse;
        product *= norm;
        if (norms) norms[a] = norm;
        COLUMN_LOOP
        for (int b = a + 1; b < k; b++) {
            cx overlap = cx_of(0);
            UNROLL
            for (int i = 0; i < n; i++)
                overlap = cx_add_mul(overlap, cx_conj(raw[a * n + i]), raw[b * n + i]);
            overlap = cx_scale(overlap, inverse);
            UNROLL
            for (int i = 0; i < n; i++) raw[b * n + i] = cx_sub_mul(raw[b * n + i], overlap, raw[a * n + i]);
        }
        UNROLL
        for (int i = 0; i < n; i++) frame[a * n + i] = cx_scale(raw[a * n + i], unit);
    }
    return product;
}

/* Carries a frame from one end to the matching point. `scratch` is as large as the frame.
 * Returns the logarithm of the radius gained. */
KERNEL lane integrate_side(const int n, const int k, const int is_complex, const Plan *plan, int side,
                           cx lambda, cx *frame, cx *scratch) {
    const double *c = plan->coefficients + plan->first_coefficient[side];
    const int *terms = plan->terms + (side == RIGHT ? plan->steps[LEFT] : 0);
    cx z = cx_times(lambda, 1 / plan->radius);
    lane twice_re = 2 * z.re, norm = cx_norm(z), mantissa = lane_of(1);
    lane_bits exponent = {0};
    for (int step = 0; step < plan->steps[side]; step++) {
        int count = terms[step];
        ROW_LOOP
        for (int i = 0; i < n; i++) {
            cx row[MAX_ORDER];
            look_ahead(plan, c, count * n);
            evaluate_row(n, c, count, z, twice_re, norm, row);
            c += (ptrdiff_t)count * n;
            if (is_complex) {
                cx imaginary[MAX_ORDER];
                evaluate_row(n, c, count, z, twice_re, norm, imaginary);
                c += (ptrdiff_t)count * n;
                for (int j = 0; j < n; j++)
                    row[j] = cx_make(row[j].re - imaginary[j].im, row[j].im + imaginary[j].re);
            }
            COLUMN_LOOP
            for (int a = 0; a < k; a++) {
                const cx *column = frame + (ptrdiff_t)a * n;
                cx sum = cx_mul(row[0], column[0]);
                UNROLL
                for (int j = 1; j < n; j++) sum = cx_add_mul(sum, row[j], column[j]);
                scratch[a * n + i] = sum;
            }
        }
        mantissa = lane_take_exponent(mantissa * orthonormalise(n, k, scratch, frame, NULL), &exponent);
    }
    return 0.5 * (lane_log(mantissa) + M_LN2 * lane_from_integer(exponent));
}

/* log D from the determinant of the two frames' product, and the sum of their log radii. */
KERNEL cx value_of_match(const Plan *plan, cx lambda, cx determinant, cx log_radius) {
    if (plan->bare) return cx_log(determinant);
    if (plan->nearest > 0) determinant = cx_mul(determinant, cx_inverse(cx_plus(lambda, -plan->origin)));
    if (plan->nearest > 0 && !plan->zeros_only) determinant = cx_mul(determinant, lambda);
    cx value = cx_sub(cx_add(cx_log(determinant), log_radius), cx_times(lambda, plan->growth_per_lambda));
    return cx_make(value.re + plan->log_scale, lane_wrap(value.im));
}

/* log D from the two frames at the matching point and the sum of their log radii. `product` has room for k by
 * k. */
KERNEL cx match_frames(const Plan *plan, cx lambda, const cx *left, const cx *right, cx log_radius,
                       cx *product) {
    int n = plan->n, k = plan->k;
    cx determinant = cx_of(1);
    for (int a = 0; a < k; a++)
        for (int b = 0; b < k; b++) {
            product[a * k + b] = cx_of(0);
            for (int i = 0; i < n; i++)
                product[a * k + b] = cx_add_mul(product[a * k + b], left[a * n + i], right[b * n + i]);
        }
    for (int a = 0; a < k; a++) {
        for (int b = a + 1; b < k; b++)
            determinant = cx_select(pivot_rows(product + (ptrdiff_t)a * k, product + (ptrdiff_t)b * k, a, k),
                                    cx_times(determinant, -1), determinant);
        determinant = cx_mul(determinant, product[a * k + a]);
        cx inverse = cx_select(cx_norm(product[a * k + a]) > 0, cx_inverse(product[a * k + a]), cx_of(0));
        for (int b = a + 1; b < k; b++) {
            cx factor = cx_mul(product[b * k + a], inverse);
            for (int j = a + 1; j < k; j++)
                product[b * k + j] = cx_sub_mul(product[b * k + j], factor, product[a * k + j]);
        }
    }
    return value_of_match(plan, lambda, determinant, log_radius);
}
