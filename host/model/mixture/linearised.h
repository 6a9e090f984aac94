/* The reactive Euler equations, linearised about a steady wave. The unknowns are the changes of the fluxes in
 * x, as plan.h lists them, and everything is in the table's units. docs/method/mixtures.md has the equations.
 */
#pragma once
#include "model/mixture/wave.h"
#include "model/table.h"

typedef struct {
    const SteadyWave *wave;
    Units units;
    double wavenumber;
} Linearised;

/* A state, with the derivatives of p and of the rates by v, e and Y. */
typedef struct {
    int species;
    double v, u, p, sound_squared;
    double y[MAX_SPECIES], r[MAX_SPECIES];
    double p_v, p_e, p_y[MAX_SPECIES];
    double r_v[MAX_SPECIES], r_e[MAX_SPECIES], r_y[MAX_SPECIES][MAX_SPECIES];
} Local;

/* The changes of the physical variables that unit changes of the n fluxes make. */
typedef struct {
    double v[MAX_SLOW_ORDER], e[MAX_SLOW_ORDER], p[MAX_SLOW_ORDER];
} Responses;

int linearised_order(const Linearised *system);
/* Outside the gas's range, it holds NaN. */
void linearised_local(const Linearised *system, const double *state, Local *local);
void linearised_responses(const Local *local, int n, Responses *responses);
/* `entries` has room for 2 n^2. Returns their number. */
size_t linearised_list_entries(const Linearised *system, Entry *entries);
/* Their values. The table's x is minus the distance from the shock, and the growth of frozen sound is
 * removed. */
void linearised_entries(const Linearised *system, const Local *local, double *values);
/* That growth, for each unit of the user's lambda. */
double linearised_removed_growth(const Linearised *system, const Local *local);
/* The frame a + lambda b that a shift of the shock makes, as [a, b][row]. */
void linearised_shock(const Linearised *system, double *frame);
