/* Nodes whose values of D are those of one analytic function. */
#pragma once
#include "backend/engine.h"

typedef struct {
    Span span;
    /* If not null, one path runs from here through all the nodes. Otherwise each run of PANEL_NODES is a path
     * of its own, with its own constant factor. */
    const Point *anchor;
    /* If `is_local`, the values need to be analytic only near `centre`, which allows a much cheaper basis for
     * a numeric far field. */
    Point centre;
    bool is_local;

    bool done;
    Outcome outcome;
} NodePath;
