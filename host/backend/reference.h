/* The paper's method, node by node: LAPACK for the far field, and GSL's adaptive Runge-Kutta on the
 * continuous polar equations or on the exterior product. It shares no arithmetic with the kernels. */
#pragma once
#include "plan/evaluator.h"

/* log D, or NaN on failure. `frames` is [side][k][n] for FAR_GIVEN. */
double complex reference_value(const Evaluator *evaluator, bool exterior, double complex lambda,
                               const double complex *frames, const atomic_int *stop);
