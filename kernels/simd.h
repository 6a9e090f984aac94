/* The CPU kernels, compiled once for each instruction set. */
#pragma once
#include "propagator/propagation.h"

/* What the far field of a general system gives at one node. */
typedef struct {
    int dimension; /* of the stable subspace, or -1 if the matrix does not split */
    Point growth;  /* the sum of its eigenvalues */
} Splitting;

typedef struct {
    const char *name;
    int lanes;
    /* log D at up to `lanes` nodes. `frames` is [node][side][k][n] for FAR_GIVEN, and is otherwise unused. */
    void (*evaluate)(const Plan *plan, const Point *nodes, const Point *frames, int count, Point *values);
    /* One implicit step on exactly `lanes` vectors, each n long. A null step sets them to
     * the far field's instead. */
    void (*implicit)(const Plan *plan, const double *step, const Point *nodes, Point *vectors);
    /* For up to `lanes` nodes and the matrix sum_j lambda^j matrices[j], `factors` gets [node][2][k][n]: an
     * orthonormal basis of the stable subspace, and the dual basis that completes the spectral projector. */
    void (*split)(int n, int k, int degree, const Point *matrices, const Point *nodes, int count,
                  Splitting *found, Point *factors);
    /* Takes a propagation as far as one call may, and updates its state. */
    void (*propagation)(Propagation *propagation);
} Simd;

extern const Simd SIMD_PORTABLE, SIMD_AVX2, SIMD_AVX512;
