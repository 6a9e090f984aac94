/* The 7 by 7 matrix G of docs/method/viscous.md, entry by entry, and the table of it or of the transverse
 * one. */
#include "model/viscous/coefficients.h"

#include "model/gas/detonation.h"
#include "model/viscous/transverse.h"

#include <math.h>
#include <string.h>

static const Entry VISCOUS[] = {{1, 0, 0, 0}, {1, 0, 4, 0}, {1, 1, 4, 0}, {1, 2, 4, 0}, {1, 2, 5, 0},
                                {1, 3, 6, 0}, {0, 2, 5, 0}, {0, 2, 6, 0}, {0, 3, 5, 0}, {0, 3, 6, 0},
                                {0, 4, 0, 0}, {0, 4, 1, 0}, {0, 4, 4, 0}, {0, 4, 5, 0}, {0, 5, 0, 0},
                                {0, 5, 1, 0}, {0, 5, 2, 0}, {0, 5, 4, 0}, {0, 5, 5, 0}, {0, 6, 0, 0},
                                {0, 6, 3, 0}, {0, 6, 4, 0}, {0, 6, 6, 0}};

static void viscous_entries(const Wave *wave, const double *state, double *values) {
    double slope[STATE_SIZE], rate_e, rate = wave_rate(wave, state[ENERGY], &rate_e);
    wave_rhs(wave, state, slope, NULL);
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

static void entries_at_state(const Wave *wave, const double *state, double *values) {
    (wave->wavenumber > 0 ? transverse_entries : viscous_entries)(wave, state, values);
}

static void viscous_at(const void *data, double x, double *values) {
    const Profile *profile = data;
    double state[STATE_SIZE];
    profile_at(profile, x, state);
    entries_at_state(&profile->wave, state, values);
}

double viscous_slow_range(const Wave *wave) {
    double diffusivity = fmax(wave->nu, wave->kappa), lead = wave_sound_speed(wave, wave->burnt) - 1;
    double lag = 1 - wave_sound_speed(wave, (GasState){1, wave->e_plus});
    return fmin(fmin(lead * lead, 1) * wave->burnt.tau, lag * lag) / (4 * diffusivity);
}

evs_status viscous_table(const Profile *profile, double accuracy, Table *table, Fault *fault) {
    const Wave *wave = &profile->wave;
    bool planar = wave->wavenumber == 0;
    TRY(planar ? table_create(table, 7, VISCOUS, LENGTH(VISCOUS), profile->x[0], fault)
               : table_create(table, 9, TRANSVERSE_ENTRIES, TRANSVERSE_ENTRY_COUNT, profile->x[0], fault));
    /* Few cells are halved, so this room spares copying. */
    RESERVE(table->coefficients, profile->cells * TABLE_TERMS * table->width, fault);
    for (size_t cell = 1; cell <= profile->cells; cell++)
        TRY(table_fit(table, profile->x[cell], viscous_at, profile, accuracy, fault));
    WaveEnds ends = wave_ends(wave);
    for (int side = 0; side < SIDES; side++)
        entries_at_state(wave, ends.state[side], table->limit + side * table->width);
    table->far = detonation_far_field(wave, planar ? FAR_VISCOUS : FAR_TRANSVERSE);
    memcpy(table->far.fast, ends.fluid_rate, sizeof table->far.fast);
    table->far.slow_range = viscous_slow_range(wave);
    /* The fluxes but for that of mass on the left, and the diffusing variables on the right. */
    for (int i = 0, k = table->n / 2; i < k; i++) {
        table->ends[LEFT].chart[i] = 1 + i;
        table->ends[RIGHT].chart[i] = 1 + k + i;
    }
    return EVS_OK;
}
