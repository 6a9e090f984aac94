/* Steps that pass over fast modes, for plans whose zeros alone matter.
 *
 * Away from the layers, an eigenfunction has no fast part, but an explicit step must still be as short as the
 * fastest mode. Gauss collocation needs not: it turns a mode that grows or decays without bound into one of
 * constant size, and keeps it on its own side. Its transfer matrix is rational in lambda, and the series
 * costs one factorisation and a solve for each term. */
#pragma once
#include "plan/builder.h"

typedef struct StiffStepper StiffStepper;

evs_status stiff_create(PlanBuilder *builder, StiffStepper **made, Fault *fault);
void stiff_free(StiffStepper **handle);
/* Lessens `distance`: by one step, if such a step is sound and pays, or else to where it is worth asking
 * again. */
evs_status stiff_step(StiffStepper *stepper, const Piece *piece, double *distance, bool *stepped,
                      Fault *fault);
