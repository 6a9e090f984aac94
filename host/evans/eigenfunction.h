/* The solution of W' = G W that meets both ends' conditions, at a zero of D. */
#pragma once
#include "plan/evaluator.h"

typedef struct {
    Numbers x;              /* in the table's coordinate */
    double complex *values; /* [point][n], in the table's variables */
    /* The most by which a value misses what another rule makes of the one before it, or the ends miss their
     * conditions, against the largest value. */
    double residual;
} Eigenfunction;

/* Refines the mesh until the residual is below `tol`, if it can. The evaluator needs no steps. */
evs_status eigenfunction_solve(const Evaluator *evaluator, double complex lambda, double tol,
                               Eigenfunction *function, Fault *fault);
void eigenfunction_free(Eigenfunction *function);
