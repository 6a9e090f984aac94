/* Nodes whose values of D are those of one analytic function. */
#pragma once
#include "backend/engine.h"

typedef struct {
    Span span;
    /* If not null, one path runs from here through all the nodes. Otherwise each run of PANEL_NODES is a path
     * of its own, with its own constant factor. */
    const Point *anchor;
    /* If set, the values need to be analytic only near `centre`, which allows a much cheaper basis for a
     * numeric far field. */
    bool is_local;
    Point centre;

    bool done;
    Outcome outcome;
} NodePath;
