#include "study/family.h"

#include "base/suggest.h"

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
    return tol * fmax(1, fabs(value)) /
           fabs(axis->logarithmic ? value * log(axis->to / axis->from) : axis->to - axis->from);
}

evs_status family_add_axis(Family *family, const char *key, double from, double to, Fault *fault) {
    Axis axis = {.from = from, .to = to};
    if (family->axis_count && same_key(family->axes[0].key, key))
        return FAIL(fault, EVS_BAD_INPUT, "%s is varied twice", key);
    TRY(family->recipe->ops->vary(family->recipe, key, from, to, &axis.key, fault));
    family->axes[family->axis_count++] = axis;
    return EVS_OK;
}

void family_free(Family *family) {
    problem_free(&family->problem);
    recipe_free(&family->recipe);
}

void family_report(const Family *family, double fraction) {
    if (family->progress.report) family->progress.report(family->progress.user, fraction);
}

evs_status family_make(const Family *family, const double place[2], Model **model, Fault *fault) {
    double values[MAX_AXES] = {0};
    for (size_t i = 0; i < size_min(family->axis_count, MAX_AXES); i++)
        values[i] = axis_value(&family->axes[i], place[i]);
    return family->recipe->ops->make(family->recipe, values, model, fault);
}

void family_blame(const Family *family, const double place[2], Fault *fault) {
    for (size_t i = family->axis_count; i-- > 0;)
        fault_prefix(fault, "%s%s = %.9g%s", i ? "" : "at ", family->axes[i].key,
                     axis_value(&family->axes[i], place[i]), i + 1 == family->axis_count ? ": " : ", ");
}

evs_status family_check(Family *family, Fault *fault) {
    enum { STEPS = 16 };
    /* The ends come first, so that the message names a value that the user gave. */
    for (int i = 0; i <= STEPS; i++)
        for (int j = 0; j <= (family->axis_count > 1 ? STEPS : 0); j++) {
            double place[2] = {(double)((i + STEPS) % (STEPS + 1)) / STEPS,
                               (double)((j + STEPS) % (STEPS + 1)) / STEPS};
            SCOPED_BY(model_free) Model *model = NULL;
            evs_status status = family_make(family, place, &model, fault);
            if (!status) status = model_check_left(model, region_bounds(&family->region).a0, fault);
            if (status) family_blame(family, place, fault);
            TRY(status);
            family->needs_kato |= model->needs_kato;
        }
    return EVS_OK;
}

evs_status family_move(Family *family, const double place[2], Fault *fault) {
    Model *model = NULL;
    evs_status status = family_make(family, place, &model, fault);
    /* A solver that strays outside the valid parameters has failed, but the user's input was good. */
    if (status) return status == EVS_BAD_INPUT ? EVS_UNRESOLVED : status;
    SCOPED_BY(problem_free) Problem last = family->problem;
    family->problem = (Problem){.engine = family->engine, .model = model};
    return problem_start_from(&family->problem, &last, fault);
}

double family_scale(const Family *family) {
    return 1 / family->problem.model->time_scale;
}

/* Makes a box symmetric about the real axis. */
static Region mirrored(Region box) {
    double height = fmax(box.b1, -box.b0);
    return region_box(box.a0, box.a1, -height, height);
}

/* A zero on the edge of a region that we chose is no reason to fail, so the edge moves and the search
 * repeats. */
static const double SHRINKINGS[] = {1, 0.71, 0.37};

static bool worth_repeating(const Family *family, evs_status status) {
    return status == EVS_UNRESOLVED && family->problem.resolutions.count;
}

evs_status family_watch(Family *family, const double place[2], Want want, Spectrum *spectrum, Fault *fault) {
    TRY(family_move(family, place, fault));
    const Region *region = &family->region;
    Region box = mirrored(region_bounds(region));
    double room = box.a0 - family->problem.model->left_limit;
    evs_status status = EVS_OK;
    for (size_t i = 0; i < LENGTH(SHRINKINGS) && (!i || worth_repeating(family, status)); i++) {
        double margin = SHRINKINGS[i] * 0.35 * family_scale(family),
               left = fmin(margin, SHRINKINGS[i] * 0.9 * room);
        spectrum_free(spectrum);
        *spectrum = (Spectrum){.problem = &family->problem, .tol = family->tol, .want = want};
        if (region->polar && !region_is_round(region))
            spectrum->region = region_half_annulus(-left, 0, region->a1 + left + margin);
        else
            spectrum->region = region_box(box.a0 - left, box.a1 + margin, box.b0 - margin, box.b1 + margin);
        status = spectrum_find(spectrum, fault);
    }
    return status;
}

evs_status family_look(Family *family, const double place[2], double complex centre, double radius, int level,
                       Spectrum *spectrum, Fault *fault) {
    TRY(family_move(family, place, fault));
    double limit = family->problem.model->left_limit;
    evs_status status = EVS_OK;
    for (size_t i = 0; i < LENGTH(SHRINKINGS) && (!i || worth_repeating(family, status)); i++) {
        double reach = SHRINKINGS[i] * radius, left = fmax(creal(centre) - reach, SHRINKINGS[i] * limit);
        Region box =
            region_box(left, fmax(creal(centre), left) + reach, cimag(centre) - reach, cimag(centre) + reach);
        spectrum_free(spectrum);
        *spectrum = (Spectrum){.problem = &family->problem,
                               .region = box.b0 < reach / 4 ? mirrored(box) : box,
                               .tol = family->tol,
                               .level = level,
                               .want = WANT_UNCHECKED,
                               .cluster = 1e-2 * radius};
        status = spectrum_find(spectrum, fault);
    }
    return status;
}
