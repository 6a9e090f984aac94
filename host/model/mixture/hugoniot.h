/* The states that a steady wave can join to the gas ahead of it. All have e - e0 = (p + p0)(v0 - v) / 2, and
 * lie on a straight line in the plane of v and p. */
#pragma once
#include "model/mixture/gas.h"

typedef struct {
    const evs_gas *gas;
    double state[MAX_STATE];
    double p, e, stiffness; /* the last is c^2 / v^2 */
} Ahead;

/* of_p p + of_v v = level. */
typedef struct {
    const Ahead *ahead;
    double of_p, of_v, level;
    double mass_flux; /* turns rates into slopes in x */
} HugoniotLine;

evs_status ahead_create(const evs_gas *gas, const double *state, Ahead *ahead, Fault *fault);
/* The Rayleigh line of a wave. */
HugoniotLine hugoniot_rayleigh(const Ahead *ahead, double mass_flux);
HugoniotLine hugoniot_fixed_volume(const Ahead *ahead, double v, double mass_flux);
/* The two conditions on a state, relative to the size of their terms. `gradients` is [2][gas_size], and is
 * filled only if `derivatives` is not null. */
void hugoniot_conditions(const HugoniotLine *line, const double *state, const double *values,
                         const double *derivatives, double *misses, double *gradients);
/* Moves v and theta to meet them, by Newton's method. If that fails, it returns false and the state stays. */
bool hugoniot_project(const HugoniotLine *line, double *state);
/* The von Neumann state, behind a shock in which nothing reacts. */
evs_status hugoniot_shock(const Ahead *ahead, double mass_flux, double *state, Fault *fault);
