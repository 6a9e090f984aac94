/* Solving for the place on a line through a family at which a zero does something. */
#pragma once
#include "continuation/humps.h"

typedef enum { EVENT_CROSSING, EVENT_COLLISION, EVENT_TURNING } EventKind;

typedef struct {
    double origin[2], direction[2]; /* the place at t is origin + t direction */
    double low, high;               /* the event lies between these values of t */
    double complex z,
        velocity;  /* the zero is near z + (t - guess) velocity; for a collision, the pair's centre is */
    double radius; /* by so much at most */
    /* A first estimate, and the rate of change there of what vanishes: Re z, the squared distance, or d Re z
     * / dt. */
    double guess, slope;
} Line;

typedef struct {
    double t, place[2];
    double error; /* in units of the tolerance */
    double complex z;
    double slope, scale;
    /* The last place at which the zero was computed at local_search_level, and the zero there. */
    double base[2];
    double complex base_z;
} Located;

typedef struct {
    Line line;
    EventKind kind;
    bool one_sided; /* a crossing whose zero cannot be followed left of the axis */
    Located found;
    Outcome outcome; /* one that comes in with a failure is skipped */
} Locating;

/* Solves for all the events in step. The status is that of the batch as a whole, and is also the outcome of
 * any event that it cut short. */
evs_status locate_all(Family *family, Locating *events, size_t count, Fault *fault);

/* The part of locate_all that solves for a one-sided crossing, as it also does where the zero was lost. The
 * status is that of the event. */
evs_status locate_from_right(Family *family, Locating *event, Fault *fault);
/* The change in t that the tolerance allows at t. `unit` is the model's. */
double locate_tolerance(const Family *family, const Line *line, double t, double unit);

static inline void line_place(const Line *line, double t, double place[2]) {
    for (int i = 0; i < 2; i++) place[i] = line->origin[i] + t * line->direction[i];
}
