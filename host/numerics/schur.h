/* Far-field subspaces and small determinants by LAPACK. */
#pragma once
#include "base/point.h"
#include "simd.h"

#include <stdbool.h>

/* As Simd's split, for one node. With `continued`, the subspace is that of the k modes that are leftmost for
 * Re lambda > 0, followed from there; otherwise it is the stable one. */
Splitting schur_split(int n, int k, int degree, const double complex *matrices, double complex lambda,
                      bool continued, double complex *factors);
/* Destroys the matrix. */
double complex small_determinant(int k, double complex *matrix);
/* The determinant of the given rows of a frame that is stored by column. */
double complex frame_minor(int n, int k, const double complex *frame, const int *rows);
/* det(a^T b) for two such frames. */
double complex frame_overlap(int n, int k, const double complex *a, const double complex *b);
