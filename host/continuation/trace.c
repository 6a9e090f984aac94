/* Traces a curve by predictor and corrector. Where a second zero reaches the axis, the curve has a corner,
 * and goes on along that zero's. */
#include "continuation/trace.h"

/* Steps, as fractions of the ranges: the longest that still draws a smooth curve, and the one at which
 * tracing gives up. */
static const double LONGEST = 0.07, SHORTEST = 1e-4;
/* A step may turn the curve by this many radians, and the next aims at this fraction of that. */
static const double SHARPEST_TURN = 0.35, TURN_FRACTION = 0.6;
/* A step stretches by this much to reach an edge, so that no sliver is left. */
static const double STRETCH = 1.3;

enum { MAX_POINTS = 5000 };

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
        double fraction = i ? fmin(fmax(creal((place - start) / chord), 0), 1) : 0;
        least = fmin(least, cabs(start + fraction * chord - place));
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
    double to_corner; /* how far ahead one is expected */
    bool ended, closed;
} Tracer;

/* Solves for a point near `guess`, along a line across the curve. */
static evs_status correct(Family *family, Neutral guess, double complex across, double reach, Settling *next,
                          Fault *fault) {
    *next = (Settling){guess, {creal(across), cimag(across)}, .reach = reach};
    next->point.switched = false;
    TRY(neutral_solve(family, next, 1, fault));
    TRY(outcome_raise(&next->outcome, fault));
    const double *place = next->point.place;
    if (fmin(place[0], place[1]) >= 0 && fmax(place[0], place[1]) <= 1) return EVS_OK;
    return FAIL(fault, EVS_UNRESOLVED, "the neutral curve leaves the ranges");
}

/* Sets the point's `switched`, and leaves in `z` the zero that grows on both sides, if there is one. */
static evs_status confirm(Family *family, Settling *next, Fault *fault) {
    TRY(neutral_confirm(family, next, 1, fault));
    return outcome_raise(&next->outcome, fault);
}

/* `beyond` is a point of the last point's curve at which another zero already grows. */
static evs_status turn_corner(Family *family, const Neutral *last, Settling beyond, Tracer *tracer,
                              Settling *next, Fault *fault) {
    TRY(neutral_adopt(family, &beyond, 1, fault));
    TRY(outcome_raise(&beyond.outcome, fault));
    const Neutral *other = &beyond.point;
    double complex back = position(last) - position(other);
    double fraction =
        -creal(other->z) / creal(other->gradient[0] * creal(back) + other->gradient[1] * cimag(back));
    double complex corner = position(other) + fmin(fmax(fraction, 0), 1) * back;
    /* In a sharp corner the stable wedge is at first too thin for the counts. */
    evs_status status = EVS_UNRESOLVED;
    for (double length = CORNER; length < LONGEST / 2 && status == EVS_UNRESOLVED; length *= 3) {
        Neutral guess = neutral_moved(other, corner + length * tracer->sense * I * normal(other));
        status = correct(family, guess, normal(other), length + cabs(back), next, fault);
        if (!status) status = confirm(family, next, fault);
        if (!status && !next->confirmed)
            status = FAIL(fault, EVS_UNRESOLVED, "the neutral curve has a corner that could not be turned");
        tracer->length = length;
    }
    next->point.switched = true;
    return status;
}

static evs_status take_step(Family *family, const Neutral *last, Tracer *tracer, int edge, Settling *next,
                            Fault *fault) {
    double length = tracer->length;
    double complex chord = length * tracer->sense * I * normal(last) *
                           (edge < 0 ? cexp(I * tracer->bend * length / 2) : 1),
                   across = edge < 0 ? normal(last)
                            : edge   ? I
                                     : 1;
    Neutral guess = neutral_moved(last, position(last) + chord);
    if (edge >= 0) guess.place[1 - edge] = round(guess.place[1 - edge]);
    TRY(correct(family, guess, across, fmax(length, 4 * CORNER), next, fault));
    if (length >= CORNER && !(fabs(carg(normal(&next->point) / normal(last))) < SHARPEST_TURN))
        return FAIL(fault, EVS_UNRESOLVED, "the neutral curve turns too sharply to be followed");
    TRY(confirm(family, next, fault));
    if (next->confirmed) return EVS_OK;
    if (length < 2 * CORNER) return turn_corner(family, last, *next, tracer, next, fault);
    /* The corner lies within this step, and the other zero tells where. */
    TRY(neutral_adopt(family, next, 1, fault));
    TRY(outcome_raise(&next->outcome, fault));
    const Neutral *other = &next->point;
    double complex step = position(other) - position(last);
    double fraction =
        1 - creal(other->z) / creal(other->gradient[0] * creal(step) + other->gradient[1] * cimag(step));
    tracer->to_corner = fraction > 0 && fraction < 1 ? fraction * length : length / 2;
    return FAIL(fault, EVS_UNRESOLVED, "the neutral curve has a corner that could not be turned");
}

/* Adds a point to the curve, unless it is at an edge already. */
static evs_status add_point(Family *family, Neutrals *curve, Tracer *tracer, Fault *fault) {
    if (curve->count >= MAX_POINTS)
        return FAIL(fault, EVS_UNRESOLVED, "the neutral curve has more than %d points", MAX_POINTS);
    Neutral last = curve->at[curve->count - 1];
    Settling settled, *next = &settled;
    int edge;
    for (;;) {
        edge = clip_step(&last, tracer->sense * I * normal(&last), &tracer->length);
        tracer->ended = edge >= 0 && tracer->length < 1e-9;
        if (tracer->ended) return EVS_OK;
        double tried = tracer->length;
        evs_status status = take_step(family, &last, tracer, edge, next, fault);
        if (!status) break;
        if (status != EVS_UNRESOLVED || tried <= SHORTEST || tracer->length != tried) return status;
        tracer->length = fmin(tried / 2, fmax(tracer->to_corner, CORNER));
        if (tracer->to_corner > 2 * CORNER && tracer->to_corner < tried)
            tracer->length = tracer->to_corner - CORNER / 2;
    }
    double length = tracer->length, turn = carg(normal(&next->point) / normal(&last));
    Neutrals chord = {(Neutral[]){last, next->point}, 2, 2};
    tracer->closed = tracer->travelled > 3 * length &&
                     distance_to_curve(&chord, position(curve->at)) < length / 8 &&
                     creal(normal(curve->at) / normal(&next->point)) > 0;
    PUSH(*curve, tracer->closed ? curve->at[0] : next->point, fault);
    tracer->ended = tracer->closed || (edge >= 0 && !next->point.switched);
    tracer->travelled += length;
    tracer->bend = fabs(turn) < SHARPEST_TURN ? turn / length : 0;
    tracer->length =
        fmax(fmin(LONGEST, length * fmin(2, TURN_FRACTION * SHARPEST_TURN / fabs(turn))), CORNER / 2);
    tracer->to_corner =
        tracer->to_corner > length && !next->point.switched ? tracer->to_corner - length : INFINITY;
    tracer->length = next->point.switched ? LONGEST / 4 : fmin(tracer->length, tracer->to_corner + CORNER);
    return EVS_OK;
}

/* Extends the curve from its last point. */
static evs_status extend(Family *family, Neutrals *curve, double sense, bool *closed, Gaps *gaps,
                         Fault *fault) {
    Tracer tracer = {sense, LONGEST / 4, .to_corner = INFINITY};
    Outcome traced = {.fault.stop = fault->stop};
    while (!tracer.ended && !traced.status) {
        traced.status = add_point(family, curve, &tracer, &traced.fault);
        family_report(family, 0.1 + 0.6 * tracer.travelled / (tracer.travelled + 0.7));
    }
    if (traced.status == EVS_UNRESOLVED)
        family_blame(family, curve->at[curve->count - 1].place, &traced.fault);
    *closed = tracer.closed;
    return gaps_note(gaps, &traced, "the rest of a curve", fault);
}

evs_status trace_curve(Family *family, Neutral seed, Neutrals *curve, Gaps *gaps, Fault *fault) {
    bool closed = false;
    seed.switched = false;
    PUSH(*curve, seed, fault);
    TRY(extend(family, curve, -1, &closed, gaps, fault));
    if (closed) return EVS_OK;
    for (size_t i = 0, j = curve->count - 1; i < j; i++, j--) {
        Neutral kept = curve->at[i];
        curve->at[i] = curve->at[j];
        curve->at[j] = kept;
    }
    /* The mark of a corner belongs on the later of its two points. */
    for (size_t i = curve->count; i-- > 0;) curve->at[i].switched = i && curve->at[i - 1].switched;
    return extend(family, curve, 1, &closed, gaps, fault);
}
