/* The frames of a detonation in any gas: on the left the sound wave that runs toward the shock through the
 * burnt gas, and on the right the shock. docs/method/mixtures.md derives them.
 *
 * The burnt gas relaxes toward equilibrium, so its sound speed depends on the frequency s that a particle
 * feels, which depends on the sound speed in turn. */
#pragma once
#include "resolvent.h"

/* What the relaxation gives at one frequency. */
typedef struct {
    cx *response;           /* (s - J^T)^-1 dp/dY, and then the sums that RELAXATION_SUMS names */
    cx sound_squared, rate; /* the latter is the mode's growth in x */
    cx frequency;           /* that this sound speed leads to */
} Relaxed;

KERNEL void relax(const Plan *plan, cx lambda, cx frequency, Relaxed *relaxed, ResolventRow *rows) {
    const BurntGas *gas = &plan->far.burnt;
    const cx one = cx_of(1);
    double u = gas->u, wavenumber = plan->far.wavenumber;
    resolvent_apply(gas->species, 1, gas->species + RELAXATION_SUMS,
                    plan->coefficients + (ptrdiff_t)2 * plan->n, cx_plus(frequency, -RELAXATION_CENTRE), &one,
                    relaxed->response, rows);
    cx gap = cx_plus(relaxed->response[gas->species + SUM_FOR_SOUND], gas->frozen_gap);
    relaxed->sound_squared = cx_plus(gap, u * u);
    cx height = cx_times(cx_sqrt(gap), wavenumber), lift = cx_make(-height.im, height.re);
    cx root = wavenumber > 0 ? cx_mul(cx_sqrt(cx_add(lambda, lift)), cx_sqrt(cx_sub(lambda, lift))) : lambda;
    relaxed->rate =
        cx_mul(cx_add_mul(cx_times(lambda, u), cx_sqrt(relaxed->sound_squared), root), cx_inverse(gap));
    relaxed->frequency = cx_add(lambda, cx_times(relaxed->rate, u));
}

/* The frequency that leads to itself, or NaN. Geometric means converge from anywhere, since log s changes the
 * new log s by between -1 and 0 times as much. Secants take over near the end. */
KERNEL cx find_frequency(const Plan *plan, cx lambda, Relaxed *relaxed, ResolventRow *rows) {
    enum { MOST_ITERATIONS = 60 };
    const double near = 0.1, converged = 1e-10;
    cx s = cx_plus(lambda, plan->far.wavenumber), last = s, last_miss = cx_of(0);
    lane last_size = lane_of(INFINITY);
    lane_mask open = last_size > 0;
    for (int iteration = 0; iteration < MOST_ITERATIONS && lane_any(open); iteration++) {
        relax(plan, lambda, s, relaxed, rows);
        cx miss = cx_sub(relaxed->frequency, s), slope = cx_sub(miss, last_miss);
        lane size = cx_norm(miss) / cx_norm(s);
        cx mean = cx_mul(s, cx_sqrt(cx_mul(relaxed->frequency, cx_inverse(s)))),
           secant = cx_sub_mul(s, cx_sub(s, last), cx_mul(miss, cx_inverse(slope))),
           next = cx_select((last_size < near * near) & (size < last_size), secant, mean);
        last = s;
        last_miss = miss;
        last_size = size;
        s = cx_select(open, next, s);
        open = open & (size > converged * converged);
    }
    return cx_select(open, cx_of(NAN), s);
}

/* `scratch` has room for n numbers. */
KERNEL void relaxing_frame(const Plan *plan, cx lambda, cx *frame, cx *scratch, ResolventRow *rows) {
    const BurntGas *gas = &plan->far.burnt;
    Relaxed relaxed;
    relaxed.response = scratch;
    lambda = cx_times(lambda, gas->time);
    cx s = find_frequency(plan, lambda, &relaxed, rows);
    relax(plan, lambda, s, &relaxed, rows);
    const cx *sums = relaxed.response + gas->species;
    /* The weights of the equations for e, u and Y, in the sum of them that holds this mode alone. */
    cx softness = cx_times(cx_inverse(relaxed.sound_squared), -gas->v * gas->v),
       of_energy = cx_mul(softness, cx_plus(sums[SUM_FOR_HEAT], gas->p_e)),
       of_velocity = cx_times(cx_mul(relaxed.rate, cx_inverse(s)), gas->v), of_species = cx_mul(softness, s);
    if (subwarp_owns(0)) {
        frame[FLUX_OF_ENERGY] = of_energy;
        frame[FLUX_OF_MOMENTUM] = cx_sub(of_velocity, cx_times(of_energy, gas->u));
        frame[FLUX_OF_MASS] = cx_sub_mul(cx_plus(cx_times(frame[FLUX_OF_MOMENTUM], -gas->u), -gas->v),
                                         of_species, sums[SUM_FOR_MASS]);
        if (plan->far.wavenumber > 0)
            frame[FLUX_OF_SHEAR] = cx_times(cx_inverse(s), -plan->far.wavenumber * gas->v);
    }
    SUBWARP_EACH (i, gas->species)
        frame[plan->n - gas->species + i] = cx_mul(of_species, relaxed.response[i]);
    subwarp_wait();
}

/* Entry i of the shock's frame. */
KERNEL cx shock_entry(const Plan *plan, cx lambda, int i) {
    return cx_plus(cx_times(lambda, plan->coefficients[plan->n + i]), plan->coefficients[i]);
}
