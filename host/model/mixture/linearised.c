/* In these variables the stiff rates appear only in the species' rows, with constant stoichiometry. So an
 * error in the table stays within the fast reactions, where it does no harm. The energy is counted from the
 * wave's constant total enthalpy. */
#include "model/mixture/linearised.h"

#include <math.h>
#include <string.h>

int linearised_order(const Linearised *system) {
    return FLUX_OF_SHEAR + (system->wavenumber > 0) + system->wave->line.ahead->gas->species;
}

void linearised_local(const Linearised *system, const double *state, Local *local) {
    const evs_gas *gas = system->wave->line.ahead->gas;
    ptrdiff_t size = gas_size(gas);
    Properties properties;
    if (!gas_properties(gas, state, &properties)) memset(&properties, -1, sizeof properties); /* NaN */
    double volume = system->units.volume, speed = system->units.speed, energy = speed * speed,
           pressure = energy / volume, time = system->units.length / speed;
    const double *of_p = properties.derivatives, *of_e = of_p + size;
    double p_e = of_p[STATE_THETA] / of_e[STATE_THETA];
    local->species = gas->species;
    local->v = state[STATE_V] / volume;
    local->u = system->wave->line.mass_flux * state[STATE_V] / speed;
    local->p = properties.values[PROPERTY_P] / pressure;
    local->p_e = p_e * volume;
    local->p_v = (of_p[STATE_V] - p_e * of_e[STATE_V]) * volume / pressure;
    local->sound_squared = (local->p * local->p_e - local->p_v) * local->v * local->v;
    for (int i = 0; i < gas->species; i++) {
        const double *of_r = properties.derivatives + (FIRST_SPECIES + i) * size;
        double r_e = of_r[STATE_THETA] / of_e[STATE_THETA];
        local->y[i] = state[FIRST_SPECIES + i];
        local->r[i] = properties.values[FIRST_SPECIES + i] * time;
        local->p_y[i] = (of_p[FIRST_SPECIES + i] - p_e * of_e[FIRST_SPECIES + i]) / pressure;
        local->r_e[i] = r_e * energy * time;
        local->r_v[i] = (of_r[STATE_V] - r_e * of_e[STATE_V]) * volume * time;
        for (int j = 0; j < gas->species; j++)
            local->r_y[i][j] = (of_r[FIRST_SPECIES + j] - r_e * of_e[FIRST_SPECIES + j]) * time;
    }
}

/* Adds `by_y` times the species' changes to a row. A species changes by (W_Y - Y W_mass) / m. */
static void add_species(const Local *local, int n, const double *by_y, double factor, double *row) {
    factor *= local->v / local->u;
    for (int i = 0; i < local->species; i++) {
        row[n - local->species + i] += factor * by_y[i];
        row[FLUX_OF_MASS] -= factor * by_y[i] * local->y[i];
    }
}

void linearised_responses(const Local *local, int n, Responses *responses) {
    double v = local->v, u = local->u, m = u / v, softness = v * v / (u * u - local->sound_squared);
    /* The changes of e + p dv, and of p + m^2 v. */
    double heat[MAX_SLOW_ORDER] = {[FLUX_OF_ENERGY] = 1 / m, [FLUX_OF_MASS] = u * v, [FLUX_OF_MOMENTUM] = -v},
           impulse[MAX_SLOW_ORDER] = {[FLUX_OF_MASS] = -2 * u, [FLUX_OF_MOMENTUM] = 1};
    for (int j = 0; j < n; j++) responses->v[j] = softness * (impulse[j] - local->p_e * heat[j]);
    add_species(local, n, local->p_y, -softness, responses->v);
    for (int j = 0; j < n; j++) {
        responses->e[j] = heat[j] - local->p * responses->v[j];
        responses->p[j] = impulse[j] - m * m * responses->v[j];
    }
}

static bool has_entry(const Linearised *system, int power, int row, int column) {
    bool is_fluid = row<FLUX_OF_SHEAR, is_shear = system->wavenumber> 0 && column == FLUX_OF_SHEAR;
    return power ? !is_shear || row == column : !is_fluid || is_shear;
}

size_t linearised_list_entries(const Linearised *system, Entry *entries) {
    int n = linearised_order(system);
    size_t count = 0;
    for (int row = 0; row < n; row++)
        for (int power = 0; power < 2; power++)
            for (int column = 0; column < n; column++)
                if (has_entry(system, power, row, column)) entries[count++] = (Entry){power, row, column, 0};
    return count;
}

double linearised_removed_growth(const Linearised *system, const Local *local) {
    return system->units.length / system->units.speed / (sqrt(local->sound_squared) - local->u);
}

/* One row of W' = (sources - lambda densities) W. The shear flux is stored divided by i, so all are real. */
static void fill_row(const Linearised *system, const Local *local, const Responses *responses, int row,
                     double *sources, double *densities) {
    int n = linearised_order(system), own = row - (n - local->species);
    double v = local->v, u = local->u, xi = system->wavenumber;
    /* How much of this row's quantity a unit of mass carries. */
    double carried = own >= 0 ? local->y[own] : row == FLUX_OF_MASS ? 1 : row == FLUX_OF_MOMENTUM ? u : 0;
    for (int j = 0; j < n; j++) {
        sources[j] = own >= 0 ? ((local->r_v[own] - local->r[own] / v) * responses->v[j] +
                                 local->r_e[own] * responses->e[j]) /
                                    v
                     : row == FLUX_OF_SHEAR ? -xi * responses->p[j]
                                            : 0;
        densities[j] = row == FLUX_OF_ENERGY     ? -responses->p[j]
                       : row == FLUX_OF_MOMENTUM ? 0
                                                 : -carried * responses->v[j] / (v * v);
    }
    if (xi > 0) sources[FLUX_OF_SHEAR] += xi * carried / u;
    if (row == FLUX_OF_MOMENTUM)
        densities[FLUX_OF_MASS] = 1;
    else if (row != FLUX_OF_MASS)
        densities[row] += 1 / u;
    if (own < 0) return;
    densities[FLUX_OF_MASS] -= carried / u;
    add_species(local, n, local->r_y[own], 1 / v, sources);
}

void linearised_entries(const Linearised *system, const Local *local, double *values) {
    int n = linearised_order(system);
    double time = system->units.length / system->units.speed;
    Responses responses = {0};
    linearised_responses(local, n, &responses);
    for (int row = 0; row < n; row++) {
        double sources[MAX_SLOW_ORDER] = {0}, densities[MAX_SLOW_ORDER] = {0};
        fill_row(system, local, &responses, row, sources, densities);
        for (int column = 0; column < n; column++)
            if (has_entry(system, 0, row, column)) *values++ = -sources[column];
        for (int column = 0; column < n; column++)
            if (has_entry(system, 1, row, column))
                *values++ =
                    time * densities[column] + (row == column ? linearised_removed_growth(system, local) : 0);
    }
}

void linearised_shock(const Linearised *system, double *frame) {
    const Ahead *ahead = system->wave->line.ahead;
    const Units *units = &system->units;
    int n = linearised_order(system);
    Local local;
    linearised_local(system, system->wave->neumann, &local);
    double *slope = memset(frame + n, 0, n * sizeof *frame), time = units->length / units->speed,
           density_jump = 1 / local.v - units->volume / ahead->state[STATE_V],
           pressure_jump = local.p - ahead->p * units->volume / (units->speed * units->speed);
    memset(frame, 0, n * sizeof *frame);
    slope[FLUX_OF_ENERGY] = -time * pressure_jump;
    slope[FLUX_OF_MASS] = time * density_jump;
    if (system->wavenumber > 0) frame[FLUX_OF_SHEAR] = system->wavenumber * pressure_jump;
    for (int i = 0; i < local.species; i++) {
        frame[n - local.species + i] = -local.r[i] / local.v;
        slope[n - local.species + i] = time * density_jump * local.y[i];
    }
}
