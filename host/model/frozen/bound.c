/* Clears half rings of the plane from far outside inward, until one holds a scale of the problem. The edge of
 * a ring is sampled more finely wherever the modes or the walls stop following a power of lambda. */
#include "model/frozen/bound.h"

#include "model/frozen/echo.h"

/* The walk starts at this many times the model's scale. Further out, rounding would drown the slow modes. */
static const double TOP = 4e9;
/* The ratios of a ring's radii. A ring that is not clear is tried again with the square root. */
static const double WIDEST_RING = 16, NARROWEST_RING = 1.4;
/* An eigenvalue needs an echo of 1. This leaves a factor of 2 for each reflection. */
static const double FAINT_ECHO = 0.25;
/* An echo that is not faint even at the top has settled as long as it stays within this factor of that. */
static const double SETTLED = 2;
/* A piece of an edge is resolved if its middle is this near to a straight line, in logarithms, and a wall's
 * function turns by no more than this. */
static const double STRAIGHT = 0.15, MOST_TURN = 2;
enum { MOST_HALVINGS = 10 };

typedef struct {
    double complex log_lambda;
    Echo echo;
} Sample;

typedef struct {
    Frozen frozen;
    bool is_complex;
    double limit;        /* of the echo's strength */
    double strongest;    /* on the way */
    double turns[SIDES]; /* of the walls' functions */
} Walk;

static void walk_free(Walk *walk) {
    frozen_free(&walk->frozen);
}

static bool take_sample(Walk *walk, double complex log_lambda, Sample *sample) {
    sample->log_lambda = log_lambda;
    frozen_echo(&walk->frozen, cexp(log_lambda), &sample->echo);
    walk->strongest = fmax(walk->strongest, sample->echo.strength);
    return sample->echo.strength < walk->limit;
}

static bool is_straight(const Walk *walk, const Echo *from, const Echo *middle, const Echo *to) {
    for (int i = 0; i < walk->frozen.places.count; i++)
        if (!(cabs(middle->separation[i] - (from->separation[i] + to->separation[i]) / 2) < STRAIGHT))
            return false;
    for (int side = 0; side < SIDES; side++) {
        double complex first = clog(middle->walls[side] / from->walls[side]),
                       second = clog(to->walls[side] / middle->walls[side]);
        if (!(cabs(first - second) / 2 < STRAIGHT && fabs(cimag(first + second)) < MOST_TURN)) return false;
    }
    return true;
}

static bool edge_is_clear(Walk *walk, const Sample *from, const Sample *to, int halvings) {
    Sample middle;
    if (!take_sample(walk, (from->log_lambda + to->log_lambda) / 2, &middle)) return false;
    if (!is_straight(walk, &from->echo, &middle.echo, &to->echo))
        return halvings < MOST_HALVINGS && edge_is_clear(walk, from, &middle, halvings + 1) &&
               edge_is_clear(walk, &middle, to, halvings + 1);
    for (int side = 0; side < SIDES; side++)
        walk->turns[side] += carg(to->echo.walls[side] / from->echo.walls[side]);
    return true;
}

/* Goes once around a half ring, or for a real problem along the edge of its upper half. */
static bool ring_is_clear(Walk *walk, double inner, double outer) {
    double complex quarter = I * M_PI / 2, low = log(inner), high = log(outer);
    const double complex corners[] = {high,          high + quarter, low + quarter, low,
                                      low - quarter, high - quarter, high};
    Sample from, to;
    walk->turns[LEFT] = walk->turns[RIGHT] = 0;
    if (!take_sample(walk, corners[0], &to)) return false;
    for (size_t corner = 1; corner < (walk->is_complex ? LENGTH(corners) : 4); corner++) {
        from = to;
        if (!take_sample(walk, corners[corner], &to) || !edge_is_clear(walk, &from, &to, 0)) return false;
    }
    return fmax(fabs(walk->turns[LEFT]), fabs(walk->turns[RIGHT])) < M_PI / 2;
}

evs_status frozen_outer_bound(Model *model, const Table *table, OuterBound *bound, Fault *fault) {
    double scale = 1 / model->time_scale, radius = TOP * scale;
    SCOPED_BY(walk_free) Walk walk = {.is_complex = model->is_complex, .limit = INFINITY};
    TRY(frozen_create(&walk.frozen, table, model->k, scale, radius, fault));
    *bound = (OuterBound){.radius = INFINITY};
    if (walk.frozen.k <= 0 || walk.frozen.k >= walk.frozen.n) return EVS_OK;
    for (double ratio = WIDEST_RING; ratio > NARROWEST_RING && radius > scale;) {
        TRY(fault_poll(fault));
        TRY(frozen_balance(&walk.frozen, radius / sqrt(ratio), fault));
        bool clear = ring_is_clear(&walk, radius / ratio, radius);
        if (isinf(walk.limit)) {
            if (!clear) return EVS_OK;
            bound->is_final = walk.strongest < FAINT_ECHO;
            walk.limit = bound->is_final ? FAINT_ECHO : SETTLED * walk.strongest;
        }
        if (clear)
            radius /= ratio;
        else
            ratio = sqrt(ratio);
    }
    bound->radius = fmax(radius, scale);
    return EVS_OK;
}
