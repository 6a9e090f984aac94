/* The 9 by 9 eigenvalue problem for perturbations that go as exp(lambda t + i xi y). It is written in the
 * Eulerian frame of the wave, and multiplied by tau to keep the Lagrangian x. docs/method/transverse.md has
 * the equations. */
#include "model/viscous/transverse.h"

#include <string.h>

/* The unknowns, as in kernels/evaluate/far_transverse.h. */
enum { MASS_FLUX, X_FLUX, Y_FLUX, ENERGY_FLUX, REACTANT_FLUX, X_SPEED, Y_SPEED, HEAT, FUEL, ORDER };

/* clang-format off */
#define AT(power, row, column) {power, row, column, 0}
const Entry TRANSVERSE_ENTRIES[TRANSVERSE_ENTRY_COUNT] = {
    AT(1, 0, 0), AT(1, 0, 5), AT(1, 1, 0), AT(1, 2, 6), AT(1, 3, 0), AT(1, 3, 5), AT(1, 3, 7),
    AT(1, 4, 0), AT(1, 4, 5), AT(1, 4, 8),
    AT(0, 0, 6),
    AT(0, 1, 2),
    AT(0, 2, 0), AT(0, 2, 1), AT(0, 2, 5), AT(0, 2, 6), AT(0, 2, 7),
    AT(0, 3, 0), AT(0, 3, 2), AT(0, 3, 5), AT(0, 3, 6), AT(0, 3, 7), AT(0, 3, 8),
    AT(0, 4, 0), AT(0, 4, 5), AT(0, 4, 6), AT(0, 4, 7), AT(0, 4, 8),
    AT(0, 5, 0), AT(0, 5, 1), AT(0, 5, 5), AT(0, 5, 6), AT(0, 5, 7),
    AT(0, 6, 2), AT(0, 6, 5), AT(0, 6, 6),
    AT(0, 7, 0), AT(0, 7, 1), AT(0, 7, 3), AT(0, 7, 5), AT(0, 7, 7),
    AT(0, 8, 0), AT(0, 8, 4), AT(0, 8, 5), AT(0, 8, 8)};
/* clang-format on */

/* The steady flow, with its derivatives in the Eulerian X. The mass flux is -1. */
typedef struct {
    double tau, rho, U, e, z, pressure, energy;
    double U_slope, z_slope, rate, rate_e;
} Flow;

static Flow flow_at(const Wave *wave, const double *state) {
    double slope[STATE_SIZE], tau = state[TAU], e = state[ENERGY];
    wave_rhs(wave, state, slope, NULL);
    Flow flow = {tau,
                 1 / tau,
                 -tau,
                 e,
                 state[REACTANT],
                 (wave->gamma - 1) * e / tau,
                 e + tau * tau / 2,
                 .U_slope = -slope[TAU] / tau,
                 .z_slope = slope[REACTANT] / tau};
    flow.rate = wave_rate(wave, e, &flow.rate_e);
    return flow;
}

/* The derivatives in X of the unknowns `w`: plain + lambda times_lambda. */
static void derivatives(const Wave *wave, const Flow *f, const double w[ORDER], double plain[ORDER],
                        double times_lambda[ORDER]) {
    double xi = wave->wavenumber, nu = wave->nu, mu = wave->shear * nu, u = w[X_SPEED], v = w[Y_SPEED];
    double density = (w[MASS_FLUX] - f->rho * u) / f->U;
    double pressure = (wave->gamma - 1) * (f->e * density + f->rho * w[HEAT]);
    double burning = f->rate * (f->rho * w[FUEL] + f->z * density) + f->rho * f->rate_e * f->z * w[HEAT];
    /* The fluxes' definitions, solved for the stresses and the gradients in them. */
    double push = w[X_FLUX] - f->U * w[MASS_FLUX] + u, shear_stress = -v - w[Y_FLUX];
    plain[X_SPEED] = (pressure - push + (nu - 2 * mu) * xi * v) / nu;
    plain[Y_SPEED] = shear_stress / mu - xi * u;
    plain[HEAT] = (f->energy * w[MASS_FLUX] - w[HEAT] - f->U * u + f->U * push +
                   (f->pressure - nu * f->U_slope) * u - w[ENERGY_FLUX]) /
                  wave->kappa;
    plain[FUEL] =
        ((f->z * w[MASS_FLUX] - w[FUEL] - w[REACTANT_FLUX]) / wave->d - density * f->z_slope) * f->tau;
    /* The conservation laws: what flows sideways, and what reacts. */
    double sideways_stress = (nu - 2 * mu) * plain[X_SPEED] - nu * xi * v;
    double carried = f->rho * f->energy + f->pressure - (nu - 2 * mu) * f->U_slope;
    plain[MASS_FLUX] = xi * f->rho * v;
    plain[X_FLUX] = xi * w[Y_FLUX];
    plain[Y_FLUX] = -xi * (pressure - sideways_stress);
    plain[ENERGY_FLUX] =
        xi * (carried * v - shear_stress * f->U) - wave->kappa * xi * xi * w[HEAT] + wave->q * burning;
    plain[REACTANT_FLUX] = xi * f->rho * (f->z * v - wave->d * xi * w[FUEL]) - burning;
    memset(times_lambda, 0, ORDER * sizeof *times_lambda);
    times_lambda[MASS_FLUX] = -density;
    times_lambda[X_FLUX] = -w[MASS_FLUX];
    times_lambda[Y_FLUX] = -f->rho * v;
    times_lambda[ENERGY_FLUX] = -f->energy * density - f->rho * (w[HEAT] + f->U * u);
    times_lambda[REACTANT_FLUX] = -f->z * density - f->rho * w[FUEL];
}

void transverse_entries(const Wave *wave, const double *state, double *values) {
    Flow flow = flow_at(wave, state);
    double columns[2][ORDER][ORDER];
    for (int column = 0; column < ORDER; column++) {
        double unit[ORDER] = {0};
        unit[column] = 1;
        derivatives(wave, &flow, unit, columns[0][column], columns[1][column]);
    }
    for (int i = 0; i < TRANSVERSE_ENTRY_COUNT; i++) {
        Entry entry = TRANSVERSE_ENTRIES[i];
        values[i] = flow.tau * columns[entry.power][entry.column][entry.row];
    }
}

void transverse_physical(const double *state, const double complex *unknowns, double complex physical[5]) {
    double tau = state[TAU];
    physical[0] = tau * unknowns[MASS_FLUX] - unknowns[X_SPEED];
    memcpy(physical + 1, unknowns + X_SPEED, 4 * sizeof *unknowns);
}
