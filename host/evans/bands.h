/* A scan's nodes in bands of |lambda|, since a plan for a smaller disc has fewer steps. */
#pragma once
#include "evans/problem.h"

enum { BANDS = 6 };

typedef struct {
    double radius[BANDS]; /* descending; 0 for a band that is merged into a wider one */
} Bands;

/* The nodes lie between `radius` and `least_radius`. */
Bands bands_choose(double radius, double least_radius, const Point *nodes, size_t count);
/* log D at the nodes, each with its band's plan. `plans` gets those, and null for a band with no nodes. */
evs_status bands_values(const Bands *bands, Engine *engine, Discretisation *discretisation, ModeChoice modes,
                        const Point *nodes, size_t count, Point *values, const Plan *plans[BANDS],
                        Fault *fault);
int band_of(const Bands *bands, Point node);
