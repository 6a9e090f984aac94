/* Models that differ in one or two parameters, each started from the last. */
#pragma once
#include "model/recipe.h"
#include "study/spectrum.h"

/* A place in a family has a coordinate from 0 to 1 along each axis. */
typedef struct {
    const char *key;
    double from, to;
    bool logarithmic;
} Axis;

typedef struct {
    void (*report)(void *user, double fraction);
    void *user;
} Progress;

typedef struct {
    Engine *engine;
    Recipe *recipe; /* owned */
    Region region;
    double tol;
    Progress progress;
    size_t axis_count;
    Axis axes[MAX_AXES];
    bool needs_kato; /* as its models do; known after family_check */
    Problem problem; /* at the last place */
} Family;

double axis_value(const Axis *axis, double coordinate);
double axis_coordinate(const Axis *axis, double value);
/* The change of the coordinate that moves the value by `tol`, relatively if it is above 1. */
double axis_tolerance(const Axis *axis, double coordinate, double tol);

evs_status family_add_axis(Family *family, const char *key, double from, double to, Fault *fault);
/* Refuses ranges that leave the valid parameters, or in which D does not reach the region. */
evs_status family_check(Family *family, Fault *fault);
void family_free(Family *family);
void family_report(const Family *family, double fraction);
evs_status family_make(const Family *family, const double place[2], Model **model, Fault *fault);
/* Puts the place in front of a message. */
void family_blame(const Family *family, const double place[2], Fault *fault);
/* Makes `problem` the model at the place. */
evs_status family_move(Family *family, const double place[2], Fault *fault);
/* The size of the zeros' features at the last place. */
double family_scale(const Family *family);

/* The zeros in a symmetric region a little larger than the family's, so that a zero is seen before it enters.
 */
evs_status family_watch(Family *family, const double place[2], Want want, Spectrum *spectrum, Fault *fault);
/* The zeros within about `radius` of `centre`, unchecked, at one level. */
evs_status family_look(Family *family, const double place[2], double complex centre, double radius, int level,
                       Spectrum *spectrum, Fault *fault);
