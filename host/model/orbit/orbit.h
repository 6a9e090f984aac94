/* A solution of u' = f(u, unknowns) that joins two equilibria: the profile of any travelling wave. */
#pragma once
#include "base/memory.h"
#include "numerics/stage_rule.h"
#include "plan.h"

enum { MAX_UNKNOWNS = 8, CELL_NODES = GAUSS_STAGES + 1 };

/* The linearisation at one equilibrium. */
typedef struct {
    double state[MAX_ORDER];
    int condition_count;                      /* the modes that do not decay toward it */
    double conditions[MAX_ORDER * MAX_ORDER]; /* rows that annihilate the others, in scaled variables */
    double rate;                              /* the slowest decay */
} OrbitEnd;

/* A polynomial on each cell, through its left end and its Gauss points. */
typedef struct {
    Numbers x;
    Numbers values; /* [cell][node][n], and then the last break's */
} OrbitCurve;

typedef struct {
    int n, unknown_count;
    evs_slope_function slope;
    void *user;
    double unknowns[MAX_UNKNOWNS];
    /* Unknowns beyond those that the ends call for leave a family of orbits, as a symmetry does too. So many
     * conditions then keep each step across the family, which holds the orbit near its guess. */
    int pins;
    double scale[MAX_ORDER]; /* how far each variable moves */
    OrbitEnd ends[SIDES];
    StageRule rule;
    OrbitCurve curve;
} Orbit;

void orbit_free(Orbit *orbit);
/* Improves a guess of [points][n] values until its error, in each variable's scale, is about `accuracy`. */
evs_status orbit_solve(Orbit *orbit, size_t points, const double *x, const double *guess, double accuracy,
                       Fault *fault);

/* ends.c */
evs_status orbit_rhs(const Orbit *orbit, const double *unknowns, size_t count, const double *states,
                     double *slopes, Fault *fault);
/* The slopes, and the derivatives of the scaled slopes as [state][column][n]. The `columns` are the
 * variables, and then as many unknowns as are wanted. */
evs_status orbit_linearise(const Orbit *orbit, size_t count, const double *states, size_t columns,
                           double *slopes, double *jacobians, Fault *fault);
/* Sets the scales from the ends and so many states. */
void orbit_measure(Orbit *orbit, size_t count, const double *states);
evs_status orbit_linearise_ends(Orbit *orbit, Fault *fault);
/* How many unknowns it takes for the ends to be joined by one orbit. */
int orbit_unknowns_needed(const Orbit *orbit);

/* newton.c: solves on the present mesh. */
evs_status orbit_newton(Orbit *orbit, double accuracy, Fault *fault);

/* curve.c */
static inline size_t orbit_cells(const Orbit *orbit) {
    return orbit->curve.x.count - 1;
}
static inline double *orbit_node(const Orbit *orbit, size_t cell, int node) {
    return orbit->curve.values.at + (cell * CELL_NODES + node) * orbit->n;
}
/* Beyond the mesh, it decays to the ends. */
void orbit_at(const Orbit *orbit, double x, double *state);
/* A smoothly graded mesh over `range` whose cells are no wider than `widths`, given for the present cells. */
evs_status orbit_grade(const Orbit *orbit, const double *widths, const double range[SIDES], Numbers *mesh,
                       Fault *fault);
/* Moves the curve to such a mesh. */
evs_status orbit_remesh(Orbit *orbit, const double *widths, const double range[SIDES], Fault *fault);
