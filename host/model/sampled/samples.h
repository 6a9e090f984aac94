/* A user's system as it was given: coefficient matrices on a mesh, and the scales that they imply. */
#pragma once
#include "model/table.h"

enum { SAMPLES_MIN_POINTS = 4, SAMPLES_MAX_POINTS = 1000000 };

/* The arguments of evs_system_create and its relatives. */
typedef struct {
    int n, degree;
    size_t points;
    const double *x, *coefficients;
    bool is_complex;
    int wall_rows[SIDES]; /* 0 for a side that is infinite */
    const double *walls[SIDES];
    const double *wall_slopes[SIDES]; /* the conditions' terms in lambda, or null */
    bool periodic;
    double angle;
} SystemInput;

typedef struct {
    int n, degree;
    bool is_complex;
    size_t points, entry_count;
    Entry *entries;          /* those that are not 0 everywhere */
    double *x, *values;      /* [point][entry] */
    bool infinite[SIDES];    /* whether the table stands for a half line on that side */
    size_t centre;           /* the frames are matched at x[centre] */
    double lambda_scale;     /* the least change of lambda that the modes feel over the wave's width */
    double scale[MAX_ORDER]; /* balanced units for the variables, at that lambda */
    double *weights;         /* for each entry, in those units */
} Samples;

evs_status samples_create(Samples *samples, const SystemInput *input, Fault *fault);
void samples_free(Samples *samples);

static inline const double *samples_at(const Samples *samples, size_t point) {
    return samples->values + point * samples->entry_count;
}

/* A value of x that is given twice marks a jump or a kink. The cell between the two has no width. */
static inline bool samples_is_mark(const Samples *samples, size_t cell) {
    return samples->x[cell] == samples->x[cell + 1];
}

/* The largest weighted difference between the entries at two points. */
double samples_distance(const Samples *samples, size_t a, size_t b);
