/* The table has a cell for each of the reaction zone's, and takes implicit steps throughout. */
#include "model/mixture/mixture.h"

#include "model/gas/detonation.h"
#include "model/mixture/burnt.h"
#include "model/mixture/parts.h"

#include <math.h>

/* The accuracy of the wave that the model is made with. It also serves the second level of the usual
 * tolerance. */
static const double FIRST_ACCURACY = 3e-8;
/* D is normalised behind the flame, where a fixed boundary is stable and so gives it no poles. Each level
 * does that this fraction further out, so that a pole would make the levels disagree. */
static const double TAIL_STRIDE = 0.2;
/* The excluded band reaches this fraction beyond the branch points of frozen and of equilibrium sound. */
static const double BRANCH_GAP = 0.02;
/* A pole must lie this many times further left than a region may reach. */
static const double POLE_CLEARANCE = 1.2;
/* A wave whose D goes less far left than this, in its own scale, counts as sonic. */
static const double LEAST_ROOM = 2e-3;

static void entries_at(const void *data, double x, double *values) {
    const Linearised *system = data;
    double state[MAX_STATE];
    Local local;
    zone_at(&system->wave->zone, -x * system->units.length, state, NULL);
    linearised_local(system, state, &local);
    linearised_entries(system, &local, values);
}

static evs_status fill_table(const Linearised *system, Table *table, Fault *fault) {
    const Numbers *breaks = &system->wave->zone.x;
    int n = linearised_order(system);
    SCOPED Entry *entries = NULL;
    NEW(entries, (size_t)2 * n * n, fault);
    TRY(table_create(table, n, entries, linearised_list_entries(system, entries),
                     -zone_length(&system->wave->zone) / system->units.length, fault));
    /* The zone has chosen its cells, and halving one could only resolve its error. */
    for (size_t i = breaks->count - 1; i-- > 0;)
        TRY(table_fit(table, 0 - breaks->at[i] / system->units.length, entries_at, system, INFINITY, fault));
    table->has_slow_mode = true;
    return burnt_add_far_field(system, table, fault);
}

static evs_status tabulate(Model *model, AccuracyLevel precision, Table *table, Fault *fault) {
    const Mixture *mixture = (const Mixture *)model;
    Linearised system = mixture->system;
    SCOPED_BY(steady_free) SteadyWave own = {0};
    if (precision.level != 1 || precision.accuracy < FIRST_ACCURACY) {
        TRY(steady_solve(&mixture->ahead, &mixture->cj, mixture->overdrive, precision.accuracy, &own, fault));
        system.wave = &own;
    }
    TRY(fill_table(&system, table, fault));
    double start = mixture->features.flame_end / system.units.length *
                   (1 + (precision.for_values ? 0 : TAIL_STRIDE * precision.level));
    table->tail_start = fmin(start, -table->x.at[0] / 2);
    return EVS_OK;
}

/* The largest rate at which a rise of pressure, at a fixed volume, feeds itself through the reactions. A
 * stage that is driven by radicals has none, and its thermicity tells how fast it is. */
static double flame_rate(const Mixture *mixture) {
    const double thermicities = 10;
    const Zone *zone = &mixture->wave.zone;
    double runaway = 0;
    for (size_t i = 0; i < zone->x.count; i++) {
        double state[MAX_STATE], feedback = 0;
        Local local;
        zone_at(zone, zone->x.at[i], state, NULL);
        linearised_local(&mixture->system, state, &local);
        for (int j = 0; j < local.species; j++) feedback += local.p_y[j] * local.r_e[j];
        runaway = fmax(runaway, feedback / local.p_e);
    }
    Units units = mixture->system.units;
    return fmax(runaway * units.speed / units.length, thermicities * mixture->features.peak_thermicity);
}

static evs_status outer_bound(Model *model, const Table *table, OuterBound *bound, Fault *fault) {
    (void)table;
    (void)fault;
    const Mixture *mixture = (const Mixture *)model;
    *bound = outer_bound_of_echo(model->time_scale, mixture->wavenumber * mixture->features.glancing_speed,
                                 flame_rate(mixture));
    return EVS_OK;
}

static double flame_distance(const Model *model) {
    const ZoneFeatures *features = &((const Mixture *)model)->features;
    /* A gas may react fastest at the shock itself, or release most of its heat in a long tail. */
    return fmax(features->induction_length, fmin(features->exothermic_length, features->half_length));
}

static void release(Model *model) {
    Mixture *mixture = (Mixture *)model;
    steady_free(&mixture->wave);
    if (mixture->gas.release) mixture->gas.release(mixture->gas.user);
}

/* Left of the axis the entropy wave outgrows the sound. D goes on until that is half the tail's own decay. */
static evs_status set_limits(Mixture *mixture, Fault *fault) {
    Model *model = &mixture->model;
    double unit = mixture->system.units.speed, speed;
    Local local;
    linearised_local(&mixture->system, mixture->wave.zone.last, &local);
    TRY(burnt_sound_speed(&local, &speed, fault));
    double u = local.u * unit, slow = mixture->equilibrium_sound = fmax(speed * unit, u),
           fast = sqrt(local.sound_squared) * unit;
    model->left_limit = -0.5 * mixture->features.tail_rate * u * (slow - u) / slow;
    if (mixture->wavenumber > 0) {
        model->excluded = (Band){(1 - BRANCH_GAP) * mixture->wavenumber * sqrt(slow * slow - u * u),
                                 (1 + BRANCH_GAP) * mixture->wavenumber * sqrt(fast * fast - u * u)};
        model->left_limit = detonation_limit_near_branch(model->left_limit, model->excluded.to, BRANCH_GAP);
    }
    /* At lambda = -wavenumber u the sound wave is the shear wave too, and D has a pole. */
    if (mixture->wavenumber * u < -POLE_CLEARANCE * model->left_limit) model->excluded.from = 0;
    model->has_sonic_tail = -model->left_limit * model->time_scale < LEAST_ROOM;
    return EVS_OK;
}

static evs_status solve_first_wave(Mixture *mixture, Fault *fault) {
    steady_free(&mixture->wave);
    TRY(steady_solve(&mixture->ahead, &mixture->cj, mixture->overdrive, FIRST_ACCURACY, &mixture->wave,
                     fault));
    return cj_check(&mixture->ahead, &mixture->cj, &mixture->wave.zone, &mixture->cj_is_exact, fault);
}

static evs_status solve(Mixture *mixture, const double *ahead, Fault *fault) {
    if (!(mixture->overdrive >= 1 && isfinite(mixture->overdrive)))
        return FAIL(
            fault, EVS_BAD_INPUT,
            "overdrive = %g is out of range: it must be at least 1, since no steady wave is slower than CJ",
            mixture->overdrive);
    if (!(mixture->wavenumber >= 0 && isfinite(mixture->wavenumber)))
        return FAIL(fault, EVS_BAD_INPUT, "wavenumber = %g is out of range: it must be at least 0",
                    mixture->wavenumber);
    TRY(ahead_create(&mixture->gas, ahead, &mixture->ahead, fault));
    TRY(cj_find(&mixture->ahead, &mixture->cj, fault));
    evs_status status = solve_first_wave(mixture, fault);
    /* Where reactions compete, a CJ speed that is too low may be all that chokes the wave. */
    bool is_choked = status == EVS_UNRESOLVED && mixture->wave.zone.end == ZONE_CHOKED;
    if (is_choked || (!status && !mixture->cj_is_exact)) {
        TRY(cj_refine(&mixture->ahead, &mixture->cj, fault));
        status = solve_first_wave(mixture, fault);
    }
    TRY(status);
    TRY(steady_features(&mixture->wave, &mixture->features, fault));
    double state[MAX_STATE], p;
    Units units = {mixture->features.half_length, .volume = mixture->wave.neumann[STATE_V]};
    steady_at(&mixture->wave, 0, state, &p, &units.speed);
    mixture->system = (Linearised){&mixture->wave, units, mixture->wavenumber * units.length};
    mixture->model.time_scale = mixture->features.half_time;
    return set_limits(mixture, fault);
}

evs_status mixture_create(evs_gas gas, const double *ahead, double overdrive, double wavenumber,
                          Model **model, Fault *fault) {
    static const ModelOps OPS = {.tabulate = tabulate,
                                 .describe = mixture_describe,
                                 .outer_bound = outer_bound,
                                 .release = release,
                                 .profile = mixture_profile,
                                 .flame_distance = flame_distance,
                                 .removed_growth = mixture_removed_growth,
                                 .physical = mixture_physical};
    Mixture *mixture = memory_new(1, sizeof *mixture);
    if (!mixture && gas.release) gas.release(gas.user);
    if (!mixture) return FAIL_MEMORY(fault);
    *mixture = (Mixture){{&OPS, .k = 1, .zero_at_origin = wavenumber == 0, .has_relative_tolerance = true,
                          .top_level = TOP_LEVEL - 1},
                         gas,
                         .overdrive = overdrive,
                         .wavenumber = wavenumber};
    *model = &mixture->model;
    evs_status status = solve(mixture, ahead, fault);
    if (status) model_free(model);
    return status;
}
