/* Searches at many places of a family at once. Every study works through these, so every study fills the
 * threads and the GPU. What a visit finds depends on the list that it is in, but never on the number of
 * threads. */
#pragma once
#include "continuation/family.h"

typedef enum {
    VISIT_WAVE,       /* no search: it only passes on a first guess */
    VISIT_REGION,     /* the family's region */
    VISIT_HALF_PLANE, /* all of it, with a verdict */
    /* A region a little larger than that, so that a zero is seen before it enters. Where D cannot be
     * continued there is no such margin. The spectrum's region is left as the main part that was searched. */
    VISIT_WATCH,
    VISIT_LOOK /* a box of about `radius` around `centre` */
} VisitKind;

typedef struct {
    double place[2];
    VisitKind kind;
    Want want; /* the same throughout a list */
    int level;
    double tol;      /* or 0 for the family's */
    bool count_only; /* as in Spectrum */
    bool judged;     /* a verdict on the family's region is wanted, for which the search must be checked */
    double complex centre;
    double radius;

    Problem problem;
    bool follows; /* it takes its first guess from the visit before it */

    Spectrum spectrum; /* with the visit's outcome */
    Verdict verdict;
    bool solved;        /* there is a wave here */
    double scale, unit; /* of lambda: the size of the zeros' features, and model_unit */
} Visit;

typedef LIST(Visit) Visits;

void visits_free(Visits *visits);
/* Makes all the visits. One that merely finds no answer says so in its own outcome. */
evs_status family_visit(Family *family, Visits *visits, Fault *fault);

/* The same in three parts. The first makes the problems and gives them their first guesses. The second may
 * run on any thread, beside other work on the family. The third keeps the models as landmarks. */
evs_status visits_open(const Family *family, Visit *visits, size_t count, Fault *fault);
evs_status visits_search(const Family *family, Engine *engine, Visit *visits, size_t count, Fault *fault);
void visits_close(Family *family, Visit *visits, size_t count);
/* The engine for a study's list: the family's, or `host` once that has been filled in. */
Engine *visits_engine(const Family *family, const Visit *visits, size_t count, Engine *host);
