/* Ordered arrays of doubles. */
#pragma once
#include <stddef.h>

/* The cell of the mesh x[0..cells] that holds `value`; the first or last one if it lies outside. */
size_t sorted_cell(const double *x, size_t cells, double value);
void sorted_make(double *values, size_t count);
