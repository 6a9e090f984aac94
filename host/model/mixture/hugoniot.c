#include "model/mixture/hugoniot.h"

#include <math.h>
#include <string.h>

evs_status ahead_create(const evs_gas *gas, const double *state, Ahead *ahead, Fault *fault) {
    Properties properties = {0};
    *ahead = (Ahead){.gas = gas};
    memcpy(ahead->state, state, gas_size(gas) * sizeof *state);
    /* The rates do not matter here, and often have no value, as with exp(-E / T) in a cold gas. */
    bool known =
        state[STATE_V] > 0 && !gas->function(gas->user, state, properties.values, properties.derivatives);
    ahead->p = properties.values[PROPERTY_P];
    ahead->e = properties.values[PROPERTY_E];
    ahead->stiffness = gas_stiffness(gas, &properties);
    if (!known || !isfinite(ahead->p + ahead->e + ahead->stiffness))
        return FAIL(fault, EVS_BAD_INPUT,
                    "the state ahead is outside the gas's range: it needs a positive volume, and a finite "
                    "pressure, energy "
                    "and sound speed");
    if (!(ahead->stiffness > 0))
        return FAIL(fault, EVS_BAD_INPUT, "the gas ahead has no real sound speed: c^2 = %.4g",
                    ahead->stiffness * state[STATE_V] * state[STATE_V]);
    return EVS_OK;
}

HugoniotLine hugoniot_rayleigh(const Ahead *ahead, double mass_flux) {
    double slope = mass_flux * mass_flux;
    return (HugoniotLine){ahead, 1, slope, ahead->p + slope * ahead->state[STATE_V], mass_flux};
}

HugoniotLine hugoniot_fixed_volume(const Ahead *ahead, double v, double mass_flux) {
    return (HugoniotLine){ahead, 0, 1, v, mass_flux};
}

void hugoniot_conditions(const HugoniotLine *line, const double *state, const double *values,
                         const double *derivatives, double *misses, double *gradients) {
    const Ahead *ahead = line->ahead;
    int size = gas_size(ahead->gas);
    double v0 = ahead->state[STATE_V], p = values[PROPERTY_P], mean_p = (p + ahead->p) / 2,
           squeeze = v0 - state[STATE_V], energy = line->mass_flux * line->mass_flux * v0 * v0;
    misses[0] = (line->of_p * p + line->of_v * state[STATE_V]) / line->level - 1;
    misses[1] = (values[PROPERTY_E] - ahead->e - mean_p * squeeze) / energy;
    for (int j = 0; j < size && derivatives; j++) {
        gradients[j] = (line->of_p * derivatives[j] + (j == STATE_V ? line->of_v : 0)) / line->level;
        gradients[size + j] =
            (derivatives[size + j] - derivatives[j] * squeeze / 2 + (j == STATE_V ? mean_p : 0)) / energy;
    }
}

bool hugoniot_project(const HugoniotLine *line, double *state) {
    enum { MOST_ITERATIONS = 30 };
    /* The step after one of this size is lost in rounding. */
    const double converged = 1e-10;
    const evs_gas *gas = line->ahead->gas;
    int size = gas_size(gas);
    double trial[MAX_STATE], misses[2], gradients[2 * MAX_STATE] = {0};
    const double *first = gradients, *second = gradients + size;
    Properties properties;
    memcpy(trial, state, size * sizeof *state);
    for (int iteration = 0; iteration < MOST_ITERATIONS && gas_properties(gas, trial, &properties);
         iteration++) {
        hugoniot_conditions(line, trial, properties.values, properties.derivatives, misses, gradients);
        double determinant = first[STATE_V] * second[STATE_THETA] - first[STATE_THETA] * second[STATE_V],
               dv = (misses[0] * second[STATE_THETA] - misses[1] * first[STATE_THETA]) / determinant,
               dtheta = (misses[1] * first[STATE_V] - misses[0] * second[STATE_V]) / determinant;
        trial[STATE_V] -= dv;
        trial[STATE_THETA] -= dtheta;
        if (!(fabs(dv) <= converged * trial[STATE_V] && fabs(dtheta) <= converged * fabs(trial[STATE_THETA])))
            continue;
        memcpy(state, trial, FIRST_SPECIES * sizeof *state);
        return gas_stiffness(gas, &properties) > 0;
    }
    return false;
}

/* The Rayleigh line also meets the state ahead, so the shock is approached along the Hugoniot curve, by
 * raising the pressure. */
evs_status hugoniot_shock(const Ahead *ahead, double mass_flux, double *state, Fault *fault) {
    enum { MOST_STEPS = 200 };
    const double longest_stride = 0.5, close = 1e-3;
    double v0 = ahead->state[STATE_V], slope = mass_flux * mass_flux, stride = longest_stride, reached = 0,
           rise = fmin(0.1 * ahead->stiffness, 0.1 * (slope - ahead->stiffness)) * v0;
    HugoniotLine rayleigh = hugoniot_rayleigh(ahead, mass_flux);
    memcpy(state, ahead->state, gas_size(ahead->gas) * sizeof *state);
    for (int step = 0; step < MOST_STEPS && rise > 0; step++) {
        double before[FIRST_SPECIES] = {state[STATE_V], state[STATE_THETA]};
        HugoniotLine isobar = {ahead, 1, 0, ahead->p + rise, mass_flux};
        bool moved = hugoniot_project(&isobar, state) && state[STATE_V] < v0;
        double excess = rise / (v0 - state[STATE_V]) / slope - 1;
        /* Weak shocks have a slope that hardly changes, and then "close" must be closer. */
        if (moved && excess >= 0 && excess <= fmax(close, stride) * (1 - ahead->stiffness / slope) &&
            hugoniot_project(&rayleigh, state) && slope * (v0 - state[STATE_V]) >= reached)
            return EVS_OK;
        if (moved && excess < 0) {
            reached = rise;
            rise *= 1 + stride;
            continue;
        }
        memcpy(state, before, sizeof before);
        stride /= 2;
        rise = reached > 0 ? reached * (1 + stride) : rise / 4;
    }
    return FAIL(fault, EVS_BAD_INPUT,
                "the gas has no shock of speed %.6g: beyond p = %.6g and v = %.6g it is outside the range of "
                "its formulas, "
                "or has no real sound speed",
                mass_flux * v0, ahead->p + reached, state[STATE_V]);
}
