#include "backend/jitter.h"

#include <float.h>

/* The relative size of the changes. */
static const double JITTER = 4 * DBL_EPSILON;

/* It must repeat from run to run, and need only look random. */
static double factor(size_t index, int round) {
    double place = (double)(index % 9973) + 1;
    return 1 + JITTER * sin(place * place * (round + 1));
}

evs_status jitter_evaluator(const Evaluator *evaluator, int round, Jittered *copy, Fault *fault) {
    const Plan *plan = &evaluator->plan;
    if (!copy->coefficients) NEW(copy->coefficients, plan->coefficient_count + 1, fault);
    for (size_t i = 0; i < plan->coefficient_count; i++)
        copy->coefficients[i] = plan->coefficients[i] * factor(i, round);
    copy->evaluator = *evaluator;
    copy->evaluator.plan.coefficients = copy->coefficients;
    return EVS_OK;
}

void jittered_free(Jittered *copy) {
    free(copy->coefficients);
}

Point jitter_node(Point node, int round) {
    return (Point){node.re * factor(0, round), node.im * factor(0, round)};
}
