/* Chooses the nodes that the host repeats, and tells a wrong result from rounding. */
#include "backend/audit_nodes.h"

#include "backend/audit.h"
#include "backend/jitter.h"
#include "backend/kato_steps.h"
#include "base/point.h"

#include <string.h>

/* One node in STRIDE is repeated. It moves by the odd SHIFT from one stride to the next, and so visits every
 * thread of a warp. GROUP nodes are computed at a time. */
enum { STRIDE = 1024, SHIFT = 37, GROUP = 64 };

NodeAudit node_audit(const Engine *engine, const Span *spans, size_t span_count, const NodeBatch *batch,
                     const Fault *fault) {
    NodeAudit audit = {engine_on_host(engine), batch, spans, spans + span_count,
                       .outcome.fault.stop = fault->stop};
    /* One thread keeps up with a device, and it holds the device's lock. */
    audit.host.threads = 1;
    return audit;
}

void node_audit_free(NodeAudit *audit) {
    free(audit->sample.at);
}

/* Up to GROUP nodes of one evaluator, each moved to the right by `offset`. */
static evs_status compute(NodeAudit *audit, Expected *group, size_t count, double offset, Fault *fault) {
    const NodeBatch *batch = audit->batch;
    Evaluator *evaluator = group->evaluator;
    size_t per_node = (size_t)SIDES * evaluator->plan.n * evaluator->plan.k;
    Point nodes[GROUP], values[GROUP], changes[GROUP][SIDES] = {{{0}}};
    KatoStep kato_steps[GROUP];
    SCOPED Point *frames = NULL;
    if (batch->frames) NEW(frames, count * per_node, fault);
    for (size_t i = 0; i < count; i++) {
        size_t index = group[i].index;
        nodes[i] = (Point){batch->nodes[index].re + offset, batch->nodes[index].im};
        if (frames)
            memcpy(frames + i * per_node, batch->frames + index * per_node, per_node * sizeof *frames);
        if (!batch->kato_steps) continue;
        kato_steps[i] = batch->kato_steps[index];
        kato_steps[i].from.re += offset;
    }
    TRY(batch->kato_steps
            ? kato_steps_on_host(&audit->host, evaluator,
                                 &(NodeBatch){nodes, NULL, kato_steps, values, *changes}, count, fault)
            : engine_values(&audit->host, &(Span){evaluator, 0, count}, 1, nodes, frames, values, fault));
    for (size_t i = 0; i < count; i++) {
        group[i].value = values[i];
        memcpy(group[i].changes, changes[i], sizeof changes[i]);
    }
    return EVS_OK;
}

/* A run of nodes that share an evaluator and a chunk. Its last node is checked too. */
static evs_status sample_run(NodeAudit *audit, Span run, Fault *fault) {
    size_t first = audit->sample.count;
    for (size_t done = 0; done < run.count; done += STRIDE) {
        audit->shift += SHIFT;
        size_t place = done + audit->shift % size_min(STRIDE, run.count - done);
        PUSH(audit->sample, ((Expected){.index = run.first + place, run.evaluator}), fault);
    }
    PUSH(audit->sample, ((Expected){.index = run.first + run.count - 1, run.evaluator}), fault);
    for (; first < audit->sample.count; first += GROUP)
        TRY(compute(audit, audit->sample.at + first, size_min(GROUP, audit->sample.count - first), 0, fault));
    return EVS_OK;
}

void node_audit_foresee(void *data, size_t count) {
    NodeAudit *audit = data;
    for (size_t end = audit->covered + count; audit->covered < end && !audit->outcome.status;) {
        Span run = {audit->span->evaluator, audit->covered, 0};
        while (audit->covered < end && audit->span->evaluator == run.evaluator) {
            size_t span_end = audit->span->first + audit->span->count;
            audit->covered = size_min(end, span_end);
            audit->span += span_end <= end;
        }
        run.count = audit->covered - run.first;
        if (run.count) audit->outcome.status = sample_run(audit, run, &audit->outcome.fault);
    }
}

static double distance(Point a, Point b) {
    return cabs(principal(from_point(a) - from_point(b)));
}

/* `beside` is the host's result a little way from the node. */
static bool agrees(Point delivered, Point expected, Point beside, double rounding) {
    if (!isfinite(expected.re) || !isfinite(beside.re)) return !isfinite(delivered.re) || !isnan(expected.re);
    double sensitivity = distance(beside, expected);
    return distance(delivered, expected) <= rounding + sensitivity || sensitivity > 1;
}

static bool node_agrees(const NodeBatch *batch, const Expected *expected, const Expected *beside,
                        double rounding) {
    bool alike = agrees(batch->values[expected->index], expected->value, beside->value, rounding);
    for (int side = 0; side < SIDES && batch->kato_steps; side++)
        alike &= agrees(batch->changes[expected->index * SIDES + side], expected->changes[side],
                        beside->changes[side], rounding);
    return alike;
}

/* How far the host's own result moves when its plan and its node change in their last bits. */
static evs_status measure_scatter(NodeAudit *audit, const Expected *own, double *scatter, Fault *fault) {
    SCOPED_BY(jittered_free) Jittered jittered = {0};
    Point node = audit->batch->nodes[own->index];
    *scatter = 0;
    for (int round = 0; round < JITTER_ROUNDS; round++) {
        TRY(jitter_evaluator(own->evaluator, round, &jittered, fault));
        Expected again = {.index = own->index, &jittered.evaluator};
        double offset = hypot(node.re, node.im) * (jitter_node((Point){1, 0}, round).re - 1);
        TRY(compute(audit, &again, 1, offset, fault));
        *scatter = fmax(*scatter, distance(again.value, own->value));
    }
    return EVS_OK;
}

evs_status node_audit_judge(NodeAudit *audit, bool *wrong, Fault *fault) {
    const NodeBatch *batch = audit->batch;
    if (audit->span < audit->end)
        node_audit_foresee(audit, audit->end[-1].first + audit->end[-1].count - audit->covered);
    TRY(outcome_raise(&audit->outcome, fault));
    *wrong = false;
    for (const Expected *own = audit->sample.at; own < audit->sample.at + audit->sample.count && !*wrong;
         own++) {
        double rounding = fmax(AUDIT_ROUNDING, own->evaluator->accuracy);
        /* A Kato step that the device gave up is done again on the host. */
        if (node_agrees(batch, own, own, rounding) ||
            (batch->kato_steps && !kato_steps_arrived(batch, own->index)))
            continue;
        Expected beside = *own;
        TRY(compute(audit, &beside, 1, rounding / own->evaluator->model->time_scale, fault));
        double scatter;
        TRY(measure_scatter(audit, own, &scatter, fault));
        *wrong = !node_agrees(batch, own, &beside, rounding + JITTER_WEIGHT * scatter);
    }
    return EVS_OK;
}
