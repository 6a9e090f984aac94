/* log D at the user's own points, checked against a finer level. */
#pragma once
#include "evans/problem.h"

/* Each plan has its own error in the constant factor of a charted D, so all batches are scaled to one value.
 */
typedef struct {
    size_t pivot; /* which of the points beside the anchor */
    Point value;
} Pin;

/* What makes successive batches values of one function. It starts zeroed. */
typedef struct {
    Point anchor; /* where Kato's basis starts */
    ModeChoice modes;
    double tol;
    int level;
    double radius; /* of the widest band so far */
    bool delivered;
    Pin pin; /* the first batch's */
    /* The values come from a search's plan, which leaves out an analytic factor without zeros. One plan must
     * then serve all batches. */
    bool up_to_factor;
} Scan;

/* What the caller asks of all batches. */
typedef struct {
    double tol;
    bool allows_factor;
    double reach; /* the largest |lambda| to come, or 0 if that is not known */
} ScanOptions;

evs_status scan_values(Scan *scan, Problem *problem, ScanOptions options, const Point *nodes, size_t count,
                       Point *values, Fault *fault);
