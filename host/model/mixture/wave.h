/* The steady detonation of a gas, with the scales that the eigenvalue problem is written in. */
#pragma once
#include "model/mixture/cj.h"
#include "model/mixture/zone.h"

typedef struct {
    HugoniotLine line;
    double neumann[MAX_STATE];
    Zone zone;
} SteadyWave;

/* The table's units, in the user's. */
typedef struct {
    double length, speed, volume;
} Units;

/* What is read off a wave. The heat is the integral of |thermicity| dt. */
typedef struct {
    double half_length, half_time; /* from the shock to half of the heat */
    double flame_end;              /* most of the heat is released by this distance */
    double tail_rate;              /* of the decay toward the end state, for each length */
    double glancing_speed;         /* the largest sqrt(c^2 - u^2) */
    double induction_length, peak_thermicity, exothermic_length;
} ZoneFeatures;

/* At the CJ speed itself the tail never ends, so the overdrive is kept above 1 by a fraction of the accuracy.
 */
evs_status steady_solve(const Ahead *ahead, const ChapmanJouguet *cj, double overdrive, double accuracy,
                        SteadyWave *wave, Fault *fault);
void steady_free(SteadyWave *wave);
/* Gives the thermicity at x. `sound` gets the frozen speed. */
double steady_at(const SteadyWave *wave, double x, double *state, double *p, double *sound);
evs_status steady_features(const SteadyWave *wave, ZoneFeatures *features, Fault *fault);
