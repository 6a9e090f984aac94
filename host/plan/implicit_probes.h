/* The slow solution at a few values of lambda, which cover every size of it. Implicit steps are tried on
 * these before they join a plan. */
#pragma once
#include "numerics/resolvent.h"
#include "numerics/stage_rule.h"
#include "plan/builder.h"
#include "plan/forgetting.h"
#include "simd.h"

enum { IMPLICIT_PROBES = 24 };

typedef struct {
    double complex at[IMPLICIT_PROBES * MAX_SLOW_ORDER]; /* [probe][n] */
} ProbeVectors;

typedef struct {
    const PlanBuilder *builder;
    const Simd *simd;
    StageRule rule;
    Resolvent resolvent;
    Point lambda[IMPLICIT_PROBES];
    Forgetting forgetting[IMPLICIT_PROBES];
    ProbeVectors now; /* where the steps have come to */
    double
        sizes[MAX_SLOW_ORDER]; /* of each component there, against the first; powers of 2, and at least 1 */
} Prober;

/* Starts the probes from the far field. */
evs_status prober_create(const PlanBuilder *builder, const Simd *simd, Prober **made, Fault *fault);
void prober_free(Prober **prober);
/* Makes the step from `distance` to `distance - h`, and takes `vectors` across it. */
void prober_step(const Prober *prober, double distance, double h, double *step, ProbeVectors *vectors);
/* The largest difference between two results at `distance`, relative to what is allowed of their directions
 * and of their lengths. */
double prober_compare(const Prober *prober, double distance, const ProbeVectors *rougher,
                      const ProbeVectors *better, double direction_error, double length_error);
void prober_accept(Prober *prober, const ProbeVectors *vectors);
