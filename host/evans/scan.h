/* log D at the user's own points, checked against a finer level. */
#pragma once
#include "evans/problem.h"

/* What makes successive batches values of one function. It starts zeroed. */
typedef struct {
    Point anchor; /* where Kato's basis starts */
    ModeChoice modes;
    double tol;
    int level;
    double radius; /* of the widest band so far */
    bool delivered;
    double complex offset; /* keeps the constant factor when the level rises between batches */
} Scan;

evs_status scan_values(Scan *scan, Problem *problem, double tol, const Point *nodes, size_t count,
                       Point *values, Fault *fault);
