/* The zeros of analytic functions, by the method of moments with bisection. Many searches advance together,
 * so that each round is one batch. */
#pragma once
#include "contour/quadrature.h"
#include "contour/zero_list.h"

typedef struct {
    Region region;
    bool real;            /* f(conj z) = conj f(z) */
    double target;        /* the wanted error of a zero */
    double cluster;       /* zeros this close may be given as one, whatever the target */
    double resolution;    /* of log f along a contour */
    double branch_height; /* if not 0, f is continuous but not smooth at plus and minus i times this */
    double noise;         /* by how much log f itself may fail to be analytic */
    bool count_only;      /* the winding number is all that is wanted */

    Outcome outcome; /* a search that comes in with a failure is skipped */
    int count;
    Zeros zeros;
    Panels mesh;      /* of the boundary, from which a confirmation starts */
    double clearance; /* no zero is much nearer than this to the boundary, on either side */
    Point closest;    /* where one comes nearest */
    long budget;      /* the panels that the search may still take */
    double moved;     /* the most that the last confirmation added to an error */
    bool skip;        /* leave it out of the next confirmation */
} Search;

void search_free(Search *search);
/* The sampler knows each search's function by its index. The status is that of the batch as a whole. */
evs_status zeros_find(Search *searches, size_t count, Sampler sampler, Fault *fault);
/* Counts again with a second approximation of each function, and adds to each zero's error `weight` times how
 * far it moves. Zeros that move too far to be told apart become one cluster. With weight 0, it only counts.
 */
evs_status zeros_confirm(Search *searches, size_t count, double weight, Sampler sampler, Fault *fault);
