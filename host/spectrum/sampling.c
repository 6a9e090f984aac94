/* Panels go to the device whole if they can, and otherwise node by node. */
#include "spectrum/sampling.h"

#include "backend/device.h"
#include "evans/basis.h"

/* On a small inner contour, the far field varies too little for a chart to fail. If one did, it would show as
 * a pole, which spoils the sum of the counts. */
static bool is_local(const Contour *contour, const Evaluator *evaluator) {
    const double small = 0.1; /* of the model's scale of lambda */
    return evaluator->model->has_numeric_far_field && contour->inner &&
           contour->scale * evaluator->model->time_scale < small;
}

/* A failure of the far field spoils one function's values, and not the batch. */
static evs_status sample_contours(const Sampling *sampling, const Basis *basis, const Span *spans,
                                  const PanelBatch *batch, const Point *nodes, Point *values, Fault *fault) {
    SCOPED NodePath *paths = NULL;
    NEW(paths, batch->contour_count, fault);
    for (size_t i = 0; i < batch->contour_count; i++) {
        const Contour *contour = &batch->contours[i];
        /* Off the centre, where modes may meet. */
        Point inside = {contour->centre.re + contour->scale / 8, contour->centre.im};
        paths[i] = (NodePath){spans[i], .is_local = is_local(contour, spans[i].evaluator), .centre = inside};
    }
    TRY(basis->along(sampling->engine, paths, batch->contour_count, nodes, values, fault));
    for (size_t i = 0; i < batch->contour_count; i++) {
        if (!paths[i].outcome.status) continue;
        sampling->functions[batch->contours[i].function].far_field = paths[i].outcome;
        for (size_t node = 0; node < spans[i].count; node++)
            values[spans[i].first + node] = (Point){NAN, NAN};
    }
    return EVS_OK;
}

static evs_status measure(void *data, PanelBatch *batch, Fault *fault) {
    const Sampling *sampling = data;
    SCOPED Span *spans = NULL;
    NEW(spans, batch->contour_count, fault);
    bool any_numeric = false, done = false;
    for (size_t i = 0; i < batch->contour_count; i++) {
        const Contour *contour = &batch->contours[i];
        spans[i] = (Span){sampling->functions[contour->function].evaluator, contour->first * PANEL_NODES,
                          contour->count * PANEL_NODES};
        any_numeric |= spans[i].evaluator->model->has_numeric_far_field;
    }
    const Basis *basis = basis_choose(sampling->engine, any_numeric);
    if (basis->is_pointwise) TRY(device_measure(sampling->engine, spans, batch, &done, fault));
    if (done) return EVS_OK;

    size_t count = batch->panel_count * PANEL_NODES;
    SCOPED Point *nodes = NULL;
    NEW(nodes, 2 * count, fault);
    Point *values = nodes + count;
    quadrature_nodes(batch, nodes);
    TRY(sample_contours(sampling, basis, spans, batch, nodes, values, fault));
    quadrature_reduce(batch, values);
    return EVS_OK;
}

Sampler sampling_sampler(Sampling *sampling) {
    return (Sampler){measure, sampling};
}

evs_status sampling_compare_angles(const Engine *engine, const Evaluator *a, const Evaluator *b,
                                   const Region *region, bool *alike, Fault *fault) {
    enum { POINTS = 8 };
    Point nodes[POINTS], values[2][POINTS];
    for (int i = 0; i < POINTS; i++) nodes[i] = region_boundary_point(region, (i + 0.3) / POINTS);
    /* So few nodes are not worth sending to a device. */
    Engine host = engine_on_host(engine);
    for (int which = 0; which < 2; which++) {
        Evaluator bare = which ? *b : *a;
        bare.plan.bare = true;
        NodePath path = {{&bare, 0, POINTS}, .is_local = true, .centre = nodes[0]};
        TRY(basis_default(bare.model->has_numeric_far_field)
                ->along(&host, &path, 1, nodes, values[which], fault));
        TRY(outcome_raise(&path.outcome, fault));
    }
    *alike = true;
    for (int i = 0; i < POINTS; i++) *alike &= fabs(values[0][i].re - values[1][i].re) < M_LN2;
    return EVS_OK;
}
