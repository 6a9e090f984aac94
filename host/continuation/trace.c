/* Traces a curve by predictor and corrector. Following one zero is serial, but the counts that confirm its
 * points are not. So the tracer runs ahead, while the points behind it are counted, and goes back if one of
 * them fails. */
#include "continuation/trace.h"

/* Steps, as shares of the ranges: the longest that still draws a smooth curve, and the one at which tracing
 * gives up. */
static const double LONGEST = 0.07, SHORTEST = 1e-5;
/* A step may turn the curve by this many radians, and the next aims at this share of that. */
static const double SHARPEST_TURN = 0.35, TURN_SHARE = 0.6;
/* A step stretches by this much to reach an edge, so that no sliver is left. */
static const double STRETCH = 1.3;

enum { MAX_POINTS = 5000 };
/* The tracer runs ahead by one point at first, and then by twice as many each time, up to this. */
enum { LONGEST_LEAD = 4 };

static double complex normal(const Neutral *point) {
    double complex uphill = creal(point->gradient[0]) + I * creal(point->gradient[1]);
    return uphill / cabs(uphill);
}

Neutral neutral_moved(const Neutral *point, double complex to) {
    Neutral next = *point;
    double complex move = to - position(point);
    next.place[0] = creal(to);
    next.place[1] = cimag(to);
    next.z = I * cimag(point->z + point->gradient[0] * creal(move) + point->gradient[1] * cimag(move));
    return next;
}

static double distance_to_curve(const Neutrals *curve, double complex place) {
    double least = INFINITY;
    for (size_t i = 0; i < curve->count; i++) {
        double complex start = position(&curve->at[i]), chord = position(&curve->at[i ? i - 1 : 0]) - start;
        double share = i ? fmin(fmax(creal((place - start) / chord), 0), 1) : 0;
        least = fmin(least, cabs(start + share * chord - place));
    }
    return least;
}

bool curve_holds(const Neutrals *curve, const Neutral *point) {
    return distance_to_curve(curve, position(point)) < LONGEST * SHARPEST_TURN / 4;
}

/* The axis along whose edge a step ends, or -1; `length` is cut to fit. */
static int clip_step(const Neutral *point, double complex tangent, double *length) {
    int edge = -1;
    for (int i = 0; i < 2; i++) {
        double rate = i ? cimag(tangent) : creal(tangent),
               room = (rate > 0 ? 1 - point->place[i] : point->place[i]) / fabs(rate);
        if (room < STRETCH * *length) {
            *length = room / STRETCH;
            edge = 1 - i;
        }
    }
    if (edge >= 0) *length *= STRETCH;
    return edge;
}

typedef struct {
    double sense; /* the hand on which the unstable side lies */
    double length, travelled, bend;
    size_t points; /* in the curve */
    bool ended, closed;
} Tracer;

/* Unless `careful`, the point is not confirmed. */
static evs_status take_step(Family *family, const Neutral *last, const Tracer *tracer, int edge, bool careful,
                            Settling *next, Fault *fault) {
    double length = tracer->length;
    double complex chord = length * tracer->sense * I * normal(last) *
                           (edge < 0 ? cexp(I * tracer->bend * length / 2) : 1),
                   across = edge < 0 ? normal(last)
                            : edge   ? I
                                     : 1;
    *next = (Settling){neutral_moved(last, position(last) + chord),
                       {creal(across), cimag(across)},
                       .reach = fmax(length, 4 * CORNER)};
    Neutral *point = &next->point;
    point->switched = false;
    if (edge >= 0) point->place[1 - edge] = round(point->place[1 - edge]);
    TRY((careful ? neutral_settle : neutral_solve)(family, next, 1, fault));
    TRY(outcome_raise(&next->outcome, fault));
    bool smooth = !point->switched && fabs(carg(normal(point) / normal(last))) < SHARPEST_TURN;
    bool inside = fmin(point->place[0], point->place[1]) >= 0 && fmax(point->place[0], point->place[1]) <= 1;
    return inside && (smooth || length < CORNER)
               ? EVS_OK
               : FAIL(fault, EVS_UNRESOLVED, "the neutral curve turns too sharply to be followed");
}

/* Adds a point to the curve, unless it is at an edge already. */
static evs_status add_point(Family *family, Neutrals *curve, Tracer *tracer, bool careful, Settling *next,
                            Fault *fault) {
    if (curve->count >= MAX_POINTS)
        return FAIL(fault, EVS_UNRESOLVED, "the neutral curve has more than %d points", MAX_POINTS);
    Neutral last = curve->at[curve->count - 1];
    int edge;
    for (;; tracer->length /= 2) {
        edge = clip_step(&last, tracer->sense * I * normal(&last), &tracer->length);
        tracer->ended = edge >= 0 && tracer->length < 1e-9;
        if (tracer->ended) return EVS_OK;
        evs_status status = take_step(family, &last, tracer, edge, careful, next, fault);
        if (!status) break;
        if (status == EVS_UNRESOLVED && tracer->length > SHORTEST) continue;
        if (status == EVS_UNRESOLVED) family_blame(family, last.place, fault);
        return status;
    }
    double length = tracer->length, turn = carg(normal(&next->point) / normal(&last));
    Neutrals chord = {(Neutral[]){last, next->point}, 2, 2};
    tracer->closed = tracer->travelled > 3 * length &&
                     distance_to_curve(&chord, position(curve->at)) < length / 8 &&
                     creal(normal(curve->at) / normal(&next->point)) > 0;
    PUSH(*curve, tracer->closed ? curve->at[0] : next->point, fault);
    tracer->points = curve->count;
    tracer->ended = tracer->closed || edge >= 0;
    tracer->travelled += length;
    tracer->bend = fabs(turn) < SHARPEST_TURN ? turn / length : 0;
    tracer->length =
        fmax(fmin(LONGEST, length * fmin(2, TURN_SHARE * SHARPEST_TURN / fabs(turn))), CORNER / 2);
    return EVS_OK;
}

/* Points that the tracer has added, each with the tracer as it then stood. */
typedef struct {
    size_t count;
    Settling points[LONGEST_LEAD];
    Tracer after[LONGEST_LEAD];
} Lead;

/* Two tasks: to go on, and to count beside the points from the time before. */
typedef struct {
    Family *family;
    Neutrals *curve;
    Tracer tracer;
    size_t wanted;
    Lead fresh, behind;
    Visits counts;
    Outcome traced, counted;
} Relay;

static void relay_task(void *data, size_t task) {
    Relay *relay = data;
    if (task) {
        Engine host, *engine = visits_engine(relay->family, relay->counts.at, relay->counts.count, &host);
        relay->counted.status = visits_search(relay->family, engine, relay->counts.at, relay->counts.count,
                                              &relay->counted.fault);
        return;
    }
    for (Lead *lead = &relay->fresh;
         lead->count < relay->wanted && !relay->tracer.ended && !relay->traced.status;) {
        size_t before = relay->curve->count;
        relay->traced.status = add_point(relay->family, relay->curve, &relay->tracer, false,
                                         &lead->points[lead->count], &relay->traced.fault);
        if (relay->curve->count > before) lead->after[lead->count++] = relay->tracer;
    }
}

static evs_status trace_and_count(Relay *relay, Fault *fault) {
    Family *family = relay->family;
    TRY(neutral_list_counts(family, relay->behind.points, relay->behind.count, &relay->counts, fault));
    TRY(visits_open(family, relay->counts.at, relay->counts.count, fault));
    /* A user's function may use the engine, so nothing runs beside it. */
    if (family->recipe->forgiving && relay->counts.count)
        TRY(engine_parallel(family->engine, 2, relay_task, relay, fault));
    else
        for (size_t task = 0; task < 2; task++) relay_task(relay, task);
    TRY(outcome_raise(&relay->counted, fault));
    neutral_read_counts(relay->behind.points, relay->behind.count, &relay->counts);
    return EVS_OK;
}

/* Goes on until the curve ends or a point is in doubt, and keeps `sure` at the last point that is confirmed.
 */
static evs_status run_ahead(Family *family, Neutrals *curve, Tracer *sure, Fault *fault) {
    Relay relay = {family, curve, *sure, .wanted = 1, .traced.fault.stop = fault->stop};
    do {
        relay.behind = relay.fresh;
        relay.fresh.count = 0;
        evs_status status = trace_and_count(&relay, fault);
        visits_free(&relay.counts);
        TRY(status);
        if (relay.traced.status != EVS_UNRESOLVED) TRY(outcome_raise(&relay.traced, fault));
        for (size_t i = 0; i < relay.behind.count; i++) {
            if (!relay.behind.points[i].confirmed) return EVS_OK;
            *sure = relay.behind.after[i];
            if (!sure->closed) curve->at[sure->points - 1] = relay.behind.points[i].point;
        }
        relay.wanted = size_min(2 * relay.wanted, LONGEST_LEAD);
        family_report(family, 0.1 + 0.6 * sure->travelled / (sure->travelled + 0.7));
    } while (relay.fresh.count);
    return EVS_OK;
}

/* Extends the curve from its last point. */
static evs_status extend(Family *family, Neutrals *curve, double sense, bool *closed, Fault *fault) {
    Tracer tracer = {sense, LONGEST / 4, .points = curve->count};
    while (!tracer.ended) {
        evs_status status = run_ahead(family, curve, &tracer, fault);
        curve->count = tracer.points;
        TRY(status);
        Settling next;
        if (!tracer.ended) TRY(add_point(family, curve, &tracer, true, &next, fault));
    }
    *closed = tracer.closed;
    return EVS_OK;
}

evs_status trace_curve(Family *family, Neutral seed, Neutrals *curve, Fault *fault) {
    bool closed = false;
    seed.switched = false;
    PUSH(*curve, seed, fault);
    TRY(extend(family, curve, -1, &closed, fault));
    if (closed) return EVS_OK;
    for (size_t i = 0, j = curve->count - 1; i < j; i++, j--) {
        Neutral kept = curve->at[i];
        curve->at[i] = curve->at[j];
        curve->at[j] = kept;
    }
    /* The mark of a corner belongs on the later of its two points. */
    for (size_t i = curve->count; i-- > 0;) curve->at[i].switched = i && curve->at[i - 1].switched;
    return extend(family, curve, 1, &closed, fault);
}
