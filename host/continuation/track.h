/* The paths of the zeros as one parameter moves. Positions along the way are the family's coordinate. */
#pragma once
#include "continuation/locate.h"

typedef enum {
    SAMPLE_CROSSING = EVENT_CROSSING,
    SAMPLE_COLLISION = EVENT_COLLISION,
    SAMPLE_TURNING = EVENT_TURNING,
    SAMPLE_STEP,
    SAMPLE_BETWEEN
} SampleKind;

typedef struct {
    double t;
    double complex z;
    SampleKind kind;  /* SAMPLE_BETWEEN is a step between the evenly spaced ones that were asked for */
    double error;     /* of z */
    bool is_crossing; /* it is a step, and a crossing has been listed that it falls on */
    bool examined;    /* for a turning point nearby */
    double scale;     /* of lambda, for the wave here */
    bool collided;    /* in the step that ends here */
    size_t partner; /* until that collision is solved for, 1 more than the other branch's index, on the upper
                       or right one alone */
} Sample;

/* It goes on a little outside the region. */
typedef struct {
    LIST(Sample) samples;
    bool live;
    double before, after; /* the steps next to its ends, at which its zero was not seen */
} Branch;

static inline Sample *last_sample(const Branch *branch) {
    return &branch->samples.at[branch->samples.count - 1];
}

static inline double complex velocity(const Sample *a, const Sample *b) {
    return (b->z - a->z) / (b->t - a->t);
}

typedef struct {
    EventKind kind;
    Located at;
    size_t branch;
    int change;       /* of the unstable count, in the direction of travel */
    int count_before; /* of the unstable zeros in the region, just before a crossing */
    /* If the region has no unstable zero on one side of a crossing, the verdict there. */
    bool has_calm_side;
    VerdictKind calm_side;
} Event;

typedef struct {
    double t;
    int count;
    VerdictKind verdict;
    bool outside;      /* the region has no unstable zero, but one lies outside it */
    double wavenumber; /* the coordinate in the family's range of them, if it has one */
} ZeroCount;

typedef struct {
    LIST(Branch) branches;
    LIST(Event) events; /* in the order of travel, one for each conjugate pair */
    LIST(ZeroCount) counts;
    /* Steps in which the unstable count changed with no crossing that could be solved for. */
    Numbers unexplained;
    LIST(Fault) lost;     /* events that were spotted and could not be solved for */
    Fault gap;            /* why the last unknown verdict was so */
    double largest_error; /* of a zero in the region */
    double reached;       /* the last place */
} Track;

/* Whatever the status, the track holds the part that was done. */
evs_status track_run(Family *family, size_t steps, Track *track, Fault *fault);
void track_free(Track *track);
/* Forgets all that lies beyond t. */
void track_cut(Track *track, double t);
/* The number of unstable zeros in the region just before a crossing. */
int track_count_before(const Track *track, const Region *region, const Event *crossing);
