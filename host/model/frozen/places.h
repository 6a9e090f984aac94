/* The places at which a table's coefficients are frozen. */
#pragma once
#include "model/table.h"

enum { MOST_PLACES = 129 };

/* Ascending, from one end of the table to the other. */
typedef struct {
    int count;
    double x[MOST_PLACES];
    /* The length over which the entries would make their change since the place before, if they kept their
     * steepest slope. It is 0 across a jump. */
    double width[MOST_PLACES];
} Places;

/* They divide the entries' variation about evenly. `scale` is that of lambda. */
evs_status places_choose(const Table *table, double scale, Places *places, Fault *fault);
