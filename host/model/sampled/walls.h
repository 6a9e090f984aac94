/* Boundary conditions and periodicity, as the frames that the two sides start from. */
#pragma once
#include "model/sampled/samples.h"

typedef struct {
    int n, k; /* the frames' size; k is 0 if neither side has a wall */
    /* The frames a + lambda b, as [a, b][column][row]; null for a side that is infinite. The left one is
     * adjoint. */
    double complex *frames[SIDES];
    double complex *right_conditions; /* by rows */
    bool is_complex;
} Walls;

evs_status walls_create(Walls *walls, const SystemInput *input, const Samples *samples, Fault *fault);
void walls_free(Walls *walls);
