/* The viscous profile: piecewise polynomials on an adaptive mesh. */
#pragma once
#include "base/fault.h"
#include "model/gas/wave.h"

/* Each cell has 7 Lobatto points, and shares its first and last with its neighbours. */
enum { CELL_STEPS = 6, CELL_POINTS = CELL_STEPS + 1, PROFILE_MAX_CELLS = 6000 };
extern const double LOBATTO[CELL_POINTS];        /* on [0, 1] */
extern const double LOBATTO_WEIGHT[CELL_POINTS]; /* barycentric: 1 / P_6 at each point */

typedef struct {
    Wave wave;
    WaveEnds ends;
    double accuracy;             /* that the mesh was fitted to */
    size_t cells, shock;         /* x[shock] = 0, where tau is halfway between its end values */
    double *x;                   /* cells + 1 */
    double (*state)[STATE_SIZE]; /* CELL_STEPS * cells + 1 */
} Profile;

static inline size_t profile_points(const Profile *profile) {
    return CELL_STEPS * profile->cells + 1;
}

evs_status profile_allocate(Profile *profile, const Wave *wave, size_t cells, Fault *fault);
evs_status profile_copy(Profile *copy, const Profile *profile, Fault *fault);
void profile_free(Profile *profile);
/* Frees `profile` and moves `successor` into its place. */
void profile_replace(Profile *profile, Profile *successor);
double profile_point_x(const Profile *profile, size_t point);
/* Beyond the mesh, the state decays to the end state at the slowest rate. */
void profile_at(const Profile *profile, double x, double *state);

/* Solves to about `accuracy` in each component. `near` is a similar wave's profile to start from, or null. */
evs_status profile_solve(const Wave *wave, double accuracy, const Profile *near, Profile *profile,
                         Fault *fault);
