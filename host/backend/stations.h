/* One side's far field at the points of a path, and the transport of Kato's basis along it, on the host. */
#pragma once
#include "backend/engine.h"

typedef struct {
    const Engine *engine;
    const Evaluator *evaluator;
    int side;
    LIST(Point) lambda;
    LIST(Splitting) found;
    LIST(Modes) modes; /* where they were continued; until then, those to start from */
    bool chained;      /* the stations follow each other along a contour that has no branch point inside */
    LIST(double complex) factors; /* [station][basis, dual][k][n] */
} Stations;

void stations_free(Stations *stations);
/* `near` is a station next to the new one, or NULL. */
evs_status stations_add(Stations *stations, Point lambda, const size_t *near, Fault *fault);
/* Splits the far field at the stations that were added since the last call. */
evs_status stations_survey(Stations *stations, Fault *fault);
/* The frame that the side starts from. For the adjoint problem on the left, that is the dual basis. */
const double complex *stations_frame(const Stations *stations, size_t station);
/* The first `count` stations are paths of `path_length` nodes. change[i] gains the change of log det from
 * node i - 1 to node i. */
evs_status stations_transport(Stations *stations, size_t count, size_t path_length, double complex *change,
                              Fault *fault);
/* The rows on which the first station's frame has its largest minor, or near enough. */
void stations_pivot_rows(const Stations *stations, int *rows);
/* The first station's minor that is 1 at an anchor, in the table's own variables: the model's chart, or else
 * the first that is within a factor e of the largest. Either choice is the same for every basis, and real
 * where the system is. */
double complex stations_anchor_minor(const Stations *stations);

/* Whether the chosen modes are clearly those that decay, so that the kernels' matrix sign finds them. */
bool stations_sign_serves(const Evaluator *evaluator, Point lambda);
