/* The essential spectrum of a table: the lambda at which a far-field mode neither grows nor decays. */
#pragma once
#include "base/record.h"
#include "contour/region.h"
#include "model/table.h"

enum { MAX_BRANCHES = MAX_DEGREE * MAX_ORDER };

/* The curves det(G(lambda) + weight - i wavenumber) = 0 of one end, for |lambda| up to about `reach`. */
typedef struct {
    int n, degree;
    double reach;
    double slowest, fastest;  /* the range of wavenumbers that can matter */
    double weight;            /* solutions are measured against exp(-weight x) */
    double complex *matrices; /* G, in balanced variables */
    double complex *work;
    bool failed; /* the points of some wavenumber could not be computed, so nothing that was found is sure */
} Dispersion;

evs_status dispersion_create(Dispersion *dispersion, const Table *table, int side, double reach,
                             Fault *fault);
void dispersion_free(Dispersion *dispersion);

/* Refuses if `failed` is set. */
evs_status dispersion_check(const Dispersion *dispersion, Fault *fault);

typedef struct {
    double score; /* minus infinity if there is no spectrum within reach */
    double complex where;
} Peak;

/* The point of the spectrum that lies deepest in a region. */
Peak dispersion_deepest(Dispersion *dispersion, const Region *region);
/* The rightmost point with |Im lambda| up to `height`. */
Peak dispersion_rightmost(Dispersion *dispersion, double height);
/* Sets the weight that moves the rightmost point furthest left, and returns that point. */
Peak dispersion_best_weight(Dispersion *dispersion);
/* Appends the curves to a list, each as {"side", "wavenumber", "re", "im"}. */
void dispersion_record_curves(Dispersion *dispersion, int side, Record *record, json_t *curves);
