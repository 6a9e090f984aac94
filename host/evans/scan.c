/* Raises the level until a sample of the nodes agrees with the next one, and then evaluates all of them. */
#include "evans/scan.h"

#include "base/point.h"
#include "evans/bands.h"
#include "evans/extent.h"
#include "model/far/modes.h"

/* The nodes of a batch that are checked, and the points at which a constant factor may be fixed. */
enum { SAMPLES = 48, PIVOTS = 3 };
/* Two values may differ by this fraction of the tolerance, since a ratio of values has the errors of both. */
static const double ALLOWED_FRACTION = 0.4;
/* A node is next to a zero if D changes by this many tolerances over one tolerance in lambda. */
static const double STEEP = 30;

typedef struct {
    Scan *scan;
    Problem *problem;
    Bands bands;
} Job;

static AccuracyLevel values_precision(double tol, int level) {
    AccuracyLevel precision = accuracy_level(tol, level);
    precision.for_values = true;
    return precision;
}

/* A search's plan divides out the zero at the origin, so that is put back. Two such plans differ by a factor,
 * but must agree on the angle between the frames, which `angles` asks for in place of D. */
static evs_status evaluate_up_to_factor(const Job *job, AccuracyLevel precision, bool angles,
                                        const Point *nodes, size_t count, Point *values, const Plan **plan,
                                        Fault *fault) {
    Engine *engine = job->problem->engine;
    Discretisation *discretisation;
    Span span = {.count = count};
    precision.for_values = false;
    TRY(problem_discretisation(job->problem, precision, &discretisation, fault));
    TRY(discretisation_evaluator(discretisation, engine, FOR_ZEROS, job->scan->modes, job->bands.radius[0],
                                 &span.evaluator, fault));
    *plan = &span.evaluator->plan;
    Evaluator bare = *span.evaluator;
    Engine host = engine_on_host(engine);
    bare.plan.bare = true;
    if (angles) span.evaluator = &bare;
    TRY(engine_values(angles ? &host : engine, &span, 1, nodes, NULL, values, fault));
    for (size_t i = 0; i < count && bare.plan.nearest > 0; i++) {
        double complex lambda = moved_off_origin(*plan, nodes[i]);
        values[i] = to_point(
            principal(from_point(values[i]) + clog(angles ? lambda / (lambda - bare.plan.origin) : lambda)));
    }
    return EVS_OK;
}

/* `plans` is as in bands_values. */
static evs_status evaluate(const Job *job, AccuracyLevel precision, const Point *nodes, size_t count,
                           Point *values, const Plan *plans[BANDS], Fault *fault) {
    Engine *engine = job->problem->engine;
    Discretisation *discretisation;
    if (job->scan->up_to_factor)
        return evaluate_up_to_factor(job, precision, false, nodes, count, values, plans, fault);
    TRY(problem_discretisation(job->problem, precision, &discretisation, fault));
    const Basis *basis = problem_basis(job->problem);
    if (basis->is_pointwise)
        return bands_values(&job->bands, engine, discretisation, job->scan->modes, nodes, count, values,
                            plans, fault);
    Evaluator *evaluator;
    TRY(discretisation_evaluator(discretisation, engine, FOR_VALUES, job->scan->modes, job->bands.radius[0],
                                 &evaluator, fault));
    plans[0] = &evaluator->plan;
    return basis->values(engine, evaluator, &job->scan->anchor, nodes, count, values, fault);
}

/* The value with any zero at the origin divided out, which is finite there too. */
static double complex divided(const Plan *plan, Point node, Point value) {
    if (plan->nearest == 0) return from_point(value);
    return from_point(value) - clog(moved_off_origin(plan, node));
}

/* What two levels are compared by. */
static evs_status evaluate_divided(const Job *job, AccuracyLevel precision, const Point *nodes, size_t count,
                                   Point *values, Fault *fault) {
    const Plan *plans[BANDS] = {NULL};
    bool by_angles = job->scan->up_to_factor;
    TRY(by_angles ? evaluate_up_to_factor(job, precision, true, nodes, count, values, plans, fault)
                  : evaluate(job, precision, nodes, count, values, plans, fault));
    for (size_t i = 0; i < count; i++) {
        values[i] = to_point(divided(plans[band_of(&job->bands, nodes[i])], nodes[i], values[i]));
        /* An angle's phase depends on the frames' bases. */
        if (by_angles) values[i].im = 0;
    }
    return EVS_OK;
}

typedef LIST(Point) Points;

/* The pivots, an even spread, the extremes, and every node left of the axis, where the errors of a continued
 * D grow. */
static evs_status pick_sample(const Job *job, const Point *nodes, size_t count, const Extent *extent,
                              Points *sample, Fault *fault) {
    size_t stride = 1 + (count - 1) / SAMPLES;
    /* The reference chooses its steps anew for each node, so one node's error says nothing of the next one's.
     */
    if (!engine_backend(job->problem->engine)->uses_plans) stride = 1;
    for (int i = 0; i < PIVOTS; i++)
        PUSH(*sample,
             to_point(from_point(job->scan->anchor) *
                      (job->problem->model->has_numeric_far_field ? 1 : cexp(0.7 * I * i))),
             fault);
    for (size_t i = 0; i < count; i += stride) PUSH(*sample, nodes[i], fault);
    if (stride == 1) return EVS_OK;
    for (size_t i = 0; i < count && extent->box.a0 < 0 && !job->problem->model->has_numeric_far_field; i++)
        if (nodes[i].re < 0) PUSH(*sample, nodes[i], fault);
    PUSH(*sample, extent->largest, fault);
    PUSH(*sample, extent->smallest, fault);
    PUSH(*sample, extent->highest, fault);
    return EVS_OK;
}

static evs_status check_finite(const Point *nodes, const Point *values, size_t count, Fault *fault) {
    for (size_t i = 0; i < count; i++)
        if (!(values[i].re < INFINITY) || isnan(values[i].im))
            return FAIL(fault, EVS_UNRESOLVED,
                        "D could not be computed at lambda = %.6g%+.6gi: its far-field modes could not be "
                        "followed there",
                        nodes[i].re, nodes[i].im);
    return EVS_OK;
}

/* Next to a zero, the tolerance applies to the zero's position. Whether it is met there, by how D changes
 * over that distance. */
static evs_status explained_by_zero(const Job *job, int level, Point node, double complex coarse,
                                    bool *explained, Fault *fault) {
    double tol = job->scan->tol;
    Point pair[2] = {node, {node.re + tol * model_unit(job->problem->model), node.im}}, values[2] = {{0}};
    TRY(evaluate_divided(job, values_precision(tol, level), pair, 2, values, fault));
    double complex fine = from_point(values[0]), moved = from_point(values[1]);
    double change = cabs(1 - cexp(fine - moved));
    *explained = change > STEEP * tol && cabs(cexp(coarse - moved) - cexp(fine - moved)) < change;
    return EVS_OK;
}

/* The logarithm of the constant factor between two values. A real model's D is real on the real axis. */
static double complex log_factor(const Model *model, Point value, Point other) {
    if (model->has_numeric_far_field) return 0;
    return model->is_complex ? principal(from_point(value) - from_point(other)) : value.re - other.re;
}

/* Compares two approximations of D on the sample. A constant factor in a charted D carries no information, so
 * it is fixed at the pivot that is furthest from a zero. `pin` gets the rougher one's value there. */
static evs_status compare(const Job *job, const Points *sample, AccuracyLevel rougher, AccuracyLevel better,
                          bool *agree, Pin *pin, Fault *fault) {
    const Scan *scan = job->scan;
    SCOPED Point *coarse = NULL;
    NEW(coarse, 2 * sample->count, fault);
    Point *fine = coarse + sample->count;
    /* The finer plan is the one that may be refused. */
    for (int step = 2; step-- > 0;) {
        TRY(evaluate_divided(job, step ? better : rougher, sample->at, sample->count, step ? fine : coarse,
                             fault));
        TRY(check_finite(sample->at, step ? fine : coarse, sample->count, fault));
    }
    size_t pivot = scan->pin.pivot;
    for (size_t i = 1; i < PIVOTS && !scan->delivered; i++) pivot = fine[i].re > fine[pivot].re ? i : pivot;
    *pin = (Pin){pivot, coarse[pivot]};
    double complex constant =
        scan->up_to_factor ? 0 : log_factor(job->problem->model, coarse[pivot], fine[pivot]);
    *agree = true;
    for (size_t i = PIVOTS; i < sample->count && *agree; i++) {
        double complex aligned = from_point(coarse[i]) - constant;
        double error = cabs(principal(aligned - from_point(fine[i])));
        /* A data error is exaggerated already. */
        if (error <= (rougher.perturbation ? 1 : ALLOWED_FRACTION) * scan->tol) continue;
        *agree = false;
        if (rougher.level) TRY(explained_by_zero(job, better.level, sample->at[i], aligned, agree, fault));
        if (!*agree)
            fault_write(fault, "two resolutions give values of D that differ by %.1e at lambda = %.6g%+.6gi",
                        error, sample->at[i].re, sample->at[i].im);
    }
    return EVS_OK;
}

static evs_status check_data_errors(const Job *job, const Points *sample, Fault *fault) {
    const Model *model = job->problem->model;
    AccuracyLevel best = values_precision(job->scan->tol, job->scan->level + 1), varied = best;
    for (varied.perturbation = 1; varied.perturbation <= MAX_DATA_ERROR_KINDS; varied.perturbation++) {
        bool agree;
        Pin pin;
        if (model_data_error_size(model, varied.perturbation, best, job->bands.radius[0]) == 0) continue;
        TRY(compare(job, sample, varied, best, &agree, &pin, fault));
        if (agree) continue;
        fault_append(fault, ", because %s", model_data_error_cause(model, varied.perturbation));
        return EVS_UNRESOLVED;
    }
    return EVS_OK;
}

/* The modes for nodes in the box that belong to the same D as those at `home`. */
static evs_status choose_modes(Problem *problem, double tol, Point home, Region box, ModeChoice *modes,
                               Fault *fault) {
    Discretisation *discretisation;
    TRY(problem_discretisation(problem, values_precision(tol, 0), &discretisation, fault));
    Domain domain = {box, region_of_point(home), .analytic = false};
    return model_choose_modes(problem->model, &discretisation->table, &domain, modes, fault);
}

/* Whether the far field splits at the anchor as it does at the first node, and all the way between. */
static bool serves_as_anchor(const Scan *scan, Problem *problem, Point anchor, Point first,
                             ModeChoice at_first) {
    Region between = region_box(fmin(anchor.re, first.re), fmax(anchor.re, first.re), fmin(0, first.im),
                                fmax(0, first.im));
    Discretisation *discretisation;
    ModeChoice there;
    Fault ignored = {0};
    return !problem_discretisation(problem, values_precision(scan->tol, 0), &discretisation, &ignored) &&
           !model_choose_modes(problem->model, &discretisation->table,
                               &(Domain){between, region_of_point(anchor), .analytic = true}, &there,
                               &ignored) &&
           !there.continued && there.k == at_first.k;
}

/* The problem fixes the anchor, so that ratios of D do not depend on how the nodes are divided between calls.
 * A real one keeps D real on the real axis. */
static evs_status set_anchor(Scan *scan, Problem *problem, Point first, Fault *fault) {
    /* Inside the smallest plan, which reaches 1 / time_scale. */
    const double fraction = 0.9;
    enum { RUNGS_BEHIND = 8 };
    double scale = 1 / problem->model->time_scale;
    scan->anchor = (Point){fraction * scale, 0};
    if (!problem->model->has_numeric_far_field) return EVS_OK;
    ModeChoice here;
    Discretisation *discretisation;
    TRY(problem_discretisation(problem, values_precision(scan->tol, 0), &discretisation, fault));
    const Table *table = &discretisation->table;
    if (table->ends[LEFT].wall && table->ends[RIGHT].wall) return EVS_OK;
    TRY(choose_modes(problem, scan->tol, first, region_of_point(first), &here, fault));
    if (here.continued) {
        EssentialVerdict essential;
        TRY(far_judge_essential(problem->model, table, scale, &essential, fault));
        if (essential.growth > essential.neutral) scan->anchor.re += essential.growth;
        if (scan->anchor.re > here.edge) return EVS_OK;
    }
    /* A part of the plane behind the essential spectrum has a D of its own. */
    for (int rung = 0; rung < RUNGS_BEHIND && !here.continued; rung++) {
        scan->anchor.re = -ldexp(fraction * scale, 2 * rung);
        if (serves_as_anchor(scan, problem, scan->anchor, first, here)) return EVS_OK;
    }
    scan->anchor = first;
    return EVS_OK;
}

static evs_status deliver(const Job *job, const Point *nodes, size_t count, const Extent *extent, Pin pin,
                          Point *values, Fault *fault) {
    const Scan *scan = job->scan;
    const Plan *plans[BANDS];
    TRY(evaluate(job, values_precision(scan->tol, scan->level), nodes, count, values, plans, fault));
    TRY(check_finite(nodes, values, count, fault));
    /* The kernels move the nodes that are next to a zero at the origin. */
    const Plan *innermost = plans[band_of(&job->bands, extent->smallest)];
    double moved = innermost->nearest * innermost->nearest;
    for (size_t i = 0; i < count && point_norm2(extent->smallest) < moved; i++) {
        double complex lambda = from_point(nodes[i]);
        if (point_norm2(nodes[i]) < moved)
            values[i] = to_point(
                principal(divided(innermost, nodes[i], values[i]) + log(cabs(lambda)) + I * carg(lambda)));
    }
    double complex offset =
        scan->up_to_factor ? 0 : log_factor(job->problem->model, scan->pin.value, pin.value);
    for (size_t i = 0; i < count && offset != 0; i++)
        values[i] = to_point(principal(from_point(values[i]) + offset));
    return EVS_OK;
}

static evs_status lay_bands(Job *job, ScanOptions options, const Extent *extent, const Point *nodes,
                            size_t count, Fault *fault) {
    Scan *scan = job->scan;
    bool is_pointwise =
        problem_basis(job->problem)->is_pointwise && engine_backend(job->problem->engine)->uses_plans;
    double radius = sqrt(fmax(point_norm2(scan->anchor), point_norm2(extent->largest)));
    if (!scan->delivered) scan->up_to_factor = options.allows_factor && is_pointwise;
    if (scan->up_to_factor) {
        if (!scan->delivered) scan->radius = fmax(radius, options.reach);
        job->bands = (Bands){{scan->radius}};
        return radius <= (1 + 1e-12) * scan->radius
                   ? EVS_OK
                   : FAIL(fault, EVS_BAD_INPUT,
                          "|lambda| = %.6g is beyond %.6g, for which the factor was fixed; set "
                          "expected_radius before the first call",
                          radius, scan->radius);
    }
    /* Halving an earlier batch's radius gives plans that are there already. */
    radius = radius < scan->radius ? ldexp(scan->radius, -ilogb(scan->radius / radius)) : radius;
    scan->radius = fmax(scan->radius, radius);
    job->bands = is_pointwise ? bands_choose(radius, sqrt(point_norm2(extent->smallest)), nodes, count)
                              : (Bands){{radius}};
    return EVS_OK;
}

evs_status scan_values(Scan *scan, Problem *problem, ScanOptions options, const Point *nodes, size_t count,
                       Point *values, Fault *fault) {
    Extent extent = {0};
    double tol = options.tol;
    if (count) TRY(extent_find(problem->model, nodes, count, &extent, fault));
    TRY(engine_choose(problem->engine, (double)count, fault));
    if (!count) return EVS_OK;
    if (scan->tol != tol || (scan->up_to_factor && !options.allows_factor)) *scan = (Scan){.tol = tol};
    Scan trial = *scan;
    if (!scan->delivered) TRY(set_anchor(&trial, problem, nodes[0], fault));
    TRY(choose_modes(problem, tol, trial.anchor, extent.box, &trial.modes, fault));
    Job job = {&trial, problem, {{0}}};
    TRY(lay_bands(&job, options, &extent, nodes, count, fault));
    SCOPED Points sample = {0};
    TRY(pick_sample(&job, nodes, count, &extent, &sample, fault));
    Pin pin = {0};
    for (;; trial.level++) {
        bool agree = false;
        evs_status status = compare(&job, &sample, values_precision(tol, trial.level),
                                    values_precision(tol, trial.level + 1), &agree, &pin, fault);
        if (status != EVS_UNRESOLVED || !fault->too_coarse) TRY(status);
        if (agree) break;
        bool is_fixed = trial.up_to_factor && trial.delivered;
        if (is_fixed || trial.level == problem->model->top_level || !level_exists(tol, trial.level + 2)) {
            fault_append(fault, "; try a looser tolerance, or other points");
            return EVS_UNRESOLVED;
        }
    }
    if (!trial.delivered) trial.pin = pin;
    TRY(check_data_errors(&job, &sample, fault));
    TRY(deliver(&job, nodes, count, &extent, pin, values, fault));
    trial.delivered = true;
    *scan = trial;
    return EVS_OK;
}
