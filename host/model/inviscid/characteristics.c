/* In the Eulerian frame, the perturbed fluxes F obey F' = tau (dR - lambda df0 - i xi df2) along the
 * Lagrangian x. With F = P w, where P holds what each wave does to the conserved quantities f0, that becomes
 * w' = P^-1 ((dR - i xi df2) / speed - P') w - lambda w / speed. */
#include "model/inviscid/characteristics.h"

#include <math.h>
#include <string.h>

enum { MASS, X_MOMENTUM, Y_MOMENTUM, TOTAL_ENERGY, UNBURNT_MASS, CONSERVED };
enum { PLANAR_ENTRIES = 19, ALL_ENTRIES = 24 };

#define ROW(i)                                                                                               \
    {0, i, 0, 0}, {0, i, 1, 0}, {0, i, 2, 0}, {                                                              \
        0, i, 3, 0                                                                                           \
    }
const Entry CHARACTERISTIC_ENTRIES[ALL_ENTRIES] = {ROW(0),       ROW(1),       ROW(2),       ROW(3),
                                                   {1, 1, 1, 0}, {1, 2, 2, 0}, {1, 3, 3, 0}, {1, 4, 4, 0},
                                                   {0, 4, 0, 0}, {0, 4, 1, 0}, {0, 0, 4, 0}, {0, 1, 4, 0}};

size_t characteristic_entry_count(const Wave *wave) {
    return wave->wavenumber > 0 ? ALL_ENTRIES : PLANAR_ENTRIES;
}

/* The state at one place. */
typedef struct {
    double Gamma, z, tau, e;
    double velocity, sound, enthalpy; /* Eulerian */
    double speed[WAVES];              /* Lagrangian, against the wave */
    double heat[WAVES];               /* what each wave does to e */
} Local;

static Local local_at(const Wave *wave, double z) {
    GasState gas = wave_znd_state(wave, z);
    double lead = wave_znd_lead(wave, z), Gamma = wave->gamma - 1, work = Gamma * gas.e * gas.tau;
    return (Local){Gamma,
                   z,
                   gas.tau,
                   gas.e,
                   -gas.tau,
                   (1 + lead) * gas.tau,
                   wave->gamma * gas.e + gas.tau * gas.tau / 2,
                   .speed = {lead, -2 - lead, -1, -1, -1},
                   .heat = {work, work, -gas.e * gas.tau}};
}

/* P^-1 */
static void decompose(const Local *at, const double change[CONSERVED], double amplitudes[WAVES]) {
    double U = at->velocity;
    double compression = at->Gamma *
                         (change[TOTAL_ENERGY] - U * change[X_MOMENTUM] + U * U / 2 * change[MASS]) /
                         (at->sound * at->sound);
    double motion = (change[X_MOMENTUM] - U * change[MASS]) / at->sound;
    amplitudes[WAVE_FORWARD] = (compression + motion) / 2;
    amplitudes[WAVE_BACKWARD] = (compression - motion) / 2;
    amplitudes[WAVE_ENTROPY] = change[MASS] - compression;
    amplitudes[WAVE_REACTANT] = change[UNBURNT_MASS] - at->z * change[MASS];
    amplitudes[WAVE_SHEAR] = change[Y_MOMENTUM];
}

/* A column of P' in log z. The acoustic waves change f0 by (1, U +- a, 0, H +- U a, z), and the entropy wave
 * by (1, U, 0, U^2 / 2, z). The other two columns are constant. */
static void basis_rhs(const Wave *wave, const Local *at, int which, double slope[CONSERVED]) {
    memset(slope, 0, CONSERVED * sizeof *slope);
    if (which > WAVE_ENTROPY) return;
    double lead = at->speed[WAVE_FORWARD], U = at->velocity;
    double dU = at->z > 0 ? at->Gamma * wave->q * at->z / (at->tau * lead * (lead + 2)) : 0;
    double de = -dU * (at->Gamma * wave->e_plus + 1 - 2 * at->tau) / at->Gamma,
           da = at->sound * de / (2 * at->e);
    double sign = (which == WAVE_FORWARD) - (which == WAVE_BACKWARD);
    slope[X_MOMENTUM] = dU + sign * da;
    slope[TOTAL_ENERGY] =
        U * dU + (which == WAVE_ENTROPY ? 0 : wave->gamma * de + sign * (dU * at->sound + U * da));
    slope[UNBURNT_MASS] = at->z;
}

/* dR - i xi df2 for one wave. */
static void source(const Wave *wave, const Local *at, int which, double rate, double rate_e,
                   double change[CONSERVED]) {
    double unburnt = which <= WAVE_ENTROPY ? at->z : which == WAVE_REACTANT, xi = wave->wavenumber;
    double burning = rate * unburnt + rate_e * at->z * at->heat[which] / at->tau;
    double sideways = which == WAVE_SHEAR ? xi : 0;
    change[MASS] = sideways;
    change[X_MOMENTUM] = sideways * at->velocity;
    change[Y_MOMENTUM] = which <= WAVE_BACKWARD ? -xi * at->sound * at->sound : 0;
    change[TOTAL_ENERGY] = sideways * at->enthalpy + wave->q * burning;
    change[UNBURNT_MASS] = sideways * at->z - burning;
}

void characteristic_entries(const void *data, double log_z, double *values) {
    const Wave *wave = data;
    Local at = local_at(wave, exp(log_z));
    double rate_e, rate = wave_rate(wave, at.e, &rate_e), columns[WAVES][WAVES];
    for (int which = 0; which < WAVES; which++) {
        double change[CONSERVED], slope[CONSERVED];
        source(wave, &at, which, rate, rate_e, change);
        basis_rhs(wave, &at, which, slope);
        for (int i = 0; i < CONSERVED; i++) change[i] = change[i] / (at.speed[which] * rate) - slope[i];
        decompose(&at, change, columns[which]);
    }
    for (size_t i = 0; i < characteristic_entry_count(wave); i++) {
        Entry entry = CHARACTERISTIC_ENTRIES[i];
        values[i] = entry.power ? (1 / at.speed[WAVE_FORWARD] - 1 / at.speed[entry.row]) / rate
                                : columns[entry.column][entry.row];
    }
}

double characteristic_shift(const Wave *wave, double log_z) {
    Local at = local_at(wave, exp(log_z));
    return 1 / (at.speed[WAVE_FORWARD] * wave_rate(wave, at.e, NULL));
}

/* lambda [f0] + i xi [f2] + R, where [h] is h ahead less h behind. The factor gives D the normalisation in
 * which the Lagrangian adjoint's energy component is 1 at minus infinity. */
void characteristic_shock(const Wave *wave, double jump[WAVES], double ignition[WAVES]) {
    Local at = local_at(wave, 1);
    double rho = 1 / at.tau, burning = rho * wave_rate(wave, at.e, NULL);
    double ahead = wave->e_plus + 0.5, behind = rho * (at.e + at.tau * at.tau / 2);
    decompose(
        &at, (double[CONSERVED]){[MASS] = 1 - rho, [TOTAL_ENERGY] = ahead - behind, [UNBURNT_MASS] = 1 - rho},
        jump);
    decompose(&at,
              (double[CONSERVED]){[Y_MOMENTUM] = wave->wavenumber * at.Gamma * (wave->e_plus - rho * at.e),
                                  [TOTAL_ENERGY] = wave->q * burning,
                                  [UNBURNT_MASS] = -burning},
              ignition);
    double factor = 2 * wave->gamma * wave->burnt.e;
    for (int i = 0; i < WAVES; i++) {
        jump[i] *= factor;
        ignition[i] *= factor;
    }
}

void characteristic_physical(const Wave *wave, double log_z, const double complex amplitudes[WAVES],
                             double complex physical[WAVES]) {
    Local at = local_at(wave, exp(log_z));
    double complex size[WAVES];
    for (int i = 0; i < WAVES; i++) size[i] = amplitudes[i] / (at.tau * at.speed[i]);
    physical[0] = -at.tau * at.tau * (size[WAVE_FORWARD] + size[WAVE_BACKWARD] + size[WAVE_ENTROPY]);
    physical[1] = at.tau * at.sound * (size[WAVE_FORWARD] - size[WAVE_BACKWARD]);
    physical[2] = at.tau * size[WAVE_SHEAR];
    physical[3] = 0;
    for (int i = 0; i < WAVES; i++) physical[3] += at.heat[i] * size[i];
    physical[4] = at.tau * size[WAVE_REACTANT];
}
