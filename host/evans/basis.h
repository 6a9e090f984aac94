/* A basis fixes the frames at infinity. The choice changes D by a factor without zeros. */
#pragma once
#include "evans/node_path.h"

typedef struct {
    const char *name;
    /* A node's value depends on that node alone. Otherwise the basis is carried from node to node, which adds
     * noise at the level of the accuracy, and needs one plan for the whole path. */
    bool is_pointwise;
    /* Writes log D at the paths' nodes, which follow each other from node 0. It is still divided by lambda if
     * there is a zero at the origin. If the far field cannot be followed, a path without an anchor says so in
     * its own outcome, and the others go on. */
    evs_status (*along)(Engine *engine, NodePath *paths, size_t count, const Point *nodes, Point *values,
                        Fault *fault);
    /* The same for one path of any length, from an anchor. */
    evs_status (*values)(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                         size_t count, Point *values, Fault *fault);
} Basis;

/* The cheapest basis that serves a kind of far field. */
const Basis *basis_default(bool has_numeric_far_field);
/* That one, unless the user has asked for Kato's. */
const Basis *basis_choose(const Engine *engine, bool has_numeric_far_field);
