/* How much of an error in a table's tail has died away by the time that the tail ends. The wanted mode
 * outgrows the others, at a rate that is read from the eigenvalues of G at a few places. */
#pragma once
#include "model/table.h"

/* Each place is twice as far out as the last. */
enum { FORGETTING_PLACES = 48 };

typedef struct {
    double first; /* the distance of the first place, at which the tail starts */
    int count;
    double e_folds[FORGETTING_PLACES]; /* from each place to the first; beyond the last no more are counted */
} Forgetting;

/* Stops at the place from which `enough` e-folds are forgotten. */
Forgetting forgetting_measure(const Table *table, double complex lambda, double enough);
double forgetting_at(const Forgetting *forgetting, double distance);
/* The distance of the last place. */
double forgetting_reach(const Forgetting *forgetting);
