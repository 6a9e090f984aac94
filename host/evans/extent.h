/* Where a batch of a scan's nodes lies. */
#pragma once
#include "model/model.h"

typedef struct {
    Region box;
    Point largest, smallest, highest; /* the first such, by |lambda| and by |Im lambda| */
} Extent;

/* Refuses nodes at which the model has no D. There must be at least one node. */
evs_status extent_find(const Model *model, const Point *nodes, size_t count, Extent *extent, Fault *fault);
