/* The table of bases. A chart fixes k rows of a frame to the identity; Kato's basis is in kato.c. */
#include "evans/basis.h"

#include "evans/kato.h"

static evs_status chart_paths(Engine *engine, NodePath *paths, size_t count, const Point *nodes,
                              Point *values, Fault *fault) {
    SCOPED Span *spans = NULL;
    NEW(spans, count, fault);
    for (size_t i = 0; i < count; i++) spans[i] = paths[i].span;
    return engine_values(engine, spans, count, nodes, NULL, values, fault);
}

static evs_status chart_values(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                               size_t count, Point *values, Fault *fault) {
    (void)anchor;
    return engine_values(engine, &(Span){evaluator, 0, count}, 1, nodes, NULL, values, fault);
}

static const Basis CHART = {"chart", .is_pointwise = true, chart_paths, chart_values};
static const Basis KATO = {"kato", .is_pointwise = false, kato_paths, kato_values};

const Basis *basis_default(bool has_numeric_far_field) {
    return has_numeric_far_field ? &KATO : &CHART;
}

const Basis *basis_choose(const Engine *engine, bool has_numeric_far_field) {
    return engine->wants_kato ? &KATO : basis_default(has_numeric_far_field);
}
