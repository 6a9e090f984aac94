/* Adaptive moments of many contours at once. All that it sees of f is log f at batches of points. */
#pragma once
#include "contour/region.h"

/* Whatever samples log f on a batch of panels and reduces it: quadrature_reduce, or a device. */
typedef struct {
    evs_status (*measure)(void *data, PanelBatch *batch, Fault *fault);
    void *data;
} Sampler;

typedef struct {
    Part part;
    Contour contour;
    size_t panel_limit;
    double branch_height; /* as in Search */
    /* If not null, the panels to start from. If it is empty, it gets those that the loop ends with. */
    Panels *mesh;
    PanelState trouble; /* PANEL_RESOLVED if there was none */
    Point where;        /* the trouble, or else the shortest panel that refinement made */
    double shortest;
    size_t panels_used;
} Loop;

evs_status quadrature_run(Loop *loops, size_t count, Sampler sampler, Fault *fault);

/* The host's half of a Sampler. Both arrays hold PANEL_NODES for each panel. */
void quadrature_nodes(const PanelBatch *batch, Point *nodes);
void quadrature_reduce(PanelBatch *batch, const Point *values);
