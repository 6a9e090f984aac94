/* The viscous detonation's frames in one dimension. */
#pragma once
#include "../lane.h"
#include "../plan.h"

/* mu^2 + alpha mu + beta: the factor of the fluid's quintic that holds its two stable roots. */
typedef struct {
    cx alpha, beta;
} Quadratic;

/* one + mu * slope, modulo that factor. Both parts of an eigenvector written so lie in the stable subspace,
 * and they stay independent where the two roots meet. */
typedef struct {
    cx one, slope;
} Residue;

KERNEL Residue residue(cx one, cx slope) {
    Residue result = {one, slope};
    return result;
}

KERNEL Residue residue_times(Residue a, cx factor) {
    return residue(cx_mul(a.one, factor), cx_mul(a.slope, factor));
}

/* a / (mu - shift) */
KERNEL Residue residue_over(Residue a, cx shift, Quadratic factor) {
    cx partner = cx_add(shift, factor.alpha);
    cx weight =
        cx_mul(cx_add_mul(a.one, a.slope, shift), cx_inverse(cx_add_mul(factor.beta, shift, partner)));
    return residue(cx_sub_mul(a.slope, weight, partner), cx_times(weight, -1));
}

/* The coefficients of mu^0 .. mu^4 of the monic quintic. */
KERNEL void fluid_quintic(const FarField *far, int side, cx lambda, cx *c) {
    double tau = far->tau[side], a = far->nu / tau, b = far->kappa / tau;
    double isothermal = far->Gamma * far->e[side] / (tau * tau), sound2 = (far->Gamma + 1) * isothermal;
    double scale = -1 / (a * b), sum = a + b;
    cx square = cx_mul(lambda, lambda);
    c[0] = cx_times(cx_mul(square, lambda), scale);
    c[1] = cx_times(square, -3 * scale);
    c[2] = cx_times(cx_mul(lambda, cx_plus(cx_times(lambda, -sum), 3 - sound2)), scale);
    c[3] = cx_times(cx_plus(cx_times(lambda, 2 * sum), sound2 - 1), scale);
    c[4] = cx_times(cx_plus(cx_times(lambda, a * b), b * isothermal - sum), scale);
}

/* One Newton step on the factor. Each residual keeps its relative accuracy when three roots are tiny.
 * Returns the square of the relative change. */
KERNEL lane improve_factor(const cx *c, Quadratic *factor) {
    cx alpha = factor->alpha, beta = factor->beta, over = cx_inverse(beta);
    cx k2 = cx_sub(c[4], alpha), k0 = cx_mul(c[0], over), k1 = cx_mul(cx_sub_mul(c[1], alpha, k0), over);
    cx f1 = cx_sub(cx_add_mul(cx_add_mul(k0, alpha, k1), beta, k2), c[2]);
    cx f2 = cx_sub(cx_add_mul(cx_add(k1, beta), alpha, k2), c[3]);
    cx ratio = cx_mul(k0, over), k1_beta = cx_mul(cx_sub(cx_mul(alpha, ratio), k1), over);
    cx f1_alpha = cx_sub_mul(cx_sub(k1, beta), alpha, ratio),
       f1_beta = cx_add_mul(cx_sub(k2, ratio), alpha, k1_beta);
    cx f2_alpha = cx_sub(cx_sub(k2, alpha), ratio), f2_beta = cx_plus(k1_beta, 1);
    cx inverse = cx_inverse(cx_sub_mul(cx_mul(f1_alpha, f2_beta), f1_beta, f2_alpha));
    cx d_alpha = cx_mul(cx_sub_mul(cx_mul(f1, f2_beta), f1_beta, f2), inverse);
    cx d_beta = cx_mul(cx_sub_mul(cx_mul(f1_alpha, f2), f1, f2_alpha), inverse);
    factor->alpha = cx_sub(alpha, d_alpha);
    factor->beta = cx_sub(beta, d_beta);
    return cx_norm(d_alpha) / cx_norm(alpha) + cx_norm(cx_mul(d_beta, over));
}

/* Follows the factor along the ray from 0, so that no mode is chosen by the sign of its real part. */
KERNEL Quadratic stable_factor(const Plan *plan, int side, cx lambda) {
    const FarField *far = &plan->far;
    const double *fast = far->fast[side];
    cx at = cx_times(lambda, ldexp(1.0, -plan->doublings)), c[5];
    cx second = side == LEFT ? cx_times(at, -1 / far->lead) : cx_of(fast[1]);
    Quadratic factor = {cx_times(cx_plus(second, fast[0]), -1), cx_times(second, fast[0])},
              growth = {cx_of(1), cx_of(side == LEFT ? 2 : 1)};
    lane change = lane_of(0), worst = change;
    for (int doubling = 0;; doubling++) {
        Quadratic before = factor;
        fluid_quintic(far, side, at, c);
        for (int iteration = 0; iteration < 2; iteration++) change = improve_factor(c, &factor);
        worst = lane_max(worst, change);
        if (doubling == plan->doublings) break;
        growth.alpha = cx_mul(growth.alpha, cx_mul(factor.alpha, cx_inverse(before.alpha)));
        growth.beta = cx_mul(growth.beta, cx_mul(factor.beta, cx_inverse(before.beta)));
        factor.alpha = cx_mul(factor.alpha, growth.alpha);
        factor.beta = cx_mul(factor.beta, growth.beta);
        at = cx_times(at, 2);
    }
    for (int iteration = 0; iteration < 3; iteration++) change = improve_factor(c, &factor);
    /* In the right half-plane there are just two stable roots, so finding them both proves the choice. */
    cx gap = cx_sqrt(cx_sub(cx_mul(factor.alpha, factor.alpha), cx_times(factor.beta, 4)));
    lane_mask stable =
        (lambda.re < 0) | (gap.re - factor.alpha.re < 1e-10 * lane_sqrt(cx_norm(factor.alpha)));
    factor.alpha = cx_select((change < 1e-16) & (worst < 1e-2) & stable, factor.alpha, cx_of(NAN));
    return factor;
}

/* The roots of mu^2 + diffusion mu = diffusion decay are -diffusion (1 +- root) / 2. */
KERNEL cx species_root(double diffusion, cx decay) {
    return cx_sqrt(cx_plus(cx_times(decay, 4 / diffusion), 1));
}

/* Writes the first two columns, combined so that rows `unit` and `other` of the frame are the identity.
 * Row `unit` is 1 on entry. */
KERNEL void write_chart(const Residue *row, int unit, int other, cx *frame) {
    cx inverse = cx_inverse(row[other].slope);
    UNROLL
    for (int i = 0; i < 7; i++) {
        cx along = cx_mul(row[i].slope, inverse);
        frame[(other > unit ? 7 : 0) + i] = along;
        frame[(other > unit ? 0 : 7) + i] = cx_sub_mul(row[i].one, along, row[other].one);
        frame[14 + i] = cx_of(0);
    }
}

/* Left eigenvectors of G at the burnt end. */
KERNEL cx viscous_left(const Plan *plan, cx lambda, cx *frame) {
    const FarField *far = &plan->far;
    Quadratic factor = stable_factor(plan, LEFT, lambda);
    double tau = far->tau[LEFT], b = far->kappa / tau, diffusion = tau * tau / far->d;
    cx zero = cx_of(0), root = species_root(diffusion, cx_plus(lambda, far->rate));
    cx falling = cx_times(cx_plus(root, 1), -diffusion / 2),
       rising = cx_mul(cx_plus(lambda, far->rate), cx_inverse(cx_times(cx_plus(root, 1), 0.5)));
    /* lambda - mu - b mu^2, which vanishes on a purely thermal mode. */
    Residue heat = residue(cx_add(lambda, cx_times(factor.beta, b)), cx_plus(cx_times(factor.alpha, b), -1));
    Residue row[7];
    row[0] = residue_times(residue_over(heat, lambda, factor), cx_of(far->e[LEFT] / tau));
    row[1] = residue_times(residue_over(heat, zero, factor), cx_of(-tau / far->Gamma));
    row[1].one = cx_plus(row[1].one, tau - 1);
    row[2] = residue(cx_of(1), zero);
    row[3] = residue(zero, zero);
    row[4] = residue_times(heat, cx_of(far->nu / far->Gamma));
    row[5] = residue(zero, cx_of(-b));
    row[6] = residue_over(residue(cx_of(far->q * far->rate), zero), rising, factor);
    write_chart(row, 2, 1, frame);
    frame[14 + 3] = cx_of(1);
    frame[14 + 6] = cx_times(falling, -1 / diffusion);
    return cx_sub(factor.alpha, falling);
}

/* Right eigenvectors of G at the fresh end. */
KERNEL cx viscous_right(const Plan *plan, cx lambda, cx *frame) {
    const FarField *far = &plan->far;
    Quadratic factor = stable_factor(plan, RIGHT, lambda);
    double pressure = far->Gamma * far->e[RIGHT];
    cx zero = cx_of(0), minus = cx_times(lambda, -1),
       falling = cx_times(cx_plus(species_root(1 / far->d, lambda), 1), -0.5 / far->d);
    Residue row[7];
    row[0] = residue_over(residue(lambda, zero), lambda, factor);
    row[1] = residue_over(residue(minus, zero), zero, factor);
    row[5] = residue(cx_plus(cx_sub(row[1].one, cx_times(row[0].one, pressure)), 1 - pressure),
                     cx_plus(cx_sub(row[1].slope, cx_times(row[0].slope, pressure)), far->nu));
    row[5] = residue_times(row[5], cx_of(1 / far->Gamma));
    row[2] = residue_times(residue_over(row[5], zero, factor), minus);
    row[3] = row[6] = residue(zero, zero);
    row[4] = residue(cx_of(1), zero);
    write_chart(row, 4, 5, frame);
    frame[14 + 3] = cx_mul(minus, cx_inverse(falling));
    frame[14 + 6] = cx_of(1);
    return cx_sub(factor.alpha, falling);
}

KERNEL cx viscous_frame(const Plan *plan, int side, cx lambda, cx *frame) {
    /* At lambda = 0 itself the slow mode's formulas are 0 / 0. */
    double tiny = 1e-30 * plan->far.slow_range;
    lambda = cx_select(cx_norm(lambda) < tiny * tiny, cx_of(tiny), lambda);
    return side == LEFT ? viscous_left(plan, lambda, frame) : viscous_right(plan, lambda, frame);
}
