/* Radau steps for one slow mode among fast ones, solved anew at each node.
 *
 * Near a sonic state the other modes turn as fast as lambda / (c - u), and in a mixture they decay as fast as
 * its reactions, so no series in lambda reaches far. The wanted solution has no part in them, and an L-stable
 * step of any length keeps it so. */
#pragma once
#include "resolvent.h"

/* One step on an n-vector, without normalising it. `z` is lambda / radius, and `rows` has room for
 * RADAU_STAGES * n. */
KERNEL void implicit_step(const int n, const double *step, cx z, cx *vector, ResolventRow *rows) {
    resolvent_apply(RADAU_STAGES * n, n, n, step, cx_plus(z, -IMPLICIT_CENTRE), vector, vector, rows);
}

/* Carries the left frame through the plan's implicit steps. Returns the logarithm of the length gained. */
KERNEL lane integrate_implicitly(const int n, const Plan *plan, cx lambda, cx *vector, ResolventRow *rows) {
    const double *step = plan->coefficients + plan->far.numbers;
    cx z = cx_times(lambda, 1 / plan->radius);
    lane mantissa = lane_of(1);
    lane_bits exponent = {0};
    for (int count = 0; count < plan->implicit_steps; count++, step += implicit_step_size(n)) {
        implicit_step(n, step, z, vector, rows);
        bool forgets = count + 1 == plan->forgotten_steps;
        cx first = vector[0];
        lane norm = lane_of(0);
        for (int i = 0; i < n; i++) norm += cx_norm(vector[i]);
        cx unit = cx_make(1 / lane_sqrt(norm), lane_of(0));
        if (forgets) {
            norm /= cx_norm(first);
            unit = cx_scale(cx_inverse(first), 1 / lane_sqrt(norm));
            mantissa = lane_of(1);
            exponent = (lane_bits){0};
        }
        subwarp_wait();
        SUBWARP_EACH (i, n) vector[i] = cx_mul(vector[i], unit);
        subwarp_wait();
        mantissa = lane_take_exponent(mantissa * norm, &exponent);
    }
    return 0.5 * (lane_log(mantissa) + M_LN2 * lane_from_integer(exponent));
}
