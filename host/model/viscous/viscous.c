/* The viscous detonation as a model. It keeps the profiles that it has solved, each the start of the next. */
#include "model/viscous/viscous.h"

#include "model/viscous/coefficients.h"
#include "model/viscous/transverse.h"

#include <string.h>

/* The profile's fraction of a level's accuracy. D is sensitive to it, because the flame's position is. */
static const double PROFILE_FRACTION = 2e-3;
/* However loose the tolerance, a rougher profile than this may misplace a thin flame. */
static const double ROUGHEST_PROFILE = 1e-7;
/* Rounding allows no finer one than this. */
static const double FINEST_PROFILE = 4e-15;

typedef struct {
    Detonation detonation;
    Profile near; /* a similar wave's profile, if it has cells */
    LIST(Profile) profiles;
} Viscous;

static void release(Model *model) {
    Viscous *viscous = (Viscous *)model;
    for (size_t i = 0; i < viscous->profiles.count; i++) profile_free(&viscous->profiles.at[i]);
    free(viscous->profiles.at);
    profile_free(&viscous->near);
}

static evs_status start_from(Model *model, const Model *near, Fault *fault) {
    const Viscous *other = (const Viscous *)near;
    const Profile *profile = other->profiles.count ? other->profiles.at : &other->near;
    return profile->cells ? profile_copy(&((Viscous *)model)->near, profile, fault) : EVS_OK;
}

/* Odd and even levels keep distinct meshes at both limits. */
static double profile_accuracy(AccuracyLevel precision) {
    bool odd = precision.level % 2;
    return fmin(PROFILE_FRACTION * precision.accuracy, ROUGHEST_PROFILE * (odd ? 0.3 : 1)) +
           FINEST_PROFILE * (odd ? 1 : 2);
}

/* The profile is the model's own, and stays where it is until the next call. */
static evs_status solved_profile(Viscous *viscous, AccuracyLevel precision, const Profile **profile,
                                 Fault *fault) {
    double accuracy = profile_accuracy(precision);
    size_t known = viscous->profiles.count;
    for (size_t i = 0; i < known; i++) {
        *profile = &viscous->profiles.at[i];
        if ((*profile)->accuracy == accuracy) return EVS_OK;
    }
    RESERVE(viscous->profiles, known + 1, fault);
    const Profile *near = known                 ? &viscous->profiles.at[known - 1]
                          : viscous->near.cells ? &viscous->near
                                                : NULL;
    SCOPED_BY(profile_free) Profile solved = {0};
    TRY(profile_solve(&viscous->detonation.wave, accuracy, near, &solved, fault));
    viscous->profiles.at[viscous->profiles.count++] = solved;
    solved = (Profile){0};
    *profile = &viscous->profiles.at[known];
    return EVS_OK;
}

static evs_status tabulate(Model *model, AccuracyLevel precision, Table *table, Fault *fault) {
    const Profile *profile;
    TRY(solved_profile((Viscous *)model, precision, &profile, fault));
    return viscous_table(profile, table_accuracy(precision.accuracy), table, fault);
}

/* The time that gas spends in the viscous layer. */
static double layer_time(const Wave *wave) {
    return fmax(fmax(wave->nu, wave->kappa), wave->d) / pow(wave->burnt.tau, 2);
}

/* Heat that diffuses forward may pull the flame up to the shock, far inside the inviscid half length. */
static evs_status outer_bound(Model *model, const Table *table, OuterBound *bound, Fault *fault) {
    const Profile *profile = ((const Viscous *)model)->profiles.at;
    size_t flame = 0;
    (void)table;
    (void)fault;
    while (flame + 1 < profile_points(profile) && profile->state[flame][REACTANT] < 0.5) flame++;
    const Wave *wave = &profile->wave;
    double runaway = 0;
    for (size_t i = 0; i < profile_points(profile); i++)
        runaway =
            fmax(runaway, wave_runaway_rate(wave, profile->state[i][ENERGY], profile->state[i][REACTANT]));
    *bound = outer_bound_of_echo(fabs(profile_point_x(profile, flame)) + layer_time(wave),
                                 wave_glancing_height(wave), runaway);
    return EVS_OK;
}

static evs_status add_profile(Model *model, AccuracyLevel precision, Record *record, Fault *fault) {
    const Profile *profile;
    TRY(solved_profile((Viscous *)model, precision, &profile, fault));
    json_t *rows = record_put(record, record->root, "rows", json_array());
    detonation_add_znd_rows(record, record_put(record, record->root, "znd", json_array()), &profile->wave);
    /* The collocation points and those halfway between, so that plain interpolation of the rows is good. */
    for (size_t i = 0; i < 2 * profile_points(profile) - 1; i++) {
        double state[STATE_SIZE],
            x = (profile_point_x(profile, i / 2) + profile_point_x(profile, (i + 1) / 2)) / 2;
        profile_at(profile, x, state);
        detonation_add_state(record, rows, &profile->wave, x, state);
    }
    detonation_add_distances((const Detonation *)model, record, rows);
    detonation_add_distances((const Detonation *)model, record, json_object_get(record->root, "znd"));
    return EVS_OK;
}

static evs_status make_physical(Model *model, AccuracyLevel precision, Shape *shape, Fault *fault) {
    const Profile *profile;
    TRY(solved_profile((Viscous *)model, precision, &profile, fault));
    for (size_t i = 0; i < shape->points; i++) {
        double complex *unknowns = shape->values + i * shape->stride;
        /* In one dimension the first unknown is -(tau + u), and the last three are u, e and z. */
        double complex physical[5] = {-unknowns[0] - unknowns[4], unknowns[4], unknowns[5], unknowns[6]};
        double state[STATE_SIZE];
        profile_at(profile, shape->x[i], state);
        if (profile->wave.wavenumber > 0) transverse_physical(state, unknowns, physical);
        memcpy(unknowns, physical, sizeof physical);
    }
    detonation_finish_shape(&profile->wave, shape);
    return EVS_OK;
}

/* The slow modes that have changed sides may overlap by half the profile's decay rate, and lambda may go
 * halfway to the nearest branch point of the fluid's modes or the reactant's. */
static double left_limit(const Wave *wave) {
    double c = wave_sound_speed(wave, wave->burnt), overlap = c / (c - 1);
    return -0.5 * fmin(wave_ends(wave).decay[LEFT] / overlap, fmin(viscous_slow_range(wave), 0.25 / wave->d));
}

/* With a wavenumber, the acoustic modes have branch points just left of the axis, as far as sound at their
 * wavevector is damped. Their heights are known only roughly. On the real axis, the stable acoustic mode
 * meets the entropy mode at -tau xi. */
static void add_transverse_limits(const Wave *wave, Model *model) {
    const double height_error = 0.1;
    double tau = wave->burnt.tau, xi = wave->wavenumber, c = wave_sound_speed(wave, wave->burnt);
    double height = xi * tau * sqrt(c * c - 1), squared_wavevector = xi * xi * c * c / (c * c - 1);
    double damping = tau / 2 * (wave->nu + wave->kappa * (1 - 1 / wave->gamma)) * squared_wavevector;
    double half_width = height_error * height + damping / 2;
    model->k = 4;
    model->zero_at_origin = false;
    model->left_limit =
        fmax(detonation_limit_near_branch(model->left_limit, height, height_error), -tau * xi / 2);
    model->excluded = (Band){fmax(height - half_width, 0), height + half_width};
    model->excluded_beyond = -damping / 2;
}

evs_status viscous_create(const WaveParams *params, const Wave *wave, Model **model, Fault *fault) {
    static const ModelOps OPS = {.tabulate = tabulate,
                                 .describe = detonation_describe,
                                 .outer_bound = outer_bound,
                                 .release = release,
                                 .start_from = start_from,
                                 .profile = add_profile,
                                 .flame_distance = detonation_flame_distance,
                                 .physical = make_physical};
    Viscous *viscous;
    NEW(viscous, 1, fault);
    viscous->detonation =
        (Detonation){{&OPS, .k = 3, .has_default_region = true, .zero_at_origin = true, .exportable = true,
                      .time_scale = wave->half_length + layer_time(wave),
                      .damped_beyond = 1 / fmin(fmin(wave->nu, wave->kappa), wave->d),
                      .left_limit = left_limit(wave), .top_level = TOP_LEVEL},
                     *params,
                     *wave};
    *model = &viscous->detonation.model;
    if (wave->wavenumber > 0) add_transverse_limits(wave, *model);
    return EVS_OK;
}
