#include "model/detonation.h"

#include <math.h>
#include <string.h>

static const Entry VISCOUS[] = {{1, 0, 0, 0}, {1, 0, 4, 0}, {1, 1, 4, 0}, {1, 2, 4, 0}, {1, 2, 5, 0},
                                {1, 3, 6, 0}, {0, 2, 5, 0}, {0, 2, 6, 0}, {0, 3, 5, 0}, {0, 3, 6, 0},
                                {0, 4, 0, 0}, {0, 4, 1, 0}, {0, 4, 4, 0}, {0, 4, 5, 0}, {0, 5, 0, 0},
                                {0, 5, 1, 0}, {0, 5, 2, 0}, {0, 5, 4, 0}, {0, 5, 5, 0}, {0, 6, 0, 0},
                                {0, 6, 3, 0}, {0, 6, 4, 0}, {0, 6, 6, 0}};

static void viscous_entries(const Wave *wave, const double *state, double *values) {
    double slope[STATE_SIZE], rate_e, rate = wave_rate(wave, state[ENERGY], &rate_e);
    wave_slope(wave, state, slope, NULL);
    rate_e *= state[REACTANT];
    double tau = state[TAU], u = 1 - tau, Gamma = wave->gamma - 1, Gamma_e = Gamma * state[ENERGY];
    double friction = tau / wave->nu, conduction = tau / wave->kappa, diffusion = tau * tau / wave->d;
    double A = (Gamma_e / wave->nu + slope[TAU]) / tau, heating = slope[ENERGY] / tau,
           burning = 2 * slope[REACTANT] / tau;
    double work = (Gamma_e + wave->nu * slope[TAU]) / wave->kappa;
    double entries[LENGTH(VISCOUS)] = {1,
                                       1,
                                       -1,
                                       -u,
                                       -1,
                                       -1, /* times lambda */
                                       wave->q * rate_e,
                                       wave->q * rate,
                                       -rate_e,
                                       -rate, /* the reaction */
                                       A,
                                       -friction,
                                       A - friction,
                                       Gamma / wave->nu, /* u' */
                                       -heating,
                                       conduction * u,
                                       -conduction,
                                       work - heating,
                                       -conduction, /* e' */
                                       -burning,
                                       -diffusion,
                                       -burning,
                                       -diffusion}; /* z' */
    memcpy(values, entries, sizeof entries);
}

typedef struct {
    const Wave *wave;
    ProfileView profile;
} Viscous;

static void viscous_at(const void *data, double x, double *values) {
    const Viscous *viscous = data;
    double state[STATE_SIZE];
    viscous->profile.state_at(viscous->profile.data, x, state);
    viscous_entries(viscous->wave, state, values);
}

static FarField end_states(const Wave *wave, FarKind kind) {
    return (FarField){.kind = kind,
                      .Gamma = wave->gamma - 1,
                      .q = wave->q,
                      .nu = wave->nu,
                      .kappa = wave->kappa,
                      .d = wave->d,
                      .tau = {wave->burnt.tau, 1},
                      .e = {wave->burnt.e, wave->e_plus},
                      .rate = wave_rate(wave, wave->burnt.e, NULL),
                      .sound = wave_sound_speed(wave, wave->burnt)};
}

/* About the distance from 0 to the nearest branch point of the fluid's modes, at either end. */
static double slow_range(const Wave *wave) {
    double diffusivity = fmax(wave->nu, wave->kappa), lead = wave_sound_speed(wave, wave->burnt) - 1;
    double lag = 1 - wave_sound_speed(wave, (GasState){1, wave->e_plus});
    return fmin(fmin(lead * lead, 1) * wave->burnt.tau, lag * lag) / (4 * diffusivity);
}

double detonation_time_scale(const Wave *wave) {
    if (wave->inviscid) return wave->half_length;
    return wave->half_length + fmax(fmax(wave->nu, wave->kappa), wave->d) / pow(wave->burnt.tau, 2);
}

double detonation_left_limit(const Wave *wave) {
    /* The slow modes that have changed sides must overlap by less than the profile's decay rate. */
    double c = wave_sound_speed(wave, wave->burnt), overlap = c / (c - 1);
    if (wave->inviscid) return -0.5 * wave_rate(wave, wave->burnt.e, NULL) / overlap;
    return -0.5 * fmin(wave_ends(wave).decay[LEFT] / overlap, fmin(slow_range(wave), 0.25 / wave->d));
}

evs_status viscous_table(const Wave *wave, ProfileView profile, double accuracy, Table *table, Fault *fault) {
    TRY(table_create(table, 7, VISCOUS, LENGTH(VISCOUS), profile.x[0], fault));
    Viscous viscous = {wave, profile};
    for (size_t cell = 1; cell <= profile.cells; cell++)
        TRY(table_fit(table, profile.x[cell], viscous_at, &viscous, accuracy, fault));
    WaveEnds ends = wave_ends(wave);
    for (int side = 0; side < SIDES; side++)
        viscous_entries(wave, ends.state[side], table->limit + side * table->width);
    table->far = end_states(wave, FAR_VISCOUS);
    memcpy(table->far.fast, ends.fluid_rate, sizeof table->far.fast);
    table->far.slow_range = slow_range(wave);
    table->time_scale = detonation_time_scale(wave);
    return EVS_OK;
}

/* (E - lambda a0) A^-1 + lambda / (c - 1) in the variable log z. The shift holds the decaying mode still. */
static const Entry INVISCID[] = {{1, 0, 0, 0}, {1, 0, 1, 0}, {1, 0, 2, 0}, {1, 1, 0, 0}, {1, 1, 1, 0},
                                 {1, 1, 2, 0}, {1, 2, 0, 0}, {1, 2, 1, 0}, {1, 2, 2, 0}, {1, 3, 3, 0},
                                 {0, 2, 0, 0}, {0, 2, 1, 0}, {0, 2, 2, 0}, {0, 2, 3, 0}, {0, 3, 0, 0},
                                 {0, 3, 1, 0}, {0, 3, 2, 0}, {0, 3, 3, 0}};

static void inviscid_at(const void *data, double log_z, double *values) {
    const Wave *wave = data;
    double z = exp(log_z);
    GasState gas = wave_znd_state(wave, z);
    double u = 1 - gas.tau, p_e = (wave->gamma - 1) / gas.tau, p = p_e * gas.e, p_tau = -p / gas.tau;
    double c = wave_sound_speed(wave, gas), rate_e, rate = wave_rate(wave, gas.e, &rate_e),
           shift = 1 / (c - 1);
    for (int column = 0; column < 3; column++) {
        /* The perturbation (tau, u, e) whose flux A W is a unit vector. */
        double mass = column == 0, momentum = column == 1, energy = (column == 2) - u * momentum;
        double du = (momentum + p_tau * mass + p_e * energy) / (c * c - 1), dtau = -du - mass,
               de = p * du - energy;
        double density[3] = {dtau, du, de + u * du};
        for (int row = 0; row < 3; row++)
            values[3 * row + column] = ((row == column ? shift : 0) - density[row]) / rate;
        values[14 + column] = -rate_e / rate * z * de;
    }
    values[9] = (1 + shift) / rate;
    values[17] = 1;
    for (int column = 0; column < 4; column++) values[10 + column] = -wave->q * values[14 + column];
}

evs_status inviscid_table(const Wave *wave, double accuracy, Table *table, Fault *fault) {
    /* Near the CJ limit the state reaches its end value only when z is small against the gap in q. */
    double gap = wave_cj_heat(wave) - wave->q;
    int cells = (int)ceil(8 + log1p(wave->q / gap) - log(accuracy));
    TRY(table_create(table, 4, INVISCID, LENGTH(INVISCID), -cells, fault));
    for (int cell = cells - 1; cell > 0; cell--)
        TRY(table_fit(table, -cell, inviscid_at, wave, accuracy, fault));
    for (int halving = 1; halving <= 4; halving++)
        TRY(table_fit(table, halving < 4 ? -ldexp(1, -halving) : 0, inviscid_at, wave, accuracy, fault));
    inviscid_at(wave, -INFINITY, table->limit);
    table->far = end_states(wave, FAR_INVISCID);
    GasState shocked = wave->neumann;
    double u = 1 - shocked.tau, rate = wave_rate(wave, shocked.e, NULL);
    memcpy(table->far.jump, (double[4]){u, -u, wave->e_plus - shocked.e - u * u / 2, 0},
           sizeof table->far.jump);
    memcpy(table->far.ignition, (double[4]){0, 0, wave->q * rate, -rate}, sizeof table->far.ignition);
    table->time_scale = detonation_time_scale(wave);
    return EVS_OK;
}
