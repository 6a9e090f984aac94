/* Solves for points of neutral stability, and confirms each by counts on its two sides. */
#include "continuation/neutral.h"

/* Lengths of lambda, as fractions of the scale: the radius in which a zero is sought again, the same while it
 * is being solved for, and how far from the axis the two counts put it. */
static const double NEARBY = 0.3, SOLVING_RADIUS = 0.4, BESIDE = 5e-4;
/* The counts are at most this far from the point, in the coordinates, and this accurate to begin with. */
static const double FURTHEST_BESIDE = 1e-3, COUNT_TOL = 1e-5;
/* A difference's step balances rounding, which goes as the tolerance over the step, against curvature. */
static const double STEP_PER_ROOT_TOL = 0.1, SHORTEST_DIFFERENCE = 1e-5, LONGEST_DIFFERENCE = 3e-4;
/* A zero moves fast if it covers more than this many scales over a whole range. */
static const double FAST = 20;
enum { DIFFERENCE_ATTEMPTS = 3, MOST_SWITCHES = 4 };

static bool is_open(const Settling *settling) {
    return !settling->outcome.status && !settling->confirmed;
}

static PointSearch local_search_nearby(const Family *family, const Neutral *point, const double place[2],
                                       double complex z) {
    PointSearch local = local_search_near(place, z, NEARBY * point->scale, local_search_level(family));
    local.right_of_axis = family->has_sonic_tail && creal(z) > 0;
    return local;
}

static double longest_difference(const Family *family) {
    return fmin(fmax(STEP_PER_ROOT_TOL * sqrt(family->tol), SHORTEST_DIFFERENCE), LONGEST_DIFFERENCE);
}

/* How far a difference should move the zero at most. */
static double wanted_move(const Family *family, const Neutral *point) {
    return FAST * longest_difference(family) * point->scale;
}

/* One component of a gradient. */
typedef struct {
    Settling *owner;
    size_t axis;
    double move;
} Difference;

/* Where the zero moves fast, both of a point's steps are sized to move it alike, so that their errors cancel
 * in the direction of the curve. */
static PointSearch difference_local_search(const Family *family, Difference *difference) {
    const Settling *owner = difference->owner;
    double complex gradient = owner->point.gradient[difference->axis];
    double place[2] = {owner->found.base[0], owner->found.base[1]}, *moved = &place[difference->axis];
    double move =
        copysign(fmin(longest_difference(family), wanted_move(family, &owner->point) / cabs(gradient)),
                 creal(gradient));
    difference->move = *moved + move < 0 || *moved + move > 1 ? -move : move;
    *moved += difference->move;
    return local_search_nearby(family, &owner->point, place, owner->found.base_z);
}

/* One-sided differences from each point's `found.base`. */
static evs_status differentiate(Family *family, Settling *points, size_t count, Fault *fault) {
    SCOPED LIST(Difference) open = {0};
    for (Settling *own = points; own < points + count; own++)
        for (size_t axis = 0; axis < size_min(family->axis_count, MAX_AXES) && is_open(own); axis++)
            PUSH(open, ((Difference){own, axis, 0}), fault);
    for (int attempt = 0; attempt < DIFFERENCE_ATTEMPTS && open.count; attempt++) {
        SCOPED_BY(searches_free) PointSearches locals = {0};
        for (size_t i = 0; i < open.count; i++)
            PUSH(locals, difference_local_search(family, &open.at[i]), fault);
        TRY(family_search(family, &locals, fault));
        open.count = 0;
        for (size_t i = 0; i < locals.count; i++) {
            Difference difference = open.at[i];
            Settling *own = difference.owner;
            double complex there = 0;
            if (is_open(own))
                own->outcome.status = local_search_nearest(&locals.at[i], 1, &there, &own->outcome.fault);
            if (!is_open(own)) continue;
            own->point.gradient[difference.axis] = (there - own->found.base_z) / difference.move;
            if (cabs(there - own->found.base_z) >= 3 * wanted_move(family, &own->point))
                open.at[open.count++] = difference;
        }
    }
    return EVS_OK;
}

evs_status neutral_adopt(Family *family, Settling *points, size_t count, Fault *fault) {
    SCOPED_BY(searches_free) PointSearches locals = {0};
    for (Settling *own = points; own < points + count; own++)
        if (is_open(own))
            PUSH(locals, local_search_nearby(family, &own->point, own->point.place, own->point.z), fault);
    TRY(family_search(family, &locals, fault));
    for (size_t i = 0, next = 0; next < locals.count; i++) {
        Settling *own = &points[i];
        if (!is_open(own)) continue;
        own->outcome.status = local_search_nearest(&locals.at[next++], 1, &own->point.z, &own->outcome.fault);
        own->found = (Located){.base = {own->point.place[0], own->point.place[1]}, .base_z = own->point.z};
    }
    return differentiate(family, points, count, fault);
}

static Line line_of(const Settling *own) {
    const Neutral *point = &own->point;
    double complex rate = point->gradient[0] * own->direction[0] + point->gradient[1] * own->direction[1];
    return (Line){{point->place[0], point->place[1]},
                  {own->direction[0], own->direction[1]},
                  -own->reach,
                  own->reach,
                  .z = point->z,
                  .velocity = rate,
                  .radius = SOLVING_RADIUS * point->scale,
                  .slope = creal(rate)};
}

evs_status neutral_solve(Family *family, Settling *points, size_t count, Fault *fault) {
    SCOPED LIST(Locating) events = {0};
    for (Settling *own = points; own < points + count; own++)
        if (is_open(own)) PUSH(events, ((Locating){line_of(own), .kind = EVENT_CROSSING}), fault);
    TRY(locate_all(family, events.at, events.count, fault));
    for (size_t i = 0, next = 0; next < events.count; i++) {
        Settling *own = &points[i];
        if (!is_open(own)) continue;
        own->found = events.at[next].found;
        own->outcome = events.at[next++].outcome;
        if (own->outcome.status) continue;
        for (int axis = 0; axis < 2; axis++) own->point.place[axis] = own->found.place[axis];
        own->point.z = own->found.z;
        own->point.scale = own->found.scale;
        own->point.error = own->found.error;
    }
    return differentiate(family, points, count, fault);
}

/* A count on the unstable side of a point if `side` is 1, or on the other if it is -1. */
static PointSearch count_beside(const Family *family, const Settling *own, int side, Want want) {
    const Neutral *point = &own->point;
    /* Far enough for a real zero to clear the indentation at the origin. */
    double clear = cimag(point->z) == 0 && family->region.polar ? 3 * family->region.a0 : 0,
           slope = own->found.slope;
    double t =
        side * copysign(fmin(fmax(BESIDE * point->scale, clear) / fabs(slope), FURTHEST_BESIDE), slope);
    /* A far field that is only a table may make some of the zeros resonances. */
    bool all_zeros_grow = region_bounds(&family->region).a0 >= 0 && !family->has_numeric_far_field;
    return (PointSearch){{point->place[0] + t * own->direction[0], point->place[1] + t * own->direction[1]},
                         SEARCH_REGION,
                         want,
                         .judged = true,
                         .tol = COUNT_TOL,
                         .count_only = side > 0 && all_zeros_grow};
}

static evs_status unconfirmed(Settling *own) {
    return FAIL(&own->outcome.fault, EVS_UNRESOLVED,
                "the counts on the two sides of the neutral point with frequency %.6g do not confirm it",
                cimag(own->point.z));
}

static evs_status read_calm_side(Settling *own, const PointSearch *search) {
    TRY(outcome_raise(&search->spectrum.outcome, &own->outcome.fault));
    own->point.calm_side = search->verdict.kind;
    own->point.outside = search->verdict.outside;
    own->point.unstable_count = 0;
    if (!search->verdict.unstable) return EVS_OK;
    own->point.z = spectrum_leader(&search->spectrum)->z;
    own->point.switched = true;
    own->point.unstable_count = -1;
    return EVS_OK;
}

/* An unchecked count stands only if it is the one that the point's own zero explains. */
static evs_status read_unstable_side(const Family *family, Settling *own, const PointSearch *search) {
    int explained = family->is_complex || cimag(own->point.z) == 0 ? 1 : 2;
    bool checked = search->want != WANT_UNCHECKED;
    if (!checked && (search->spectrum.outcome.status || search->verdict.unstable != explained)) return EVS_OK;
    TRY(outcome_raise(&search->spectrum.outcome, &own->outcome.fault));
    own->point.unstable_count = search->verdict.unstable;
    own->confirmed = search->verdict.unstable > 0;
    return own->confirmed ? EVS_OK : unconfirmed(own);
}

static bool needs_count(const Settling *own, int side) {
    return is_open(own) && (side < 0 || !own->point.unstable_count);
}

static evs_status count_side(Family *family, Settling *points, size_t count, int side, Want want,
                             Fault *fault) {
    SCOPED_BY(searches_free) PointSearches searches = {0};
    for (const Settling *own = points; own < points + count; own++)
        if (needs_count(own, side)) PUSH(searches, count_beside(family, own, side, want), fault);
    TRY(family_search(family, &searches, fault));
    for (size_t i = 0, next = 0; i < count && next < searches.count; i++) {
        Settling *own = &points[i];
        if (!needs_count(own, side)) continue;
        const PointSearch *search = &searches.at[next++];
        own->outcome.status =
            side < 0 ? read_calm_side(own, search) : read_unstable_side(family, own, search);
    }
    return EVS_OK;
}

evs_status neutral_confirm(Family *family, Settling *points, size_t count, Fault *fault) {
    TRY(count_side(family, points, count, -1, WANT_COUNT, fault));
    TRY(count_side(family, points, count, 1, WANT_UNCHECKED, fault));
    return count_side(family, points, count, 1, WANT_COUNT, fault);
}

evs_status neutral_settle(Family *family, Settling *points, size_t count, Fault *fault) {
    for (size_t i = 0; i < count; i++) points[i].point.switched = false;
    for (int mode = 0; mode < MOST_SWITCHES; mode++) {
        if (mode) TRY(neutral_adopt(family, points, count, fault));
        TRY(neutral_solve(family, points, count, fault));
        TRY(neutral_confirm(family, points, count, fault));
    }
    for (Settling *own = points; own < points + count; own++)
        if (is_open(own)) own->outcome.status = unconfirmed(own);
    return EVS_OK;
}
