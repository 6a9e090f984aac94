/* A detonation or a user's system, with the profiles, tables and plans made for it so far. */
#pragma once
#include "evans/engine.h"
#include "model/system.h"
#include "profile/profile.h"

/* Answers are checked by comparing neighbouring levels, each this much more accurate than the last. */
enum { LEVEL_RATIO = 30 };

typedef struct {
    double accuracy;
    bool variant; /* odd levels also interpolate a user's samples differently */
    Profile profile;
    Table table;
    LIST(Evaluator *) evaluators;
} Resolution;

typedef struct {
    Engine *engine;
    bool is_system;
    Wave wave;
    System system;
    Profile near; /* a similar wave's profile to start from, if it has cells */
    LIST(Resolution *) resolutions;
} Problem;

void problem_free(Problem *problem);
/* Makes `problem` the detonation `wave`, whose profile will start from that of `near` if that is not null. */
evs_status problem_start(Problem *problem, Engine *engine, const Wave *wave, const Problem *near,
                         Fault *fault);

double level_accuracy(double tol, int level);
/* Whether double precision leaves room for the level. */
bool level_exists(double tol, int level);
evs_status problem_resolution(Problem *problem, double tol, int level, Resolution **resolution, Fault *fault);
typedef enum { FOR_VALUES, FOR_ZEROS } Purpose;
/* An evaluator for k columns and |lambda| up to `radius`. Different resolutions may do this at the same time.
 */
evs_status resolution_evaluator(Resolution *resolution, const Engine *engine, Purpose purpose, int k,
                                double radius, Evaluator **evaluator, Fault *fault);

/* The dimension of the decaying subspace at lambda. */
evs_status problem_dimension(const Problem *problem, const Table *table, double complex lambda, int *k,
                             Fault *fault);
/* Refuses a detonation's lambda with this real part if D cannot be continued to it. */
evs_status problem_check_left(const Problem *problem, double leftmost, Fault *fault);
bool problem_is_real(const Problem *problem);
bool problem_uses_kato(const Problem *problem);
/* Adds to a message about resolutions that disagree what the user can do. */
void problem_advise(const Problem *problem, Fault *fault);
