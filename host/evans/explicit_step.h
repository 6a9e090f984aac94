/* Steps that follow every mode.
 *
 * G is polynomial in lambda, so a step's transfer matrix is a power series in lambda that all nodes share. It
 * is integrated in small Runge-Kutta substeps. Eight probes, which are frames at fixed values of lambda, go
 * along: their errors choose the substeps, and their growth says when the step must end. */
#pragma once
#include "evans/draft.h"
#include "simd.h"

typedef struct ExplicitStepper ExplicitStepper;

evs_status explicit_create(Draft *draft, const Simd *simd, ExplicitStepper **made, Fault *fault);
void explicit_free(ExplicitStepper **handle);
/* To be called before the first step of the draft's side. */
void explicit_begin_side(ExplicitStepper *stepper);
/* Adds one step from `distance`, which it lessens, and goes no further than the end of the piece. */
evs_status explicit_step(ExplicitStepper *stepper, const Piece *piece, double *distance, Fault *fault);
