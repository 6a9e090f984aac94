/* A detonation's constants, its inviscid (ZND) structure and its travelling-wave equations. */
#pragma once
#include <stdbool.h>

typedef struct {
    double tau, e;
} GasState;

typedef struct {
    bool inviscid;
    bool arrhenius; /* the rate is exp(-Ea / e), switched on below e_ig; else it is exp(-Ea / (e - e_ig)) */
    double gamma, e_plus, q, Ea, nu, kappa, d, e_ig, log_k, half_length;
    double wavenumber, shear;
    /* Results in classical units are the paper's with lengths and speeds times this; it is 1 in the paper's
     * units. */
    double unit;
    GasState burnt, neumann;
} Wave;

/* The components of a viscous profile. */
enum { TAU, ENERGY, REACTANT, FLUX, STATE_SIZE };

double wave_cj_heat(const Wave *wave);
GasState wave_znd_state(const Wave *wave, double z);
/* The sound speed on the ZND wave, less 1, without the cancellation near a sonic state. */
double wave_znd_lead(const Wave *wave, double z);
/* The largest frequency at which sound with the wave's wavenumber glances along the ZND wave. */
double wave_glancing_height(const Wave *wave);
/* The Lagrangian sound speed. */
double wave_sound_speed(const Wave *wave, GasState state);
/* k phi(e), and its derivative in e if `slope` is not null. */
double wave_rate(const Wave *wave, double e, double *slope);
/* The rate of thermal runaway: how fast a rise of e feeds itself through the heat release. */
double wave_runaway_rate(const Wave *wave, double e, double z);
double wave_log_half_length_times_k(const Wave *wave);
/* The distance in x between two values of z on the ZND wave, which must be close enough for one Gauss rule.
 */
double wave_znd_distance(const Wave *wave, double z_low, double z_high);
/* The wave's speed in classical units. */
double wave_classical_speed(const Wave *wave);
/* The factor that turns an eigenvalue into classical units. */
double wave_classical_factor(const Wave *wave);

/* The viscous profile equations and, if `jacobian` is not null, their derivative. */
void wave_rhs(const Wave *wave, const double *state, double *slope, double jacobian[][STATE_SIZE]);

/* The linearisation about the two end states. Index 0 is the burnt end, and 1 the fresh one. */
typedef struct {
    double state[2][STATE_SIZE];
    double fluid_rate[2][2];          /* the two eigenvalues of the (tau, e) block, ascending */
    double decay[2];                  /* the slowest rate at which the profile approaches the end */
    double projection[2][STATE_SIZE]; /* these rows annihilate the burnt end's unstable subspace */
} WaveEnds;

WaveEnds wave_ends(const Wave *wave);
