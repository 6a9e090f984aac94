/* The eigenvalues of a small matrix in any units. */
#pragma once
#include <complex.h>
#include <stdbool.h>

/* Destroys the matrix. Returns false if it is not finite, or LAPACK fails. */
bool eigenvalues(int n, double complex *matrix, double complex *values);
/* The same in a third of the time, for a matrix whose imaginary parts are 0. */
bool real_eigenvalues(int n, const double complex *matrix, double complex *values);
