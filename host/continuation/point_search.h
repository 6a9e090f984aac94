/* A search at one parameter point of a family. Every study runs lists of these, so every study
 * fills the threads and the GPU. What a search finds depends on the list that it is in, but never on the
 * number of threads. */
#pragma once
#include "continuation/family.h"

typedef enum {
    SEARCH_NOTHING,    /* no search: it only passes on a first guess */
    SEARCH_REGION,     /* the family's region */
    SEARCH_HALF_PLANE, /* all of it, with a verdict */
    /* A region a little larger than that, so that a zero is seen before it enters. Where D cannot be
     * continued there is no such margin. The spectrum's region is left as the main part that was searched. */
    SEARCH_WITH_MARGIN,
    SEARCH_LOCAL /* a box of about `radius` around `centre` */
} SearchKind;

typedef struct {
    double place[2];
    SearchKind kind;
    Want want; /* the same throughout a list */
    int level;
    double tol;      /* or 0 for the family's */
    bool count_only; /* as in Spectrum */
    bool judged;     /* a verdict on the family's region is wanted */
    double complex centre;
    double radius;
    bool right_of_axis; /* a local search does not cross it */
    double wavenumber;  /* the coordinate in the family's range of them, if it has one */

    Problem problem;
    bool follows; /* it takes its first guess from the search before it */

    Spectrum spectrum; /* with the search's outcome */
    Verdict verdict;
    bool solved;        /* there is a wave here */
    double scale, unit; /* of lambda: the size of the zeros' features, and model_unit */
} PointSearch;

typedef LIST(PointSearch) PointSearches;

void searches_free(PointSearches *searches);
/* Runs all the searches. One that merely finds no answer says so in its own outcome. */
evs_status searches_run(Family *family, PointSearches *searches, Fault *fault);

/* The part of that which follows once the problems have been made and given their first guesses. */
evs_status searches_finish(const Family *family, Engine *engine, PointSearch *searches, size_t count,
                           Fault *fault);
