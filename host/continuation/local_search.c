#include "continuation/local_search.h"

evs_status local_search_lost(double complex near, Fault *fault) {
    return FAIL(fault, EVS_UNRESOLVED, "lost the zero near %.6g%+.6gi", creal(near), cimag(near));
}

PointSearch local_search_near(const double place[2], double complex near, double radius, int level) {
    return (PointSearch){{place[0], place[1]}, SEARCH_LOCAL,    WANT_UNCHECKED, level,
                         .centre = near,       .radius = radius};
}

evs_status local_search_nearest(PointSearch *local, int wanted, double complex *z, Fault *fault) {
    Zeros *zeros = &local->spectrum.zeros;
    double complex near = local->centre;
    TRY(outcome_raise(&local->spectrum.outcome, fault));
    for (int taken = 0; taken < wanted; taken++) {
        Zero *best = NULL;
        for (Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
            if (zero->multiplicity && (!best || cabs(zero->z - near) < cabs(best->z - near))) best = zero;
        if (!best) return local_search_lost(near, fault);
        /* A close pair comes as one cluster, whose moments place it far better than small contours could. */
        if (best->multiplicity == 2) {
            double complex half =
                csqrt(best->variance) * (creal(csqrt(best->variance) * conj(near - best->z)) < 0 ? -1 : 1);
            z[taken] = best->z + half;
            best->z -= half;
        } else
            z[taken] = best->z;
        best->multiplicity--;
    }
    return EVS_OK;
}
