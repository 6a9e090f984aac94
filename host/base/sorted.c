/* Sorting and searching doubles, through GSL and the C library. */
#include "base/sorted.h"

#include <gsl/gsl_interp.h>
#include <gsl/gsl_sort_double.h>

size_t sorted_cell(const double *x, size_t cells, double value) {
    return gsl_interp_bsearch(x, value, 0, cells);
}

void sorted_make(double *values, size_t count) {
    gsl_sort(values, 1, count);
}
