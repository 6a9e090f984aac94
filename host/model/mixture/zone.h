/* The reaction zone: the state along a line of hugoniot.h, as piecewise Chebyshev series in the distance x.
 */
#pragma once
#include "model/mixture/hugoniot.h"

typedef enum {
    ZONE_SETTLED, /* at an equilibrium */
    ZONE_CHOKED,  /* the flow reached the frozen speed of sound */
    ZONE_INERT,   /* nothing reacts at the start */
    ZONE_STUCK    /* the equations could not be followed further */
} ZoneEnd;

typedef struct {
    int size, terms;
    Numbers x;      /* the cells' ends, from 0 */
    Numbers series; /* [cell][variable][term], in a variable that spans [-1, 1] */
    ZoneEnd end;
    double last[MAX_STATE]; /* the state there */
} Zone;

typedef struct {
    int stages;        /* of Radau's rule */
    double accuracy;   /* of the series, relative to each variable */
    double settled;    /* the zone ends when it changes by less than this as x doubles */
    double least_gap;  /* it is choked when c^2 / u^2 - 1 is below this; 0 if that does not apply */
    double first_step; /* or 0 for one that resolves the fastest reaction */
} ZoneRequest;

/* The start must meet the line's conditions. A zone that does not settle is no failure. */
evs_status zone_solve(const HugoniotLine *line, const double *start, ZoneRequest request, Zone *zone,
                      Fault *fault);
void zone_free(Zone *zone);
/* The state at x, which is taken to lie in the zone, and its slope if that is not null. */
void zone_at(const Zone *zone, double x, double *state, double *slope);

static inline double zone_length(const Zone *zone) {
    return zone->x.at[zone->x.count - 1];
}
