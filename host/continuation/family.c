/* A family's axes, the checks on its ranges, and its model at each parameter point. */
#include "continuation/family.h"

#include <limits.h>
#include <string.h>

/* Parameter points at which nothing special is likely to happen. */
static const double ODD_PLACES[][2] = {{0.382, 0.707}, {0.854, 0.146}, {0.091, 0.449}};
/* Fractions of the scale of lambda: the first disc in which symmetry zeros are counted, and the size below
 * which they are not told apart, which would cost much and show only the table's error. */
static const double SYMMETRY_DISC = 0.173, SYMMETRY_CLUSTER = 2e-3;
/* The checks on the two sides of a neutral point reach this far beyond the ranges. */
static const double OVERSTEP = 2e-3;
/* A range that is smaller than this is in odd units, and the tolerance is relative to it. */
static const double TINY_RANGE = 1e-3;
/* In the scale of lambda, an inner radius that keeps clear of a multiple zero at the origin. */
static const double INNER_RADIUS = 1e-3;
enum { CHECKED_STEPS = 16, SYMMETRY_ATTEMPTS = 3 };

double axis_value(const Axis *axis, double coordinate) {
    if (coordinate == 1) return axis->to;
    if (axis->logarithmic) return axis->from * pow(axis->to / axis->from, coordinate);
    return axis->from + coordinate * (axis->to - axis->from);
}

double axis_coordinate(const Axis *axis, double value) {
    if (axis->logarithmic) return log(value / axis->from) / log(axis->to / axis->from);
    return (value - axis->from) / (axis->to - axis->from);
}

double axis_tolerance(const Axis *axis, double coordinate, double tol) {
    double value = axis_value(axis, coordinate);
    double unit = fmin(1, fmax(fabs(axis->from), fabs(axis->to)) / TINY_RANGE);
    return tol * fmax(unit, fabs(value)) /
           fabs(axis->logarithmic ? value * log(axis->to / axis->from) : axis->to - axis->from);
}

evs_status family_add_axis(Family *family, const char *key, double from, double to, Fault *fault) {
    Axis axis = {.from = from, .to = to};
    TRY(family->factory->ops->vary(family->factory, key, from, to, &axis.key, fault));
    if (family->axis_count && !strcmp(family->axes[0].key, axis.key))
        return FAIL(fault, EVS_BAD_INPUT, "%s is varied twice", key);
    family->axes[family->axis_count++] = axis;
    return EVS_OK;
}

evs_status family_add_wavenumbers(Family *family, Fault *fault) {
    Axis *range = &family->wavenumbers;
    if (!range->key) return EVS_OK;
    for (size_t i = 0; i < size_min(family->axis_count, MAX_AXES); i++)
        if (!strcmp(family->axes[i].key, range->key))
            return FAIL(fault, EVS_BAD_INPUT,
                        "the wavenumber is varied, so it cannot have a range of its own too");
    return family->factory->ops->vary(family->factory, range->key, range->from, range->to, &range->key,
                                      fault);
}

void family_forget(Family *family) {
    for (int i = 0; i < WARM_STARTS; i++) model_free(&family->warm_starts[i].model);
    free(family->humps.at);
}

void family_free(Family *family) {
    family_forget(family);
    factory_free(&family->factory);
}

void family_report(const Family *family, double fraction) {
    if (family->progress.report) family->progress.report(family->progress.user, fraction);
}

evs_status family_make(const Family *family, const double place[2], double wavenumber, Model **model,
                       Fault *fault) {
    double values[MAX_VARIED] = {0};
    values[size_min(family->axis_count, MAX_AXES)] = axis_value(&family->wavenumbers, wavenumber);
    for (size_t i = 0; i < size_min(family->axis_count, MAX_AXES); i++)
        values[i] = axis_value(&family->axes[i], place[i]);
    return family->factory->ops->make(family->factory, values, model, fault);
}

void family_blame(const Family *family, const double place[2], Fault *fault) {
    for (size_t i = family->axis_count; i-- > 0;)
        fault_prefix(fault, "%s%s = %.9g%s", i ? "" : "at ", family->axes[i].key,
                     axis_value(&family->axes[i], place[i]), i + 1 == family->axis_count ? ": " : ", ");
}

static evs_status check_place(Family *family, const double place[2], Fault *fault) {
    SCOPED_BY(model_free) Model *model = NULL;
    evs_status status = family_make(family, place, 1, &model, fault);
    /* A user's function may have no wave in part of the ranges. */
    if (status == EVS_UNRESOLVED) return EVS_OK;
    if (!status) status = model_check_left(model, &family->region, fault);
    if (status) family_blame(family, place, fault);
    TRY(status);
    family->has_numeric_far_field |= model->has_numeric_far_field;
    family->is_complex |= model->is_complex;
    family->lacks_default_region |= !model->has_default_region;
    family->has_sonic_tail |= model->has_sonic_tail;
    family->has_data_errors |= model->data_errors != NULL;
    family->has_flame |= model->ops->flame_distance != NULL;
    family->unit = fmax(family->unit, model_relative_unit(model));
    if (family->wavenumbers.key && !model->ops->flame_distance)
        return FAIL(fault, EVS_BAD_INPUT, "only a detonation can have a range of wavenumbers");
    return EVS_OK;
}

evs_status family_check(Family *family, Fault *fault) {
    int steps = family->factory->forgiving ? CHECKED_STEPS : 1;
    if (!family->axis_count) return check_place(family, ODD_PLACES[0], fault);
    /* The ends come first, so that the message names a value that the user gave. */
    for (int i = 0; i <= steps; i++)
        for (int j = 0; j <= (family->axis_count > 1 ? steps : 0); j++) {
            double place[2] = {(double)((i + steps) % (steps + 1)) / steps,
                               (double)((j + steps) % (steps + 1)) / steps};
            TRY(check_place(family, place, fault));
        }
    return check_place(family, ODD_PLACES[0], fault);
}

void family_prepare_to_follow(Family *family) {
    /* Looser zeros blur into clusters, and fall on the wrong side of an event. They would save little time.
     */
    const double loosest = 1e-4;
    if (!family->has_data_errors) family->tol = fmin(family->tol, loosest);
}

evs_status family_open(const Family *family, const double place[2], double wavenumber, Problem *problem,
                       Fault *fault) {
    Model *model = NULL;
    if (!family->factory->forgiving && fmax(fabs(place[0] - 0.5), fabs(place[1] - 0.5)) > 0.5 + OVERSTEP)
        return FAIL(fault, EVS_UNRESOLVED, "the search left the ranges");
    evs_status status = family_make(family, place, wavenumber, &model, fault);
    /* A solver that strays outside the valid parameters has failed, but the user's input was good. */
    if (status) return status == EVS_BAD_INPUT ? EVS_UNRESOLVED : status;
    *problem = (Problem){.engine = family->engine, .model = model};
    if (model->is_complex && !family->is_complex)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the problem is complex here, though it is real at the ends of the ranges and in "
                    "between; make it complex throughout");
    return EVS_OK;
}

bool family_holds(const Family *family, double complex z) {
    return region_depth(&family->region, z) >= 0 ||
           (!family->is_complex && region_depth(&family->region, conj(z)) >= 0);
}

Spectrum family_spectrum(const Family *family, Problem *problem, Region region, Want want) {
    Spectrum spectrum = {problem,
                         region,
                         .tol = family->tol,
                         .want = want,
                         .home = &family->region,
                         .symmetry_zeros = family->symmetry_zeros};
    if (family->symmetry_zeros > 1 && problem->model)
        spectrum.cluster = SYMMETRY_CLUSTER / problem->model->time_scale;
    return spectrum;
}

/* How many zeros are at the origin, to within their errors. `count` stays if there is no answer. */
static evs_status count_at_origin(Family *family, const double place[2], int *count, Fault *fault) {
    SCOPED_BY(problem_free) Problem problem = {0};
    TRY(family_open(family, place, 0, &problem, fault));
    double scale = 1 / problem.model->time_scale;
    if (problem.model->zero_at_origin || region_depth(&family->region, 0) < -scale) {
        *count = 0;
        return EVS_OK;
    }
    SCOPED_BY(spectrum_free) Spectrum spectrum = {0};
    evs_status status = EVS_UNRESOLVED;
    for (int attempt = 0; attempt < SYMMETRY_ATTEMPTS && status == EVS_UNRESOLVED; attempt++) {
        spectrum_free(&spectrum);
        spectrum = family_spectrum(family, &problem,
                                   region_disc(0, ldexp(SYMMETRY_DISC * scale, -2 * attempt)), WANT_COUNT);
        spectrum.cluster = SYMMETRY_CLUSTER * scale;
        status = spectrum_find(&spectrum, fault);
    }
    TRY(status);
    *count = 0;
    for (const Zero *zero = spectrum.zeros.at; zero < spectrum.zeros.at + spectrum.zeros.count; zero++)
        if (cabs(zero->z) <= zero->error) *count += zero->multiplicity;
    return EVS_OK;
}

evs_status family_find_symmetry_zeros(Family *family, Fault *fault) {
    int least = INT_MAX;
    for (size_t i = 0; i < LENGTH(ODD_PLACES) && least && family->has_numeric_far_field; i++) {
        int count = INT_MAX;
        evs_status status = count_at_origin(family, ODD_PLACES[i], &count, fault);
        if (status != EVS_UNRESOLVED) TRY(status);
        least = count < least ? count : least;
    }
    family->symmetry_zeros = least == INT_MAX ? 0 : least;
    return EVS_OK;
}

evs_status family_find_radii(Family *family, Fault *fault) {
    enum { PLACES = 3 }; /* along each axis */
    double inner = INFINITY;
    bool ended = true;
    for (int i = 0; i < (int)pow(PLACES, (double)family->axis_count + (family->wavenumbers.key != NULL));
         i++) {
        double place[MAX_VARIED] = {0};
        for (int axis = 0, rest = i; axis < MAX_VARIED; axis++, rest /= PLACES)
            place[axis] = (double)(rest % PLACES) / (PLACES - 1);
        SCOPED_BY(problem_free) Problem problem = {.engine = family->engine};
        HighFrequencies own;
        evs_status status =
            family_make(family, place, place[size_min(family->axis_count, MAX_AXES)], &problem.model, fault);
        if (!status) status = half_plane_bound(&problem, family->tol, &own, fault);
        /* A range may hold values for which there is no wave. */
        if (status == EVS_UNRESOLVED) continue;
        TRY(status);
        inner = fmin(inner, INNER_RADIUS / problem.model->time_scale);
        ended &= own.ended;
        if (own.radius > family->high_frequencies.radius) family->high_frequencies = own;
    }
    family->high_frequencies.ended = ended;
    family->region = region_half_annulus(0, inner, family->high_frequencies.radius);
    return isfinite(inner) ? EVS_OK : EVS_UNRESOLVED;
}
