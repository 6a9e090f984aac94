/* Zeros with their multiplicities and errors, and what is done to lists of them. */
#pragma once
#include "base/memory.h"
#include "base/point.h"

typedef struct {
    double complex z;
    int multiplicity;
    double error;            /* every zero of a cluster is this near to z */
    bool twin;               /* stands for its conjugate too */
    double complex variance; /* the mean of (zero - z)^2 over a cluster */
    double mean_error;       /* of z as a cluster's mean, which is far less than its radius */
    bool resonance;          /* its solution grows at an end, so it is no eigenvalue */
} Zero;

/* How many of a cluster's zeros surely lie right of the imaginary axis. One does if their mean does, by more
 * than `margin`. */
int zero_growing(const Zero *zero, double margin);

typedef LIST(Zero) Zeros;

/* Lists the twins' conjugates too, and sorts by |Im|, then by Re, with the upper one of a pair first. Parts
 * that agree to within the errors count as equal, so that noise does not decide the order. */
evs_status zeros_complete(Zeros *zeros, Fault *fault);
/* Replaces zero number `kept` by a cluster of it and zero number `dropped`, whose place the last one takes.
 */
void zeros_merge(Zeros *zeros, size_t kept, size_t dropped);
/* Makes one cluster of zeros whose errors overlap. Zeros of a `real` function may then come to lie on the
 * axis. The list must be complete. */
void zeros_gather(Zeros *zeros, bool real);
