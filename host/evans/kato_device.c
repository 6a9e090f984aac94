/* Turns paths into Kato steps, which do not depend on each other, and adds up the changes that come back. */
#include "evans/kato_device.h"

#include "backend/device.h"
#include "backend/kato_steps.h"

#include <string.h>

/* If the device gives up more than one Kato step in so many, the host does the whole path sooner than it does
 * those. */
enum { KATO_STEPS_PER_FAILURE = 4 };

/* What is known of a path before it is sent. */
typedef struct {
    NodePath *path;
    unsigned chart[SIDES];
    double complex log_factor; /* that makes the anchor's minor 1 */
} Start;

/* Continued modes are followed from node to node with LAPACK, which only the host does. */
static bool suits_device(const NodePath *path, const Point *nodes) {
    const Evaluator *evaluator = path->span.evaluator;
    bool suits = path->span.count && !evaluator->plan.bare && evaluator->basis_order == 0 &&
                 (!path->anchor || projectors_sign_serves(evaluator, *path->anchor));
    for (size_t i = 0; i < path->span.count && suits; i++)
        suits = projectors_sign_serves(evaluator, nodes[path->span.first + i]);
    return suits;
}

static evs_status start_side(const Engine *engine, Start *start, int side, Fault *fault) {
    const NodePath *path = start->path;
    const Evaluator *evaluator = path->span.evaluator;
    if (evaluator->table->ends[side].wall || (!path->anchor && !path->is_local)) return EVS_OK;
    SCOPED_BY(projectors_free)
    Projectors projectors = {.engine = engine, .evaluator = evaluator, .side = side};
    TRY(projectors_add(&projectors, path->anchor ? *path->anchor : path->centre, NULL, fault));
    TRY(projectors_find(&projectors, fault));
    if (path->anchor) {
        start->log_factor +=
            kato_steps_log_minor(&projectors, 0, 0) - clog(projectors_anchor_minor(&projectors));
        return EVS_OK;
    }
    int rows[MAX_ORDER];
    projectors_pivot_rows(&projectors, rows);
    for (int i = 0; i < evaluator->plan.k; i++) start->chart[side] |= 1U << rows[i];
    return EVS_OK;
}

static void lay_kato_steps(const Start *start, const Point *nodes, KatoStep *kato_steps) {
    const NodePath *path = start->path;
    for (size_t i = 0; i < path->span.count; i++) {
        bool follows = path->anchor ? i > 0 : !path->is_local && i % PANEL_NODES;
        kato_steps[i] = (KatoStep){nodes[i - follows], {start->chart[LEFT], start->chart[RIGHT]}};
    }
    if (path->anchor) kato_steps->from = *path->anchor;
}

/* Does on the host the Kato steps that the device gave up. `mended` is false if some are still missing. */
static evs_status mend(Engine *engine, Span span, const NodeBatch *batch, bool *mended, Fault *fault) {
    SCOPED LIST(size_t) missing = {0};
    for (size_t i = span.first; i < span.first + span.count; i++)
        if (!kato_steps_arrived(batch, i)) PUSH(missing, i, fault);
    size_t count = missing.count;
    engine->kato_steps_given_up += (long)count;
    *mended = count <= span.count / KATO_STEPS_PER_FAILURE;
    if (!count || !*mended) return EVS_OK;
    SCOPED Point *points = NULL;
    SCOPED KatoStep *kato_steps = NULL;
    NEW(points, (2 + SIDES) * count, fault);
    NEW(kato_steps, count, fault);
    NodeBatch again = {points, NULL, kato_steps, points + count, points + 2 * count};
    for (size_t i = 0; i < count; i++) {
        points[i] = batch->nodes[missing.at[i]];
        kato_steps[i] = batch->kato_steps[missing.at[i]];
    }
    Engine host = engine_on_host(engine);
    TRY(kato_steps_on_host(&host, span.evaluator, &again, count, fault));
    for (size_t i = 0; i < count; i++) {
        *mended &= kato_steps_arrived(&again, i);
        batch->values[missing.at[i]] = again.values[i];
        memcpy(batch->changes + missing.at[i] * SIDES, again.changes + i * SIDES, SIDES * sizeof(Point));
    }
    return EVS_OK;
}

static void add_up(const Start *start, Span span, const NodeBatch *batch, Point *values) {
    double complex sum = start->log_factor;
    for (size_t i = span.first; i < span.first + span.count; i++) {
        sum = principal(sum + from_point(batch->changes[i * SIDES + LEFT]) +
                        from_point(batch->changes[i * SIDES + RIGHT]));
        *values++ = to_point(principal(from_point(batch->values[i]) + sum));
    }
}

/* The spans lay the paths' nodes end to end. */
static evs_status send_paths(Engine *engine, const Start *starts, const Span *spans, size_t count,
                             const Point *nodes, Point *values, Fault *fault) {
    size_t total = spans[count - 1].first + spans[count - 1].count;
    SCOPED Point *points = memory_unset((2 + SIDES) * total, sizeof *points);
    SCOPED KatoStep *kato_steps = memory_unset(total, sizeof *kato_steps);
    if (!points || !kato_steps) return FAIL_MEMORY(fault);
    for (size_t i = 0; i < count; i++) {
        const Point *own = nodes + starts[i].path->span.first;
        memcpy(points + spans[i].first, own, spans[i].count * sizeof *own);
        lay_kato_steps(&starts[i], own, kato_steps + spans[i].first);
    }
    NodeBatch batch = {points, NULL, kato_steps, points + total, points + 2 * total};
    bool done;
    TRY(device_values(engine, spans, count, &batch, &done, fault));
    for (size_t i = 0; i < count && done; i++) {
        NodePath *path = starts[i].path;
        TRY(mend(engine, spans[i], &batch, &path->done, fault));
        if (path->done) add_up(&starts[i], spans[i], &batch, values + path->span.first);
    }
    return EVS_OK;
}

evs_status kato_on_device(Engine *engine, NodePath *paths, size_t count, const Point *nodes, Point *values,
                          Fault *fault) {
    if (!engine_backend(engine)->is_device) return EVS_OK;
    SCOPED LIST(Start) starts = {0};
    SCOPED LIST(Span) spans = {0};
    size_t total = 0;
    for (NodePath *path = paths; path < paths + count; path++) {
        if (!suits_device(path, nodes)) continue;
        Start start = {.path = path};
        evs_status status = start_side(engine, &start, LEFT, fault);
        if (!status) status = start_side(engine, &start, RIGHT, fault);
        /* The host will meet that again, and report it. */
        if (status == EVS_UNRESOLVED) continue;
        TRY(status);
        PUSH(starts, start, fault);
        PUSH(spans, ((Span){path->span.evaluator, total, path->span.count}), fault);
        total += path->span.count;
    }
    return spans.count ? send_paths(engine, starts.at, spans.at, spans.count, nodes, values, fault) : EVS_OK;
}
