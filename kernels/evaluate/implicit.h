/* Radau steps for one slow mode among fast ones, solved anew at each node.
 *
 * Near a sonic state the other modes turn as fast as lambda / (c - 1), so no series in lambda reaches far.
 * The wanted solution has no part in them, and an L-stable step of any length keeps it so. */
#pragma once
#include "../lane.h"
#include "../plan.h"

/* One step on an n-vector, without normalising it. `rule` and `step` are laid out as Plan.coefficients says.
 * No pivoting is needed: the rule's matrix is positive real, and the fast modes only add to its diagonal. */
KERNEL void implicit_step(const int n, const double *rule, const double *step, cx z, cx *vector) {
    enum { ROOM = RADAU_STAGES * MAX_IMPLICIT_ORDER };
    const int size = RADAU_STAGES * n;
    cx matrix[ROOM][ROOM + 1];
    for (int stage = 0; stage < RADAU_STAGES; stage++, rule += RADAU_STAGES + 1)
        for (int i = 0; i < n; i++, step += (ptrdiff_t)2 * n) {
            cx *row = matrix[stage * n + i];
            for (int j = 0; j < size; j++) row[j] = cx_of(0);
            for (int j = 0; j < n; j++) row[stage * n + j] = cx_plus(cx_times(z, step[n + j]), step[j]);
            for (int other = 0; other < RADAU_STAGES; other++) row[other * n + i].re += rule[other];
            row[size] = cx_times(vector[i], rule[RADAU_STAGES]);
        }
    for (int pivot = 0; pivot < size; pivot++) {
        cx inverse = cx_inverse(matrix[pivot][pivot]);
        for (int j = pivot + 1; j <= size; j++) matrix[pivot][j] = cx_mul(matrix[pivot][j], inverse);
        for (int i = pivot + 1; i < size; i++) {
            /* Within the first stage, a later stage's row has an entry only from its own variable on. */
            if (pivot < n && i >= n && i % n > pivot) continue;
            cx factor = matrix[i][pivot];
            for (int j = pivot + 1; j <= size; j++)
                matrix[i][j] = cx_sub_mul(matrix[i][j], factor, matrix[pivot][j]);
        }
    }
    /* The last stage is the end of the step. */
    for (int i = n - 1; i >= 0; i--) {
        const cx *row = matrix[size - n + i];
        vector[i] = row[size];
        for (int j = i + 1; j < n; j++) vector[i] = cx_sub_mul(vector[i], row[size - n + j], vector[j]);
    }
}

/* Carries the left frame through the plan's implicit steps. Returns the logarithm of the length gained. */
KERNEL lane integrate_implicitly(const int n, const Plan *plan, cx lambda, cx *vector) {
    const double *rule = plan->coefficients, *step = rule + RADAU_RULE_SIZE;
    cx z = cx_times(lambda, 1 / plan->radius);
    lane mantissa = lane_of(1);
    lane_bits exponent = {0};
    for (int count = 0; count < plan->implicit_steps; count++, step += implicit_step_size(n)) {
        implicit_step(n, rule, step, z, vector);
        if (count + 1 == plan->forgotten_steps) {
            for (int i = n; i-- > 0;) vector[i] = cx_mul(vector[i], cx_inverse(vector[0]));
            mantissa = lane_of(1);
            exponent = (lane_bits){0};
        }
        lane norm = lane_of(0);
        for (int i = 0; i < n; i++) norm += cx_norm(vector[i]);
        lane unit = 1 / lane_sqrt(norm);
        for (int i = 0; i < n; i++) vector[i] = cx_scale(vector[i], unit);
        mantissa = lane_take_exponent(mantissa * norm, &exponent);
    }
    return 0.5 * (lane_log(mantissa) + M_LN2 * lane_from_integer(exponent));
}
