/* Far-field subspaces and small determinants by LAPACK. */
#pragma once
#include "numerics/continuation.h"
#include "simd.h"

#include <stdbool.h>

/* As Simd's split, for one node and the chosen modes. If they are continued, `modes` gets them. It may come
 * in with those of a point nearby that has no branch point between, or else with a lambda of NaN. */
Splitting schur_split(const Pencil *pencil, const ModeChoice *choice, double complex lambda, Modes *modes,
                      double complex *factors);
/* Destroys the matrix. */
double complex small_determinant(int k, double complex *matrix);
/* The determinant of the given rows of a frame that is stored by column. */
double complex frame_minor(int n, int k, const double complex *frame, const int *rows);
/* det(a^T b) for two such frames. */
double complex frame_overlap(int n, int k, const double complex *a, const double complex *b);
