/* The zeros of D in a region, checked against other approximations of D and refined until the checks pass. */
#pragma once
#include "contour/zeros.h"
#include "evans/problem.h"
#include "model/far/modes.h"

/* About how many nodes one search takes, for the choice of back end. */
enum { NODES_PER_SEARCH = 1500 };

typedef enum {
    WANT_ZEROS,    /* each zero to the tolerance, or else as a cluster with its radius */
    WANT_COUNT,    /* each zero only well enough to be sure that it is inside */
    WANT_UNCHECKED /* one search at `level`, for a caller that does its own checking */
} Want;

typedef struct {
    Problem *problem;
    Region region;
    double tol;
    Want want;
    int level;          /* the coarser of the two levels to start from */
    const Region *home; /* the user's region, if `region` is one that a study chose */
    double reach;       /* plan for at least this |lambda|, so that several regions share their plans */
    int symmetry_zeros; /* so many zeros at the origin are left out, if the region holds it */
    double cluster;     /* if not 0, zeros this close need not be told apart */
    bool count_only;    /* the zeros that it counts need not be found */
    bool undivided;     /* it is not worth searching in shells */
    bool lenient;       /* a zero that misses the tolerance is given with its error, and is no failure */

    Outcome outcome;     /* one that comes in with a failure is skipped */
    bool region_refused; /* the failure is that D is not analytic in all of the region */
    int count;           /* a zero at the origin that the model declares is left out */
    Zeros zeros;         /* conjugates included */
    double drift;        /* where the computed D has that zero */
    ModeChoice modes;    /* that D was built from */
    const char *blurred; /* the model's data error that makes most of the zeros' errors, or null */
} Spectrum;

/* The spectra all want the same, and have different problems. The status is that of the batch as a whole;
 * each spectrum has its own outcome. */
evs_status spectrum_find_all(Engine *engine, Spectrum *spectra, size_t count, Fault *fault);
evs_status spectrum_find(Spectrum *spectrum, Fault *fault);
void spectrum_free(Spectrum *spectrum);
/* Makes its first table, which is where a wave is solved for. */
evs_status spectrum_solve_wave(const Spectrum *spectrum, Fault *fault);
/* The level that its search runs at, and the approximation of D that it uses, which is made if need be. */
AccuracyLevel spectrum_accuracy_level(const Spectrum *spectrum);
evs_status spectrum_evaluator(Spectrum *spectrum, Evaluator **evaluator, Fault *fault);
/* The tolerance that its levels are counted from. */
double spectrum_working_tol(const Spectrum *spectrum);
/* Makes the table of that level, and chooses the modes or refuses the region. */
evs_status spectrum_tabulate(Spectrum *spectrum, Discretisation **discretisation, Fault *fault);
PlanRequest spectrum_plan_request(const Spectrum *spectrum, Discretisation *discretisation);
evs_status spectrum_mark_resonances(Spectrum *spectrum, const EssentialVerdict *essential, Fault *fault);
/* The rightmost zero that is no resonance, the upper one of a pair; NULL if there is none. */
const Zero *spectrum_leader(const Spectrum *spectrum);
