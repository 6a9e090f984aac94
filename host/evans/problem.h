/* A model, with the tables and plans that have been made for it so far. */
#pragma once
#include "evans/basis.h"

/* Answers are checked by comparing neighbouring levels, each this much more accurate than the last. */
enum { LEVEL_RATIO = 30 };

/* The model's table at one level. */
typedef struct {
    const Model *model;
    AccuracyLevel precision;
    Table table;
    LIST(Evaluator *) evaluators;
} Discretisation;

typedef struct {
    Engine *engine;
    Model *model; /* owned */
    LIST(Discretisation *) discretisations;
    OuterBound bound; /* once its radius is not 0 */
} Problem;

void problem_free(Problem *problem);
/* Frees the tables and plans, and keeps the model. */
void problem_forget(Problem *problem);
/* Lets the model take its first guess from that of `near`, if the two are of a kind. */
evs_status problem_start_from(Problem *problem, const Problem *near, Fault *fault);
const Basis *problem_basis(const Problem *problem);

AccuracyLevel accuracy_level(double tol, int level);
/* Whether double precision leaves room for the level. */
bool level_exists(double tol, int level);
/* The discretisation is the problem's own, made on first use. */
evs_status problem_discretisation(Problem *problem, AccuracyLevel precision, Discretisation **discretisation,
                                  Fault *fault);

/* The model's own, which is found on first use. */
evs_status problem_outer_bound(Problem *problem, double tol, OuterBound *bound, Fault *fault);

/* A request for an evaluator that serves |lambda| up to `radius`. It is the discretisation's own, made on
 * first use. */
typedef struct {
    Discretisation *discretisation; /* if null, nothing is wanted */
    Purpose purpose;
    ModeChoice modes;
    double radius;

    Evaluator *evaluator;
    Outcome outcome;
} PlanRequest;

/* The requests have different discretisations. The status is that of the batch as a whole. */
evs_status plan_requests_fill(Engine *engine, PlanRequest *requests, size_t count, Fault *fault);
/* One request. */
evs_status discretisation_evaluator(Discretisation *discretisation, Engine *engine, Purpose purpose,
                                    ModeChoice modes, double radius, Evaluator **evaluator, Fault *fault);
