#include "model/mixture/burnt.h"

#include "numerics/eigenvalues.h"
#include "numerics/resolvent.h"

#include <lapacke.h>
#include <math.h>

/* Sound is tried at frequencies from the first to the second, in the table's unit, each 3 times the last. */
static const double SLOWEST = 1e-7, FASTEST = 1e7;
/* Growth below this fraction is what is left of the reactions where the profile ends. */
static const double NEUTRAL = 1e-6;

static double sound_forcing(const Local *local, int i) {
    return local->v * local->v * (local->p * local->r_e[i] - local->r_v[i]);
}

static double complex sound_squared_at(const Local *local, double complex s) {
    int m = local->species;
    double complex matrix[MAX_SPECIES * MAX_SPECIES], response[MAX_SPECIES], sum = local->sound_squared;
    lapack_int pivots[MAX_SPECIES];
    for (int i = 0; i < m; i++) {
        for (int j = 0; j < m; j++) matrix[i * m + j] = (i == j ? s : 0) - local->r_y[i][j];
        response[i] = local->p_y[i];
    }
    if (LAPACKE_zgesv_work(LAPACK_COL_MAJOR, m, 1, matrix, m, pivots, response, m)) return NAN;
    for (int i = 0; i < m; i++) sum += response[i] * sound_forcing(local, i);
    return sum;
}

static bool relaxes(const Local *local) {
    int m = local->species;
    double complex matrix[MAX_SPECIES * MAX_SPECIES], rates[MAX_SPECIES];
    for (int i = 0; i < m * m; i++) matrix[i] = local->r_y[i / m][i % m];
    bool decays = real_eigenvalues(m, matrix, rates);
    for (int i = 0; i < m && decays; i++) decays = creal(rates[i]) < NEUTRAL;
    return decays;
}

evs_status burnt_sound_speed(const Local *local, double *speed, Fault *fault) {
    if (!relaxes(local))
        return FAIL(fault, EVS_UNRESOLVED,
                    "the burnt gas is not in a stable equilibrium, so no wave is stable");
    for (int rung = 0; SLOWEST * pow(3, rung) < FASTEST; rung++)
        if (!(cimag(sound_squared_at(local, I * SLOWEST * pow(3, rung))) > -NEUTRAL * local->sound_squared))
            return FAIL(fault, EVS_UNRESOLVED,
                        "the burnt gas amplifies sound, so no wave is stable; rates that obey detailed "
                        "balance would damp it");
    *speed = sqrt(creal(sound_squared_at(local, SLOWEST)));
    return EVS_OK;
}

static evs_status reduce_relaxation(const Local *local, double *numbers, Fault *fault) {
    int m = local->species;
    SCOPED_BY(resolvent_free) Resolvent resolvent = {0};
    TRY(resolvent_create(&resolvent, m, 1, m + RELAXATION_SUMS, fault));
    for (int i = 0; i < m; i++) {
        for (int j = 0; j < m; j++)
            resolvent_m(&resolvent, i)[j] = (i == j) * RELAXATION_CENTRE - local->r_y[j][i];
        resolvent_n(&resolvent, i)[i] = resolvent_c(&resolvent, i)[i] = 1;
        resolvent_b(&resolvent, i)[0] = local->p_y[i];
        resolvent_c(&resolvent, m + SUM_FOR_SOUND)[i] = sound_forcing(local, i);
        resolvent_c(&resolvent, m + SUM_FOR_HEAT)[i] = local->r_e[i];
        resolvent_c(&resolvent, m + SUM_FOR_MASS)[i] = local->y[i];
    }
    resolvent_reduce(&resolvent, numbers);
    return EVS_OK;
}

evs_status burnt_add_far_field(const Linearised *system, Table *table, Fault *fault) {
    int n = table->n;
    Local local;
    linearised_local(system, system->wave->zone.last, &local);
    linearised_entries(system, &local, table->limit);
    double time = system->units.length / system->units.speed, gap = local.sound_squared - local.u * local.u;
    table->far = (FarField){FAR_RELAXING, .wavenumber = system->wavenumber,
                            .burnt = {local.species, time, local.v, local.u, local.p_e, gap},
                            .numbers = (size_t)2 * n +
                                       resolvent_numbers(local.species, 1, local.species + RELAXATION_SUMS)};
    table->ends[LEFT].chart[0] = FLUX_OF_ENERGY;
    NEW(table->far_numbers, table->far.numbers, fault);
    linearised_shock(system, table->far_numbers);
    TRY(table_add_wall(table, RIGHT, 1, fault));
    for (int i = 0; i < 2 * n; i++) table->ends[RIGHT].wall[i] = table->far_numbers[i];
    /* Relaxation moves the branch point left. Without it, it lies on the axis. */
    double height = system->wavenumber * sqrt(gap);
    if (cabs(sound_squared_at(&local, I * fmax(height, SLOWEST)) - local.sound_squared) < NEUTRAL * gap)
        table->branch_height = height / time;
    return reduce_relaxation(&local, table->far_numbers + (ptrdiff_t)2 * n, fault);
}
