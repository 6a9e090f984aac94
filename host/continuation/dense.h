/* Dense output for a track: the zeros between checked searches, by interpolation. */
#pragma once
#include "continuation/point_search.h"

enum { DENSE_STENCIL = 8 };

/* One zero at the parameter points of a stencil. */
typedef struct {
    double complex z[DENSE_STENCIL + 1];
    int multiplicity;
} Chain;

/* A part of the range on which interpolation has foretold a search in its middle. */
typedef struct {
    double from, to;
    double t[DENSE_STENCIL + 1]; /* the stencil, and then that middle */
    LIST(Chain) chains;
    double error;
    PointSearch middle; /* without its zeros */
    int growing;        /* of those, in the region */
} Patch;

typedef LIST(Patch) Dense;

/* Covers what it can of the range up to `end`, for output that is `spacing` apart. */
evs_status dense_fit(Family *family, double end, double spacing, Dense *dense, Fault *fault);
void dense_free(Dense *dense);
/* Gives a search its zeros and its verdict, and sets `solved`, unless interpolation will not do. */
evs_status dense_answer(const Dense *dense, const Family *family, PointSearch *search, Fault *fault);
/* Drops the zeros far outside the region, so that real searches hold what interpolated ones do. */
void dense_trim(const Family *family, PointSearch *search);
