/* Gives each node its frames on the host, and multiplies its value by the determinant that was carried to it.
 */
#include "evans/kato.h"

#include "backend/projectors.h"
#include "evans/kato_device.h"
#include "numerics/schur.h"

#include <string.h>

enum {
    STRETCH = 64,       /* the nodes that a thread takes at a time: whole panels */
    BATCH = 16384,      /* the nodes whose frames are held at once; each batch starts from the anchor again */
    BATCHES_AT_ONCE = 8 /* that go to a device together */
};

/* Carries the basis once around the origin, and sees how one of its minors has turned. */
evs_status kato_measure_basis_order(const Engine *engine, Evaluator *evaluator, Fault *fault) {
    enum { KATO_STEPS = 16 };
    int n = evaluator->plan.n, k = evaluator->plan.k, rows[MAX_ORDER];
    for (int side = 0; side < SIDES; side++) {
        if (evaluator->table->ends[side].wall) continue;
        SCOPED_BY(projectors_free)
        Projectors projectors = {.engine = engine, .evaluator = evaluator, .side = side};
        for (int i = 0; i <= KATO_STEPS; i++)
            TRY(projectors_add(&projectors,
                               to_point(evaluator->modes.detour * cexp(2 * M_PI * I * i / KATO_STEPS)), NULL,
                               fault));
        double complex change[KATO_STEPS + 1] = {0};
        TRY(projectors_find(&projectors, fault));
        TRY(projectors_transport(&projectors, KATO_STEPS + 1, KATO_STEPS + 1, change, fault));
        projectors_pivot_rows(&projectors, rows);
        for (int i = 1; i <= KATO_STEPS; i++) {
            double complex ratio = frame_minor(n, k, projectors_frame(&projectors, i), rows) /
                                   frame_minor(n, k, projectors_frame(&projectors, i - 1), rows);
            evaluator->basis_order +=
                principal(clog(ratio) + (side == LEFT ? -change[i] : change[i])) / (2 * M_PI * I);
        }
    }
    return EVS_OK;
}

typedef struct {
    const Engine *engine;
    const Evaluator *evaluator;
    const Point *anchor, *nodes;
    const Point *chart_centre; /* if not null, nothing is transported, and the chart is the best one there */
    size_t count;
    Point *frames;                  /* null if the kernels make their own */
    double complex *change, *local; /* log D gains the running sum of the first, and the second */
    Outcome *outcomes;              /* for each stretch */
} Path;

/* The frames at a wall are analytic as they stand. */
static void start_at_wall(const Path *path, size_t first, int side) {
    const Plan *plan = &path->evaluator->plan;
    for (size_t i = first; path->frames && i < size_min(first + STRETCH, path->count); i++)
        evaluator_wall_frame(path->evaluator, side, from_point(path->nodes[i]),
                             (double complex *)path->frames + (i * SIDES + side) * plan->n * plan->k);
}

/* Each frame is scaled so that one minor is 1, on the rows that suit the first projector. */
static void write_charted(const Path *path, const Projectors *projectors, size_t first, size_t count) {
    const Plan *plan = &path->evaluator->plan;
    size_t size = (size_t)plan->n * plan->k;
    int rows[MAX_ORDER];
    projectors_pivot_rows(projectors, rows);
    for (size_t i = 0; i < count; i++) {
        const double complex *frame = projectors_frame(projectors, 1 + i);
        memcpy(path->frames + ((first + i) * SIDES + projectors->side) * size, frame, size * sizeof *frame);
        path->local[first + i] +=
            from_point(projectors->found.at[1 + i].growth) * plan->grown_length[projectors->side] -
            clog(frame_minor(plan->n, plan->k, frame, rows));
    }
}

static evs_status follow_stretch(const Path *path, size_t first, int side, Fault *fault) {
    const Plan *plan = &path->evaluator->plan;
    if (path->evaluator->table->ends[side].wall) {
        start_at_wall(path, first, side);
        return EVS_OK;
    }
    SCOPED_BY(projectors_free)
    Projectors projectors = {.engine = path->engine, .evaluator = path->evaluator, .side = side};
    size_t count = size_min(STRETCH, path->count - first), lead = path->anchor ? 1 : 0,
           size = (size_t)plan->n * plan->k;
    if (path->chart_centre) TRY(projectors_add(&projectors, *path->chart_centre, NULL, fault));
    if (lead) TRY(projectors_add(&projectors, first ? path->nodes[first - 1] : *path->anchor, NULL, fault));
    for (size_t i = 0; i < count; i++) TRY(projectors_add(&projectors, path->nodes[first + i], NULL, fault));
    projectors.chained = !path->anchor;
    TRY(projectors_find(&projectors, fault));
    projectors.chained = false;
    if (path->chart_centre) {
        write_charted(path, &projectors, first, count);
        return EVS_OK;
    }
    double complex change[STRETCH + 1] = {0};
    TRY(projectors_transport(&projectors, lead + count, lead ? STRETCH + 1 : PANEL_NODES, change, fault));
    if (lead && !first) path->change[0] -= clog(projectors_anchor_minor(&projectors));
    for (size_t i = 0; i < count; i++) {
        const double complex *frame = projectors_frame(&projectors, lead + i);
        path->change[first + i] += side == LEFT ? -change[lead + i] : change[lead + i];
        if (path->frames) {
            memcpy(path->frames + ((first + i) * SIDES + side) * size, frame, size * sizeof *frame);
            path->local[first + i] +=
                from_point(projectors.found.at[lead + i].growth) * plan->grown_length[side];
        } else
            path->local[first + i] +=
                clog(frame_minor(plan->n, plan->k, frame, path->evaluator->table->ends[side].chart));
    }
    return EVS_OK;
}

static void follow_both_sides(void *data, size_t stretch) {
    const Path *path = data;
    Outcome *outcome = &path->outcomes[stretch];
    for (int side = 0; side < SIDES && !outcome->status; side++)
        outcome->status = follow_stretch(path, stretch * STRETCH, side, &outcome->fault);
}

static evs_status batch_values(Engine *engine, Evaluator *evaluator, const Point *anchor,
                               const Point *chart_centre, const Point *nodes, size_t count, Point *values,
                               Fault *fault) {
    const Plan *plan = &evaluator->plan;
    size_t stretches = (count + STRETCH - 1) / STRETCH;
    SCOPED Point *frames = NULL;
    SCOPED double complex *terms = NULL;
    SCOPED Outcome *outcomes = NULL;
    if (evaluator->model->has_numeric_far_field) NEW(frames, count * SIDES * plan->n * plan->k, fault);
    NEW(terms, 2 * count, fault);
    NEW(outcomes, stretches, fault);
    Path path = {engine, evaluator, anchor, nodes,         chart_centre,
                 count,  frames,    terms,  terms + count, outcomes};
    for (size_t i = 0; i < stretches; i++) outcomes[i].fault.stop = fault->stop;
    TRY(engine_parallel(engine, stretches, follow_both_sides, &path, fault));
    for (size_t i = 0; i < stretches; i++) TRY(outcome_raise(&outcomes[i], fault));
    TRY(engine_values(engine, &(Span){evaluator, 0, count}, 1, nodes, frames, values, fault));
    double complex sum = 0;
    for (size_t i = 0; i < count; i++) {
        if (!anchor && !chart_centre && i % PANEL_NODES && evaluator->basis_order != 0)
            sum -= evaluator->basis_order * clog(from_point(nodes[i]) / from_point(nodes[i - 1]));
        sum = principal(sum + path.change[i]);
        if (!plan->bare) values[i] = to_point(principal(from_point(values[i]) + sum + path.local[i]));
    }
    return EVS_OK;
}

/* The slow way, for nodes on different sides of some essential spectrum. Every node is reached from the
 * anchor by way of a corner at its own height, since cuts run left from the branch points. */
static evs_status star_values(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                              size_t count, Point *values, Fault *fault) {
    enum { OUT, NODE, BACK, HOME, STOPS };
    SCOPED Point *path = NULL;
    NEW(path, STOPS * count * 2, fault);
    for (size_t i = 0; i < count; i++) {
        Point *stops = path + STOPS * i;
        stops[OUT] = stops[BACK] = (Point){fmax(anchor->re, nodes[i].re), nodes[i].im};
        stops[NODE] = nodes[i];
        stops[HOME] = *anchor;
    }
    TRY(batch_values(engine, evaluator, anchor, NULL, path, STOPS * count, path + STOPS * count, fault));
    for (size_t i = 0; i < count; i++) values[i] = path[STOPS * (count + i) + NODE];
    return EVS_OK;
}

static evs_status path_on_host(Engine *engine, const NodePath *path, const Point *nodes, Point *values,
                               Fault *fault) {
    Evaluator *evaluator = path->span.evaluator;
    for (size_t first = path->span.first, end = first + path->span.count; first < end; first += BATCH) {
        size_t size = size_min(BATCH, end - first);
        evs_status status =
            batch_values(engine, evaluator, path->anchor, path->is_local ? &path->centre : NULL,
                         nodes + first, size, values + first, fault);
        if (status == EVS_UNRESOLVED && path->anchor)
            status = star_values(engine, evaluator, path->anchor, nodes + first, size, values + first, fault);
        TRY(status);
    }
    return EVS_OK;
}

evs_status kato_paths(Engine *engine, NodePath *paths, size_t count, const Point *nodes, Point *values,
                      Fault *fault) {
    TRY(kato_on_device(engine, paths, count, nodes, values, fault));
    for (NodePath *path = paths; path < paths + count; path++) {
        evs_status status = path->done ? EVS_OK : path_on_host(engine, path, nodes, values, fault);
        if (status != EVS_UNRESOLVED) TRY(status);
        if (status) path->outcome = (Outcome){status, *fault};
        /* Paths from an anchor are parts of one scan, which has now failed. */
        if (status && path->anchor) return status;
    }
    return EVS_OK;
}

evs_status kato_values(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                       size_t count, Point *values, Fault *fault) {
    for (size_t first = 0; first < count;) {
        NodePath paths[BATCHES_AT_ONCE];
        size_t used = 0;
        for (; used < BATCHES_AT_ONCE && first < count; first += BATCH)
            paths[used++] =
                (NodePath){.span = {evaluator, first, size_min(BATCH, count - first)}, .anchor = anchor};
        TRY(kato_paths(engine, paths, used, nodes, values, fault));
    }
    return EVS_OK;
}
