/* Each Kato step is a path of two projectors. */
#include "backend/kato_steps.h"

#include "numerics/schur.h"

#include <string.h>

typedef struct {
    const Engine *host;
    const Evaluator *evaluator;
    const NodeBatch *batch;
    Point *frames;
    double complex *log_radii;
    Outcome *outcomes;
} KatoBatch;

double complex kato_steps_log_minor(const Projectors *projectors, size_t projector, unsigned chart) {
    int n = projectors->evaluator->plan.n, k = projectors->evaluator->plan.k;
    double complex weights[MAX_ORDER * MAX_ORDER];
    for (int i = 0; i < n * k; i++) weights[i] = minor_weight(chart, i / n, i % n);
    return clog(frame_overlap(n, k, weights, projectors_frame(projectors, projector)));
}

static evs_status kato_step_side(const KatoBatch *batch_of_steps, size_t index, int side, Fault *fault) {
    const Evaluator *evaluator = batch_of_steps->evaluator;
    const KatoStep *kato_step = &batch_of_steps->batch->kato_steps[index];
    Point node = batch_of_steps->batch->nodes[index],
          *change = &batch_of_steps->batch->changes[index * SIDES + side];
    size_t size = (size_t)evaluator->plan.n * evaluator->plan.k;
    double complex *frame = (double complex *)batch_of_steps->frames + (index * SIDES + side) * size;
    *change = (Point){0, 0};
    if (evaluator->table->ends[side].wall) {
        evaluator_wall_frame(evaluator, side, from_point(node), frame);
        return EVS_OK;
    }
    SCOPED_BY(projectors_free)
    Projectors projectors = {.engine = batch_of_steps->host, .evaluator = evaluator, .side = side};
    size_t last = from_point(kato_step->from) != from_point(node);
    double complex carried[2] = {0};
    if (last) TRY(projectors_add(&projectors, kato_step->from, NULL, fault));
    TRY(projectors_add(&projectors, node, NULL, fault));
    TRY(projectors_find(&projectors, fault));
    TRY(projectors_transport(&projectors, last + 1, last + 1, carried, fault));
    double complex minor = kato_steps_log_minor(&projectors, last, kato_step->chart[side]);
    memcpy(frame, projectors_frame(&projectors, last), size * sizeof *frame);
    batch_of_steps->log_radii[index] +=
        from_point(projectors.found.at[last].growth) * evaluator->plan.grown_length[side] - minor;
    *change = to_point((side == LEFT ? -carried[last] : carried[last]) + minor -
                       kato_steps_log_minor(&projectors, 0, kato_step->chart[side]));
    return EVS_OK;
}

static void kato_step_task(void *data, size_t index) {
    const KatoBatch *batch_of_steps = data;
    Outcome *outcome = &batch_of_steps->outcomes[index];
    for (int side = 0; side < SIDES && !outcome->status; side++)
        outcome->status = kato_step_side(batch_of_steps, index, side, &outcome->fault);
}

evs_status kato_steps_on_host(Engine *host, Evaluator *evaluator, const NodeBatch *batch, size_t count,
                              Fault *fault) {
    SCOPED Point *frames = NULL;
    SCOPED double complex *log_radii = NULL;
    SCOPED Outcome *outcomes = NULL;
    NEW(frames, count * SIDES * evaluator->plan.n * evaluator->plan.k, fault);
    NEW(log_radii, count, fault);
    NEW(outcomes, count, fault);
    for (size_t i = 0; i < count; i++) outcomes[i].fault.stop = fault->stop;
    TRY(engine_parallel(host, count, kato_step_task,
                        &(KatoBatch){host, evaluator, batch, frames, log_radii, outcomes}, fault));
    TRY(engine_values(host, &(Span){evaluator, 0, count}, 1, batch->nodes, frames, batch->values, fault));
    for (size_t i = 0; i < count; i++) {
        batch->values[i] = to_point(from_point(batch->values[i]) + log_radii[i]);
        if (outcomes[i].status != EVS_UNRESOLVED) {
            TRY(outcome_raise(&outcomes[i], fault));
            continue;
        }
        batch->values[i] = (Point){NAN, NAN};
        for (int side = 0; side < SIDES; side++) batch->changes[i * SIDES + side] = batch->values[i];
    }
    return EVS_OK;
}

bool kato_steps_arrived(const NodeBatch *batch, size_t index) {
    double complex sum = from_point(batch->values[index]) + from_point(batch->changes[index * SIDES + LEFT]) +
                         from_point(batch->changes[index * SIDES + RIGHT]);
    return all_finite(&sum, 1);
}
