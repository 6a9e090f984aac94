/* Models that differ in one or two parameters. point_search.h searches them. */
#pragma once
#include "model/factory.h"
#include "spectrum/verdict.h"

/* A parameter point in a family has a coordinate from 0 to 1 along each axis. */
typedef struct {
    const char *key;
    double from, to;
    bool logarithmic;
} Axis;

typedef struct {
    void (*report)(void *user, double fraction);
    void *user;
} Progress;

/* A model that has been solved, from which its neighbours take their first guesses. */
typedef struct {
    double place[2];
    Model *model; /* owned */
} WarmStart;

/* The top of one zero's growth rate against the wavenumber, as it was found at one parameter point. */
typedef struct {
    double place[2], wavenumber;
    double complex z;
    double width, scale; /* of the features: in the wavenumber's coordinate, and in lambda */
} Hump;

enum { WARM_STARTS = 96 };

typedef struct {
    Engine *engine;
    ModelFactory *factory; /* owned */
    Region region;
    Scope scope;      /* of its verdicts */
    bool finds_radii; /* the region was not given, and is no default either */
    double tol;
    Progress progress;
    size_t axis_count;
    Axis axes[MAX_AXES];
    Axis wavenumbers; /* if it has a key, each parameter point stands for its most unstable wavenumber in this
                         range */
    LIST(Hump) humps; /* from which later parameter points start */
    /* What family_check finds out about the models. */
    bool has_numeric_far_field, is_complex, has_data_errors, has_sonic_tail, lacks_default_region, has_flame;
    double unit;        /* the largest model_relative_unit */
    int symmetry_zeros; /* zeros that stay at the origin, beyond any that the models declare; studies leave
                         * them out
                         */
    HighFrequencies high_frequencies; /* of the model that reaches furthest, if the radii were to be found */
    WarmStart warm_starts[WARM_STARTS]; /* the newest ones, in a ring */
    size_t warm_starts_seen;
} Family;

double axis_value(const Axis *axis, double coordinate);
double axis_coordinate(const Axis *axis, double value);
/* The change of the coordinate that moves the value by `tol`: relatively if the value is above 1, and
 * relative to the range if that is tiny. */
double axis_tolerance(const Axis *axis, double coordinate, double tol);

evs_status family_add_axis(Family *family, const char *key, double from, double to, Fault *fault);
/* Tells the factory of the range of wavenumbers, if there is one. The axes must be there. */
evs_status family_add_wavenumbers(Family *family, Fault *fault);
/* Refuses ranges that leave the valid parameters, or in which D does not reach the region. */
evs_status family_check(Family *family, Fault *fault);
/* Turns the half-plane into radii that hold the zeros at the ends and the middle of each range. */
evs_status family_find_radii(Family *family, Fault *fault);
/* Sets `symmetry_zeros`. The back end must have been chosen. */
evs_status family_find_symmetry_zeros(Family *family, Fault *fault);
/* Tightens a tolerance that is too loose for following zeros, unless the models' own data errors might then
 * miss it. */
void family_prepare_to_follow(Family *family);
/* Frees what it has learnt at its parameter points. */
void family_forget(Family *family);
void family_free(Family *family);
void family_report(const Family *family, double fraction);
/* `wavenumber` is the coordinate in the range of them, if there is one. */
evs_status family_make(const Family *family, const double place[2], double wavenumber, Model **model,
                       Fault *fault);
/* Puts the place in front of a message. */
void family_blame(const Family *family, const double place[2], Fault *fault);
/* The problem at a parameter point that a study has chosen, and not the user. */
evs_status family_open(const Family *family, const double place[2], double wavenumber, Problem *problem,
                       Fault *fault);
/* Whether z is in the region, or in a real family its conjugate is. */
bool family_holds(const Family *family, double complex z);
/* A search of a region, for one of the family's problems. */
Spectrum family_spectrum(const Family *family, Problem *problem, Region region, Want want);
