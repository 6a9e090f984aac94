/* The viscous detonation's frames with a wavenumber. A mode goes as exp(eta X) in the Eulerian X. Two of the
 * four that are wanted are roots of the fluid's quintic, one is the shear mode, and one the reactant's. */
#pragma once
#include "far_inviscid.h"

/* The perturbed fluxes, and then u, v / i, e and z. */
enum {
    MASS_FLUX,
    X_FLUX,
    Y_FLUX,
    ENERGY_FLUX,
    REACTANT_FLUX,
    X_SPEED,
    Y_SPEED,
    HEAT,
    FUEL,
    TRANSVERSE_ORDER
};
enum { FLUID_ROOTS = 5, FLUID_COLUMNS = 3, MOST_SWEEPS = 60, LEFTWARD_STEPS = 10 };

/* The constant state at one end. */
typedef struct {
    const FarField *far;
    double tau, rho, e, pressure, xi;
} EndState;

/* What the equations see of a mode: s, its rate of change along the flow, and K, its Laplacian. */
typedef struct {
    cx eta, s, K;
} Symbol;

KERNEL Symbol symbol_of(const EndState *end, cx lambda, cx eta) {
    Symbol symbol = {eta, cx_sub(lambda, cx_times(eta, end->tau)),
                     cx_mul(cx_plus(eta, end->xi), cx_plus(eta, -end->xi))};
    return symbol;
}

/* rho s - coefficient K */
KERNEL cx damped(const EndState *end, Symbol mode, double coefficient) {
    return cx_sub(cx_times(mode.s, end->rho), cx_times(mode.K, coefficient));
}

/* The energy perturbation of a mode whose velocity potential is s. */
KERNEL cx potential_heat(const EndState *end, Symbol mode) {
    return cx_sub(cx_times(mode.K, end->e),
                  cx_times(cx_mul(mode.s, damped(end, mode, end->far->nu)), end->tau / end->far->Gamma));
}

/* Newton's correction for the quintic, which is kept in factors so that slow roots stay accurate. */
KERNEL cx quintic_correction(const EndState *end, cx lambda, cx eta) {
    const FarField *far = end->far;
    Symbol mode = symbol_of(end, lambda, eta), slope = {cx_of(1), cx_of(-end->tau), cx_times(eta, 2)};
    cx thermal = damped(end, mode, far->kappa), heat = potential_heat(end, mode);
    cx value = cx_add_mul(cx_times(cx_mul(mode.K, mode.s), end->pressure), thermal, heat);
    cx momentum_slope =
        cx_add_mul(cx_mul(slope.s, damped(end, mode, far->nu)), mode.s, damped(end, slope, far->nu));
    cx heat_slope = cx_sub(cx_times(slope.K, end->e), cx_times(momentum_slope, end->tau / far->Gamma));
    cx derivative = cx_times(cx_add_mul(cx_mul(slope.K, mode.s), mode.K, slope.s), end->pressure);
    derivative =
        cx_add_mul(cx_add_mul(derivative, damped(end, slope, far->kappa), heat), thermal, heat_slope);
    return cx_mul(value, cx_inverse(derivative));
}

/* Aberth's iteration on the first `count` roots, in the `active` lanes. Each lane stops on its own, so that
 * no result depends on its neighbours. Returns the lanes that have not converged. */
KERNEL lane_mask refine_roots(const EndState *end, cx lambda, cx *roots, int count, int sweeps,
                              lane_mask active) {
    /* The convergence is cubic, so after a relative correction of 1e-7 only rounding is left. */
    const double converged = 1e-14;
    for (int sweep = 0; sweep < sweeps && lane_any(active); sweep++) {
        lane worst = lane_of(0);
        for (int i = 0; i < count; i++) {
            cx newton = quintic_correction(end, lambda, roots[i]), repulsion = cx_of(0);
            for (int j = 0; j < count; j++)
                if (j != i) repulsion = cx_add(repulsion, cx_inverse(cx_sub(roots[i], roots[j])));
            cx step = cx_mul(newton, cx_inverse(cx_sub_mul(cx_of(1), newton, repulsion)));
            roots[i] = cx_select(active, cx_sub(roots[i], step), roots[i]);
            worst = lane_max(worst, cx_norm(step) / (cx_norm(roots[i]) + end->xi * end->xi));
        }
        active = active & (worst > converged);
    }
    return active;
}

/* Leaves the two stable roots first. Left of the axis they are followed from it, along a horizontal line. */
KERNEL void stable_roots(const EndState *end, int side, cx lambda, cx *roots) {
    const FarField *far = end->far;
    double sound2 = (far->Gamma + 1) * far->Gamma * end->e, gap = sound2 - end->tau * end->tau;
    cx start = cx_make(lane_max(lambda.re, lane_of(0)), lambda.im);
    /* The first guesses are the fast roots at rest and the inviscid ones, each turned a little its own way.
     */
    cx spread = cx_times(cx_sqrt(cx_plus(cx_mul(start, start), end->xi * end->xi * gap)), sqrt(sound2) / gap),
       drift = cx_times(start, -end->tau / gap);
    roots[0] = cx_of(far->fast[side][0] * end->rho);
    roots[1] = cx_of(far->fast[side][1] * end->rho);
    roots[2] = cx_sub(drift, spread);
    roots[3] = cx_add(drift, spread);
    roots[4] = cx_times(start, end->rho);
    for (int i = 0; i < FLUID_ROOTS; i++)
        roots[i] = cx_mul(roots[i], cx_make(lane_of(1), lane_of(0.01 * (i + 1))));
    lane_mask failed = refine_roots(end, start, roots, FLUID_ROOTS, MOST_SWEEPS, lane_of(0) == 0);
    for (int i = 0; i < 2; i++)
        for (int j = i + 1; j < FLUID_ROOTS; j++) {
            lane_mask swap = roots[j].re < roots[i].re;
            cx kept = roots[i];
            roots[i] = cx_select(swap, roots[j], kept);
            roots[j] = cx_select(swap, kept, roots[j]);
        }
    lane_mask left = lambda.re < 0;
    for (int step = LEFTWARD_STEPS; step > 0; step--)
        refine_roots(end, cx_make(lambda.re * ldexp(1.0, -step), lambda.im), roots, 2, 2, left);
    failed = failed | refine_roots(end, lambda, roots, 2, MOST_SWEEPS, left);
    roots[0] = cx_select(failed, cx_of(NAN), roots[0]);
}

/* The roots of rho s = diffusion K - rho decay are -(1 +- root) / (2 diffusion). */
KERNEL cx diffusive_root(const EndState *end, double diffusion, cx decay, double sign) {
    cx excess = cx_plus(cx_times(decay, end->rho), diffusion * end->xi * end->xi);
    cx sum = cx_plus(cx_sqrt(cx_plus(cx_times(excess, 4 * diffusion), 1)), 1);
    return sign < 0 ? cx_times(sum, -0.5 / diffusion) : cx_times(cx_mul(excess, cx_inverse(sum)), 2);
}

/* A right eigenvector at the fresh end, from its density, velocity and energy. */
KERNEL void right_vector(const EndState *end, cx eta, cx density, cx u, cx v, cx heat, cx *vector) {
    const FarField *far = end->far;
    double U = -end->tau, energy = end->e + U * U / 2;
    cx pressure = cx_times(cx_add(cx_times(density, end->e), cx_times(heat, end->rho)), far->Gamma);
    cx stress = cx_sub(cx_times(cx_mul(eta, u), far->nu), cx_times(v, (far->nu - 2 * far->mu) * end->xi));
    cx push = cx_sub(pressure, stress), mass = cx_add(cx_times(density, U), cx_times(u, end->rho));
    vector[MASS_FLUX] = vector[REACTANT_FLUX] = mass;
    vector[X_FLUX] = cx_add(cx_sub(cx_times(mass, U), u), push);
    vector[Y_FLUX] = cx_times(cx_add(v, cx_times(cx_add_mul(cx_times(u, end->xi), eta, v), far->mu)), -1);
    vector[ENERGY_FLUX] =
        cx_sub_mul(cx_add(cx_add(cx_times(mass, energy), cx_times(push, U)), cx_times(u, end->pressure - U)),
                   cx_plus(cx_times(eta, far->kappa), 1), heat);
    vector[X_SPEED] = u;
    vector[Y_SPEED] = v;
    vector[HEAT] = heat;
    vector[FUEL] = cx_of(0);
}

/* A left eigenvector at the burnt end, from the weights that it gives the equations for density, velocity and
 * energy. The part that the reactant's own mode can supply is left out. */
KERNEL void left_vector(const EndState *end, cx eta, cx density, cx u, cx v, cx heat, cx rising, cx *vector) {
    const FarField *far = end->far;
    double U = -end->tau;
    vector[MASS_FLUX] = cx_add(cx_sub(density, cx_times(u, U)), cx_times(heat, U * U / 2 - end->e));
    vector[X_FLUX] = cx_sub(u, cx_times(heat, U));
    vector[Y_FLUX] = v;
    vector[ENERGY_FLUX] = heat;
    vector[REACTANT_FLUX] = cx_of(0);
    vector[X_SPEED] =
        cx_sub(cx_times(cx_mul(eta, u), -far->nu), cx_times(v, end->xi * (far->nu - 2 * far->mu)));
    vector[Y_SPEED] = cx_times(cx_sub_mul(cx_times(u, end->xi), eta, v), far->mu);
    vector[HEAT] = cx_times(cx_mul(eta, heat), -far->kappa);
    vector[FUEL] = cx_mul(cx_times(heat, end->rho * far->q * far->rate), cx_inverse(cx_sub(eta, rising)));
}

KERNEL void potential_vector(const EndState *end, int side, Symbol mode, cx rising, cx *vector) {
    const FarField *far = end->far;
    if (side == RIGHT) {
        right_vector(end, mode.eta, cx_times(mode.K, -end->rho), cx_mul(mode.s, mode.eta),
                     cx_times(mode.s, end->xi), potential_heat(end, mode), vector);
        return;
    }
    cx potential = cx_times(damped(end, mode, far->kappa), -end->tau / far->Gamma);
    cx density = cx_times(cx_add_mul(cx_times(mode.K, end->pressure), potential, damped(end, mode, far->nu)),
                          -end->tau);
    left_vector(end, mode.eta, density, cx_mul(potential, mode.eta), cx_times(potential, -end->xi), mode.K,
                rising, vector);
}

/* Combines the fluid's three columns so that their rows from `first` on are the identity. */
KERNEL void reduce_to_chart(cx *frame, int first) {
    const int n = TRANSVERSE_ORDER;
    for (int a = 0; a < FLUID_COLUMNS; a++) {
        lane norm = lane_of(0);
        for (int i = first; i < first + FLUID_COLUMNS; i++) norm += cx_norm(frame[a * n + i]);
        lane unit = 1 / lane_sqrt(norm);
        for (int i = 0; i < n; i++) frame[a * n + i] = cx_scale(frame[a * n + i], unit);
    }
    for (int a = 0; a < FLUID_COLUMNS; a++) {
        cx *own = frame + (ptrdiff_t)a * n;
        for (int b = a + 1; b < FLUID_COLUMNS; b++) {
            lane_mask swap = cx_norm(frame[b * n + first + a]) > cx_norm(own[first + a]);
            for (int i = 0; i < n; i++) {
                cx kept = own[i];
                own[i] = cx_select(swap, frame[b * n + i], kept);
                frame[b * n + i] = cx_select(swap, kept, frame[b * n + i]);
            }
        }
        cx inverse = cx_inverse(own[first + a]);
        for (int i = 0; i < n; i++) own[i] = cx_mul(own[i], inverse);
        for (int b = 0; b < FLUID_COLUMNS; b++) {
            cx factor = frame[b * n + first + a];
            for (int i = 0; i < n && b != a; i++)
                frame[b * n + i] = cx_sub_mul(frame[b * n + i], factor, own[i]);
        }
    }
}

KERNEL cx transverse_frame(const Plan *plan, int side, cx lambda, cx *frame) {
    const FarField *far = &plan->far;
    double tau = far->tau[side], e = far->e[side], diffusion = far->d / tau;
    EndState end = {far, tau, 1 / tau, e, far->Gamma * e / tau, far->wavenumber};
    cx roots[FLUID_ROOTS], zero = cx_of(0), decay = cx_plus(lambda, side == LEFT ? far->rate : 0);
    cx shear = diffusive_root(&end, far->mu, lambda, -1),
       falling = diffusive_root(&end, diffusion, decay, -1),
       rising = diffusive_root(&end, diffusion, decay, 1);
    stable_roots(&end, side, lambda, roots);
    for (int a = 0; a < 2; a++)
        potential_vector(&end, side, symbol_of(&end, lambda, roots[a]), rising,
                         frame + (ptrdiff_t)a * TRANSVERSE_ORDER);
    cx *vortex = frame + (ptrdiff_t)2 * TRANSVERSE_ORDER, *fuel = vortex + TRANSVERSE_ORDER;
    for (int i = 0; i < TRANSVERSE_ORDER; i++) fuel[i] = zero;
    if (side == LEFT) {
        left_vector(&end, shear, zero, cx_of(end.xi), cx_times(shear, -1), zero, rising, vortex);
        fuel[REACTANT_FLUX] = cx_of(1);
        fuel[FUEL] = cx_times(falling, -diffusion);
    } else {
        right_vector(&end, shear, zero, cx_of(end.xi), shear, zero, vortex);
        fuel[REACTANT_FLUX] = cx_plus(cx_times(falling, -diffusion), -1);
        fuel[FUEL] = cx_of(1);
    }
    reduce_to_chart(frame, side == LEFT ? X_FLUX : X_SPEED);
    return cx_times(cx_add(cx_add(roots[0], roots[1]), cx_add(shear, falling)), -tau);
}
