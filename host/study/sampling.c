/* Panels go to the device whole if they can, and otherwise node by node. */
#include "study/sampling.h"

#include "evans/kato.h"

static bool uses_kato(const Engine *engine, const Evaluator *evaluator) {
    return engine->kato || evaluator->model->needs_kato;
}

/* A failure of the far field spoils one function's values, and not the batch. */
static evs_status sample_in_kato_basis(const Sampling *sampling, SampledFunction *function, Span span,
                                       const Point *nodes, Point *values, Fault *fault) {
    evs_status status = kato_values(sampling->engine, span.evaluator, NULL, nodes + span.first, span.count,
                                    values + span.first, fault);
    if (status != EVS_UNRESOLVED) return status;
    function->far_field = (Outcome){status, *fault};
    for (size_t i = 0; i < span.count; i++) values[span.first + i] = (Point){NAN, NAN};
    return EVS_OK;
}

static evs_status measure(void *data, PanelBatch *batch, Fault *fault) {
    const Sampling *sampling = data;
    SCOPED Span *spans = NULL;
    NEW(spans, batch->contour_count, fault);
    bool kato = false, done = false;
    for (size_t i = 0; i < batch->contour_count; i++) {
        const Contour *contour = &batch->contours[i];
        spans[i] = (Span){sampling->functions[contour->function].evaluator, contour->first * PANEL_NODES,
                          contour->count * PANEL_NODES};
        kato |= uses_kato(sampling->engine, spans[i].evaluator);
    }
    if (!kato) TRY(engine_measure(sampling->engine, spans, batch, &done, fault));
    if (done) return EVS_OK;

    size_t count = batch->panel_count * PANEL_NODES;
    SCOPED Point *nodes = NULL;
    NEW(nodes, 2 * count, fault);
    Point *values = nodes + count;
    quadrature_nodes(batch, nodes);
    if (!kato) TRY(engine_values(sampling->engine, spans, batch->contour_count, nodes, NULL, values, fault));
    for (size_t i = 0; i < batch->contour_count && kato;) {
        /* Neighbouring contours of one function go together, which gives the threads more to share. */
        SampledFunction *function = &sampling->functions[batch->contours[i].function];
        Span run = spans[i++];
        while (i < batch->contour_count && spans[i].evaluator == run.evaluator) run.count += spans[i++].count;
        TRY(sample_in_kato_basis(sampling, function, run, nodes, values, fault));
    }
    quadrature_reduce(batch, values);
    return EVS_OK;
}

Sampler sampling_sampler(Sampling *sampling) {
    return (Sampler){measure, sampling};
}
