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
    bool judged;     /* a verdict on the family's region is wanted */
    double complex centre;
    double radius;
    bool right_of_axis; /* a look does not cross it */
    double wavenumber;  /* the coordinate in the family's range of them, if it has one */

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
evs_status visits_make(Family *family, Visits *visits, Fault *fault);

/* The part of that which follows once the problems have been made and given their first guesses. */
evs_status visits_search(const Family *family, Engine *engine, Visit *visits, size_t count, Fault *fault);
