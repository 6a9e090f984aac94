/* Each hop is a path of two stations. */
#include "backend/hops.h"

#include "numerics/schur.h"

#include <string.h>

typedef struct {
    const Engine *host;
    const Evaluator *evaluator;
    const NodeBatch *batch;
    Point *frames;
    double complex *log_radii;
    Outcome *outcomes;
} Hopping;

double complex hops_log_gauge(const Stations *stations, size_t station, unsigned chart) {
    int n = stations->evaluator->plan.n, k = stations->evaluator->plan.k;
    double complex weights[MAX_ORDER * MAX_ORDER];
    for (int i = 0; i < n * k; i++) weights[i] = gauge_weight(chart, i / n, i % n);
    return clog(frame_overlap(n, k, weights, stations_frame(stations, station)));
}

static evs_status hop_side(const Hopping *hopping, size_t index, int side, Fault *fault) {
    const Evaluator *evaluator = hopping->evaluator;
    const Hop *hop = &hopping->batch->hops[index];
    Point node = hopping->batch->nodes[index], *change = &hopping->batch->changes[index * SIDES + side];
    size_t size = (size_t)evaluator->plan.n * evaluator->plan.k;
    double complex *frame = (double complex *)hopping->frames + (index * SIDES + side) * size;
    *change = (Point){0, 0};
    if (evaluator->table->ends[side].wall) {
        evaluator_wall_frame(evaluator, side, from_point(node), frame);
        return EVS_OK;
    }
    SCOPED_BY(stations_free)
    Stations stations = {.engine = hopping->host, .evaluator = evaluator, .side = side};
    size_t last = from_point(hop->from) != from_point(node);
    double complex carried[2] = {0};
    if (last) TRY(stations_add(&stations, hop->from, NULL, fault));
    TRY(stations_add(&stations, node, NULL, fault));
    TRY(stations_survey(&stations, fault));
    TRY(stations_transport(&stations, last + 1, last + 1, carried, fault));
    double complex gauge = hops_log_gauge(&stations, last, hop->chart[side]);
    memcpy(frame, stations_frame(&stations, last), size * sizeof *frame);
    hopping->log_radii[index] +=
        from_point(stations.found.at[last].growth) * evaluator->plan.grown_length[side] - gauge;
    *change = to_point((side == LEFT ? -carried[last] : carried[last]) + gauge -
                       hops_log_gauge(&stations, 0, hop->chart[side]));
    return EVS_OK;
}

static void hop_task(void *data, size_t index) {
    const Hopping *hopping = data;
    Outcome *outcome = &hopping->outcomes[index];
    for (int side = 0; side < SIDES && !outcome->status; side++)
        outcome->status = hop_side(hopping, index, side, &outcome->fault);
}

evs_status hops_on_host(Engine *host, Evaluator *evaluator, const NodeBatch *batch, size_t count,
                        Fault *fault) {
    SCOPED Point *frames = NULL;
    SCOPED double complex *log_radii = NULL;
    SCOPED Outcome *outcomes = NULL;
    NEW(frames, count * SIDES * evaluator->plan.n * evaluator->plan.k, fault);
    NEW(log_radii, count, fault);
    NEW(outcomes, count, fault);
    for (size_t i = 0; i < count; i++) outcomes[i].fault.stop = fault->stop;
    TRY(engine_parallel(host, count, hop_task,
                        &(Hopping){host, evaluator, batch, frames, log_radii, outcomes}, fault));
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

bool hops_arrived(const NodeBatch *batch, size_t index) {
    double complex sum = from_point(batch->values[index]) + from_point(batch->changes[index * SIDES + LEFT]) +
                         from_point(batch->changes[index * SIDES + RIGHT]);
    return all_finite(&sum, 1);
}
