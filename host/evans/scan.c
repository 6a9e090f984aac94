/* Raises the level until a sample of the nodes agrees with the next one, and then evaluates all of them. */
#include "evans/scan.h"

#include "base/point.h"
#include "evans/kato.h"

/* A band of |lambda| gets a plan of its own if it has enough nodes to repay making one. */
enum { BANDS = 6, BAND_WORTH = 1500 };
/* The nodes of a batch that are checked, the points at which a constant factor may be fixed, and the nodes
 * that a thread takes at a time. */
enum { SAMPLES = 48, PIVOTS = 3, SLICE = 4096 };
/* In the model's unit of lambda. */
static const double MAX_RADIUS = 1e8;
/* Two values may differ by this share of the tolerance, since a ratio of values has the errors of both. */
static const double ALLOWED_SHARE = 0.4;
/* A node is next to a zero if D changes by this many tolerances over one tolerance in lambda. */
static const double STEEP = 30;
/* A real anchor must be right of the essential spectrum by this share of the first node's height. */
static const double NEAR_EDGE = 1e-9;

typedef struct {
    Scan *scan;
    Problem *problem;
    double radius[BANDS]; /* descending; 0 for a band that is merged into a wider one */
} Job;

static double norm2(Point point) {
    return point.re * point.re + point.im * point.im;
}

static int band_of(const Job *job, Point node) {
    for (int band = BANDS - 1; band > 0; band--)
        if (norm2(node) < job->radius[band] * job->radius[band]) return band;
    return 0;
}

static void choose_bands(Job *job, const Point *nodes, size_t count) {
    double largest = norm2(job->scan->anchor);
    for (size_t i = 0; i < count; i++) largest = fmax(largest, norm2(nodes[i]));
    job->radius[0] = sqrt(largest);
    if (problem_uses_kato(job->problem) || job->problem->engine->active == BACKEND_REFERENCE) return;
    size_t population[BANDS] = {0};
    for (int band = 1; band < BANDS; band++) job->radius[band] = ldexp(job->radius[0], -band);
    for (size_t i = 0; i < count; i++) population[band_of(job, nodes[i])]++;
    for (int band = BANDS - 1; band > 0; band--)
        if (population[band] < BAND_WORTH) {
            population[band - 1] += population[band];
            job->radius[band] = 0;
        }
}

/* Any zero at the origin is still divided out. */
static evs_status evaluate(const Job *job, Fineness fineness, const Point *nodes, size_t count, Point *values,
                           Fault *fault) {
    Engine *engine = job->problem->engine;
    Resolution *resolution;
    TRY(problem_resolution(job->problem, fineness, &resolution, fault));
    size_t population[BANDS] = {0}, next[BANDS], used = 0;
    for (size_t i = 0; i < count; i++) population[band_of(job, nodes[i])]++;
    Span spans[BANDS] = {{0}};
    for (size_t band = 0, first = 0; band < BANDS; first += population[band++]) {
        next[band] = first;
        if (!population[band]) continue;
        spans[used] = (Span){NULL, first, population[band]};
        TRY(resolution_evaluator(resolution, engine, FOR_VALUES, job->scan->modes, job->radius[band],
                                 &spans[used++].evaluator, fault));
    }
    if (problem_uses_kato(job->problem))
        return kato_values(engine, spans[0].evaluator, &job->scan->anchor, nodes, count, values, fault);
    if (used == 1) return engine_values(engine, spans, 1, nodes, NULL, values, fault);
    SCOPED size_t *place = NULL;
    SCOPED Point *sorted = NULL;
    NEW(place, count, fault);
    NEW(sorted, 2 * count, fault);
    for (size_t i = 0; i < count; i++) {
        place[i] = next[band_of(job, nodes[i])]++;
        sorted[place[i]] = nodes[i];
    }
    TRY(engine_values(engine, spans, used, sorted, NULL, sorted + count, fault));
    for (size_t i = 0; i < count; i++) values[i] = sorted[count + place[i]];
    return EVS_OK;
}

typedef LIST(Point) Points;

/* The pivots, an even spread, the extremes, and every node left of the axis, where the errors of a continued
 * D grow. */
static evs_status pick_sample(const Job *job, const Point *nodes, size_t count, Points *sample,
                              Fault *fault) {
    size_t stride = 1 + (count - 1) / SAMPLES, extreme[3] = {0};
    /* The reference chooses its steps anew for each node, so one node's error says nothing of the next one's.
     */
    if (job->problem->engine->active == BACKEND_REFERENCE) stride = 1;
    for (int i = 0; i < PIVOTS; i++)
        PUSH(*sample,
             to_point(from_point(job->scan->anchor) *
                      (job->problem->model->needs_kato ? 1 : cexp(0.7 * I * i))),
             fault);
    for (size_t i = 0; i < count; i++) {
        if (norm2(nodes[i]) > norm2(nodes[extreme[0]])) extreme[0] = i;
        if (norm2(nodes[i]) < norm2(nodes[extreme[1]])) extreme[1] = i;
        if (fabs(nodes[i].im) > fabs(nodes[extreme[2]].im)) extreme[2] = i;
        if (i % stride == 0 || (nodes[i].re < 0 && !job->problem->model->needs_kato))
            PUSH(*sample, nodes[i], fault);
    }
    for (size_t i = 0; i < LENGTH(extreme) && stride > 1; i++) PUSH(*sample, nodes[extreme[i]], fault);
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
    TRY(evaluate(job, level_fineness(tol, level), pair, 2, values, fault));
    double complex fine = from_point(values[0]), moved = from_point(values[1]);
    double change = cabs(1 - cexp(fine - moved));
    *explained = change > STEEP * tol && cabs(cexp(coarse - moved) - cexp(fine - moved)) < change;
    return EVS_OK;
}

/* Compares two approximations of D on the sample. A constant factor in a charted D carries no information, so
 * `constant` gets their difference at the pivot that is furthest from a zero. */
static evs_status compare(const Job *job, const Points *sample, Fineness rougher, Fineness better,
                          bool *agree, double complex *constant, Fault *fault) {
    const Scan *scan = job->scan;
    SCOPED Point *coarse = NULL;
    NEW(coarse, 2 * sample->count, fault);
    Point *fine = coarse + sample->count;
    for (int step = 0; step < 2; step++) {
        TRY(evaluate(job, step ? better : rougher, sample->at, sample->count, step ? fine : coarse, fault));
        TRY(check_finite(sample->at, step ? fine : coarse, sample->count, fault));
    }
    size_t pivot = 0;
    for (size_t i = 1; i < PIVOTS; i++) pivot = fine[i].re > fine[pivot].re ? i : pivot;
    *constant =
        job->problem->model->needs_kato ? 0 : principal(from_point(coarse[pivot]) - from_point(fine[pivot]));
    *agree = true;
    for (size_t i = PIVOTS; i < sample->count && *agree; i++) {
        double complex aligned = from_point(coarse[i]) - *constant;
        double error = cabs(principal(aligned - from_point(fine[i])));
        /* A doubt is exaggerated already. */
        if (error <= (rougher.variant ? 1 : ALLOWED_SHARE) * scan->tol) continue;
        *agree = false;
        if (rougher.level) TRY(explained_by_zero(job, better.level, sample->at[i], aligned, agree, fault));
        if (!*agree)
            fault_write(fault, "two resolutions give values of D that differ by %.1e at lambda = %.6g%+.6gi",
                        error, sample->at[i].re, sample->at[i].im);
    }
    return EVS_OK;
}

static evs_status check_doubts(const Job *job, const Points *sample, Fault *fault) {
    const Model *model = job->problem->model;
    Fineness best = level_fineness(job->scan->tol, job->scan->level + 1), varied = best;
    for (varied.variant = 1; varied.variant <= MAX_DOUBT_KINDS; varied.variant++) {
        bool agree;
        double complex constant;
        if (model_doubt_size(model, varied.variant, best, job->radius[0]) == 0) continue;
        TRY(compare(job, sample, varied, best, &agree, &constant, fault));
        if (agree) continue;
        fault_append(fault, ", because %s", model->doubts[varied.variant - 1].cause);
        return EVS_UNRESOLVED;
    }
    return EVS_OK;
}

static Region box_around(const Point *nodes, size_t count) {
    Region box = region_box(INFINITY, -INFINITY, INFINITY, -INFINITY);
    for (const Point *node = nodes; node < nodes + count; node++)
        box = region_box(fmin(box.a0, node->re), fmax(box.a1, node->re), fmin(box.b0, node->im),
                         fmax(box.b1, node->im));
    return box;
}

/* The modes for these nodes that belong to the same D as those at `home`. */
static evs_status choose_modes(Problem *problem, double tol, Point home, const Point *nodes, size_t count,
                               ModeChoice *modes, Fault *fault) {
    Resolution *resolution;
    TRY(problem_resolution(problem, level_fineness(tol, 0), &resolution, fault));
    Domain domain = {box_around(nodes, count), box_around(&home, 1), .analytic = false};
    return model_choose_modes(problem->model, &resolution->table, &domain, modes, fault);
}

/* A real anchor keeps D real on the real axis. */
static evs_status set_anchor(Scan *scan, Problem *problem, Point first, Fault *fault) {
    /* Inside the smallest plan, which reaches 1 / time_scale. */
    const double anchor_share = 0.9;
    const Model *model = problem->model;
    scan->anchor = model->needs_kato ? first : (Point){anchor_share / model->time_scale, 0};
    if (model->is_complex || scan->anchor.im == 0) return EVS_OK;
    Point on_axis = {first.re, 0};
    ModeChoice here, there;
    TRY(choose_modes(problem, scan->tol, first, &first, 1, &here, fault));
    Fault ignored = {0};
    if (!choose_modes(problem, scan->tol, on_axis, &on_axis, 1, &there, &ignored) && there.k == here.k &&
        there.continued == here.continued &&
        (!there.continued || first.re > there.edge + NEAR_EDGE * fabs(first.im)))
        scan->anchor = on_axis;
    return EVS_OK;
}

static evs_status check_nodes(const Problem *problem, const Point *nodes, size_t count, Fault *fault) {
    double limit = MAX_RADIUS * fmax(1, model_unit(problem->model));
    for (size_t i = 0; i < count; i++) {
        if (!(norm2(nodes[i]) <= limit * limit))
            return FAIL(fault, EVS_BAD_INPUT, "lambda = %g%+gi is out of range: |lambda| must be at most %g",
                        nodes[i].re, nodes[i].im, limit);
        if (nodes[i].re >= 0) continue;
        Region node = box_around(nodes + i, 1);
        TRY(model_check_left(problem->model, &node, fault));
    }
    return EVS_OK;
}

typedef struct {
    const Model *model;
    const Point *nodes;
    Point *values;
    size_t count;
    double complex offset;
} Delivery;

/* Multiplies one slice of the values by the zero at the origin, and by the scan's constant. */
static void restore_factors(void *data, size_t slice) {
    const Delivery *delivery = data;
    for (size_t i = slice * SLICE; i < size_min((slice + 1) * SLICE, delivery->count); i++) {
        double complex lambda = delivery->model->zero_at_origin ? from_point(delivery->nodes[i]) : 1;
        delivery->values[i] = to_point(principal(from_point(delivery->values[i]) + delivery->offset +
                                                 log(cabs(lambda)) + I * carg(lambda)));
    }
}

evs_status scan_values(Scan *scan, Problem *problem, double tol, const Point *nodes, size_t count,
                       Point *values, Fault *fault) {
    TRY(check_nodes(problem, nodes, count, fault));
    TRY(engine_choose(problem->engine, (double)count, fault));
    if (!count) return EVS_OK;
    if (scan->tol != tol) *scan = (Scan){.tol = tol};
    Scan trial = *scan;
    if (!scan->delivered) TRY(set_anchor(&trial, problem, nodes[0], fault));
    TRY(choose_modes(problem, tol, trial.anchor, nodes, count, &trial.modes, fault));
    Job job = {.scan = &trial, .problem = problem};
    choose_bands(&job, nodes, count);
    SCOPED Points sample = {0};
    TRY(pick_sample(&job, nodes, count, &sample, fault));
    for (;; trial.level++) {
        bool agree;
        double complex constant;
        TRY(compare(&job, &sample, level_fineness(tol, trial.level), level_fineness(tol, trial.level + 1),
                    &agree, &constant, fault));
        if (agree) break;
        if (trial.level == problem->model->top_level || !level_exists(tol, trial.level + 2)) {
            fault_append(fault, "; try a looser tolerance, or other points");
            return EVS_UNRESOLVED;
        }
        if (trial.delivered) trial.offset += constant;
    }
    TRY(check_doubts(&job, &sample, fault));
    TRY(evaluate(&job, level_fineness(tol, trial.level), nodes, count, values, fault));
    TRY(check_finite(nodes, values, count, fault));
    if (problem->model->zero_at_origin || trial.offset != 0)
        TRY(engine_parallel(problem->engine, (count + SLICE - 1) / SLICE, restore_factors,
                            &(Delivery){problem->model, nodes, values, count, trial.offset}, fault));
    trial.delivered = true;
    *scan = trial;
    return EVS_OK;
}
