/* The CPU kernels, compiled once for each instruction set. */
#pragma once
#include "plan.h"

/* The series of a step's transfer matrix is integrated in blocks: rows of BLOCK doubles, behind zeros that
 * multiplication by lambda shifts in. */
enum {
    BLOCK = 24,
    BLOCK_LEAD = 8,
    BLOCK_STRIDE = BLOCK_LEAD + BLOCK,
    PROBES = 8,
    BLOCK_ROWS = 2 * MAX_ORDER
};
enum { COLUMNS_PER_BLOCK = BLOCK / PROBES };

typedef struct {
    int source; /* an offset into the block */
    int value;  /* an index into the stage's coefficients */
} Term;

/* A sparse linear operator on a block. */
typedef struct {
    int rows, start[BLOCK_ROWS + 1];
    const Term *terms;
    double diagonal; /* added to every row's own coefficient */
    /* With probes, real parts fill the first half of the rows, and copies times lambda^1 .. lambda^degree
     * follow. */
    int degree;
    double re[BLOCK], im[BLOCK];
} Stencil;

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
    /* One implicit step on exactly `lanes` vectors, each MAX_IMPLICIT_ORDER long. A null step sets them to
     * the far field's instead. */
    void (*implicit)(const Plan *plan, const double *rule, const double *step, const Point *nodes,
                     Point *vectors);
    /* For up to `lanes` nodes and the matrix sum_j lambda^j matrices[j], `factors` gets [node][2][k][n]: an
     * orthonormal basis of the stable subspace, and the dual basis that completes the spectral projector. */
    void (*split)(int n, int k, int degree, const Point *matrices, const Point *nodes, int count,
                  Splitting *found, Point *factors);
    /* One DOP853 step. `values` is [STAGES][width]. If `errors` is not null, it gets the two error estimates,
     * as blocks that lie `error_stride` apart. */
    void (*step)(const Stencil *stencil, const double *values, size_t width, const double *from, double *to,
                 double *errors, size_t error_stride);
    /* Orthonormalises the probes' frames in place, and puts their columns' squared lengths in
     * growth[column][probe]. Returns the square of the largest relative error; with `across`, of the part
     * that leaves the frame's span. */
    double (*normalise)(int n, int k, double *blocks, const double *errors, size_t error_stride, int across,
                        double (*growth)[PROBES]);
    /* Evaluates `width` polynomials with coefficients [terms][width], highest first. */
    void (*horner)(const double *coefficients, int terms, size_t width, double t, double *values);
    /* The largest magnitude in each of the BLOCK columns. */
    void (*magnitudes)(const double *blocks, int rows, double *largest);
} Simd;

extern const Simd SIMD_PORTABLE, SIMD_AVX2, SIMD_AVX512;
