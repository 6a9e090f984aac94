/* Finds neutral points along a few lines, and traces the curve through each by predictor and corrector. */
#include "study/boundary.h"

/* Steps, as shares of the ranges: the longest that still draws a smooth curve, the one within which a corner
 * is placed, and the one at which tracing gives up. */
static const double LONGEST = 0.07, CORNER = 1e-3, SHORTEST = 1e-5;
/* A step may turn the curve by this many radians, and the next aims at this share of that. */
static const double SHARPEST_TURN = 0.35, TURN_SHARE = 0.6;
/* A step stretches by this much to reach an edge, so that no sliver is left. */
static const double STRETCH = 1.3;
static const double ALONG[2][2] = {{1, 0}, {0, 1}};
enum { MAX_POINTS = 5000 };

void boundary_free(Boundary *boundary) {
    for (size_t i = 0; i < boundary->curves.count; i++) free(boundary->curves.at[i].at);
    free(boundary->curves.at);
    free(boundary->rows.at);
    free(boundary->noses.at);
    free(boundary->missed.at);
    *boundary = (Boundary){0};
}

/* Places and directions in the plane of the two coordinates are complex numbers here. */
static double complex position(const Neutral *point) {
    return point->place[0] + I * point->place[1];
}

static double complex normal(const Neutral *point) {
    double complex uphill = creal(point->gradient[0]) + I * creal(point->gradient[1]);
    return uphill / cabs(uphill);
}

static Neutral moved(const Neutral *point, double complex to) {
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

static evs_status take_step(Family *family, const Neutral *last, double complex tangent, double bend,
                            double length, int edge, Neutral *next, Fault *fault) {
    *next = moved(last, position(last) + length * tangent * (edge < 0 ? cexp(I * bend * length / 2) : 1));
    if (edge >= 0) next->place[1 - edge] = round(next->place[1 - edge]);
    double across[2] = {creal(normal(last)), cimag(normal(last))};
    TRY(neutral_settle(family, next, edge >= 0 ? ALONG[edge] : across, fmax(length, 4 * CORNER), fault));
    bool smooth = !next->switched && fabs(carg(normal(next) / normal(last))) < SHARPEST_TURN;
    bool inside = fmin(next->place[0], next->place[1]) >= 0 && fmax(next->place[0], next->place[1]) <= 1;
    return inside && (smooth || length < CORNER)
               ? EVS_OK
               : FAIL(fault, EVS_UNRESOLVED, "the neutral curve turns too sharply to be followed");
}

/* Extends the curve from its last point, with the unstable side on the hand given by `sense`. */
static evs_status extend(Family *family, Neutrals *curve, double sense, bool *closed, Fault *fault) {
    double length = LONGEST / 4, travelled = 0, bend = 0;
    while (curve->count < MAX_POINTS) {
        Neutral last = curve->at[curve->count - 1], next;
        double complex tangent = sense * I * normal(&last);
        int edge = clip_step(&last, tangent, &length);
        if (edge >= 0 && length < 1e-9) return EVS_OK;
        evs_status status = take_step(family, &last, tangent, bend, length, edge, &next, fault);
        if (status == EVS_UNRESOLVED && length > SHORTEST) {
            length /= 2;
            continue;
        }
        if (status == EVS_UNRESOLVED) family_blame(family, last.place, fault);
        TRY(status);
        Neutrals chord = {(Neutral[]){last, next}, 2, 2};
        *closed = travelled > 3 * length && distance_to_curve(&chord, position(curve->at)) < length / 8 &&
                  creal(normal(curve->at) / normal(&next)) > 0;
        PUSH(*curve, *closed ? curve->at[0] : next, fault);
        if (*closed || edge >= 0) return EVS_OK;
        travelled += length;
        double turn = carg(normal(&next) / normal(&last));
        bend = fabs(turn) < SHARPEST_TURN ? turn / length : 0;
        length = fmin(LONGEST, length * fmin(2, TURN_SHARE * SHARPEST_TURN / fabs(turn)));
        length = fmax(length, CORNER / 2);
        family_report(family, 0.1 + 0.6 * travelled / (travelled + 0.7));
    }
    return FAIL(fault, EVS_UNRESOLVED, "the neutral curve has more than %d points", MAX_POINTS);
}

static evs_status trace(Family *family, Neutral seed, Neutrals *curve, Fault *fault) {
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

/* At a nose the growth rate peaks along the solved parameter, and is 0. The two are solved in turn, which
 * converges fast because there neither moves the other to first order. */
static evs_status solve_nose(Family *family, const Neutral *a, const Neutral *b, Neutral *nose,
                             Fault *fault) {
    double early = creal(a->gradient[1]), late = creal(b->gradient[1]), span = b->place[1] - a->place[1];
    *nose = moved(a, position(a) + (position(b) - position(a)) * early / (early - late));
    for (int round = 0; round < 8; round++) {
        double before = nose->place[1];
        TRY(neutral_settle(family, nose, ALONG[0], fabs(span) + CORNER, fault));
        Line line = {family,
                     {nose->place[0], 0},
                     {0, 1},
                     before - fabs(span) - CORNER,
                     before + fabs(span) + CORNER,
                     .z = nose->z,
                     .velocity = I * cimag(nose->gradient[1]),
                     .radius = 0.3 * family_scale(family),
                     .guess = before,
                     .slope = (late - early) / span};
        Located peak;
        TRY(locate(&line, EVENT_TURNING, &peak, fault));
        nose->place[1] = peak.t;
        nose->z = I * cimag(peak.z);
        nose->error = fmax(nose->error, peak.error);
        if (fabs(peak.t - before) <
            fmax(1, peak.error) * axis_tolerance(&family->axes[1], before, family->tol)) {
            nose->gradient[1] = I * cimag(nose->gradient[1]);
            return EVS_OK;
        }
    }
    return FAIL(fault, EVS_UNRESOLVED, "the nose of the neutral curve could not be solved for");
}

static bool is_nose(const Neutral *point) {
    return creal(point->gradient[1]) == 0;
}

static evs_status add_noses(Family *family, Neutrals *curve, Boundary *boundary, Fault *fault) {
    for (size_t i = 1; i < curve->count; i++) {
        if (curve->at[i].switched ||
            creal(curve->at[i - 1].gradient[1]) * creal(curve->at[i].gradient[1]) >= 0)
            continue;
        Neutral nose;
        TRY(solve_nose(family, &curve->at[i - 1], &curve->at[i], &nose, fault));
        PUSH(boundary->noses, nose, fault);
        PUSH(*curve, nose, fault);
        for (size_t j = curve->count - 1; j > i; j--) curve->at[j] = curve->at[j - 1];
        curve->at[i] = nose;
    }
    return EVS_OK;
}

/* Traces every curve that crosses the line and is not yet known. */
static evs_status explore(Family *family, int axis, double other, Boundary *boundary, Fault *fault) {
    SCOPED Neutrals seeds = {0};
    int gaps = boundary->gaps;
    TRY(neutral_scan(family, axis, other, &seeds, &boundary->gaps, fault));
    if (boundary->gaps > gaps) boundary->gap_reason = *fault;
    for (const Neutral *seed = seeds.at; seed < seeds.at + seeds.count; seed++) {
        bool known = false;
        for (size_t i = 0; i < boundary->curves.count; i++)
            known |= distance_to_curve(&boundary->curves.at[i], position(seed)) < LONGEST * SHARPEST_TURN / 4;
        if (known) continue;
        PUSH(boundary->curves, (Neutrals){0}, fault);
        Neutrals *curve = &boundary->curves.at[boundary->curves.count - 1];
        TRY(trace(family, *seed, curve, fault));
        TRY(add_noses(family, curve, boundary, fault));
    }
    return EVS_OK;
}

/* The point between a and b whose first coordinate is `wanted`. */
static evs_status solve_between(Family *family, const Neutral *a, const Neutral *b, double wanted,
                                Neutral *point, Fault *fault) {
    if (is_nose(b)) return solve_between(family, b, a, wanted, point, fault);
    double share = (wanted - a->place[0]) / (b->place[0] - a->place[0]), span = b->place[1] - a->place[1];
    if (is_nose(a)) share = sqrt(share);
    *point = moved(share < 0.5 ? a : b, wanted + I * (a->place[1] + share * span));
    if (!a->switched && !b->switched)
        point->gradient[1] = a->gradient[1] + share * (b->gradient[1] - a->gradient[1]);
    double reach = is_nose(a) ? 0.9 * share * fabs(span) : fabs(span) + CORNER;
    return neutral_settle(family, point, ALONG[1], reach, fault);
}

static evs_status add_rows_at(Family *family, double value, Boundary *boundary, Fault *fault) {
    double wanted = axis_coordinate(&family->axes[0], value);
    size_t first = boundary->rows.count;
    for (size_t c = 0; c < boundary->curves.count; c++) {
        const Neutrals *curve = &boundary->curves.at[c];
        for (size_t i = 0; i < curve->count; i++) {
            BoundaryRow row = {curve->at[i], value, c, false};
            if (row.point.place[0] != wanted) {
                if (!i || (curve->at[i - 1].place[0] - wanted) * (row.point.place[0] - wanted) >= 0) continue;
                TRY(solve_between(family, &curve->at[i - 1], &curve->at[i], wanted, &row.point, fault));
            }
            PUSH(boundary->rows, row, fault);
            BoundaryRow *rows = boundary->rows.at;
            for (size_t j = boundary->rows.count - 1;
                 j > first && rows[j - 1].point.place[1] > row.point.place[1]; j--) {
                rows[j] = rows[j - 1];
                rows[j - 1] = row;
            }
        }
    }
    return EVS_OK;
}

static evs_status add_all_rows(const Family *family, Boundary *boundary, Fault *fault) {
    for (size_t c = 0; c < boundary->curves.count; c++)
        for (const Neutral *point = boundary->curves.at[c].at;
             point < boundary->curves.at[c].at + boundary->curves.at[c].count; point++)
            PUSH(boundary->rows,
                 ((BoundaryRow){*point, axis_value(&family->axes[0], point->place[0]), c, is_nose(point)}),
                 fault);
    return EVS_OK;
}

/* Where the recipe's baseline loses stability along the solved parameter. */
static evs_status find_onset(const Family *whole, Boundary *boundary, Fault *fault) {
    SCOPED_BY(family_free) Family family = {whole->engine, .region = whole->region, .tol = whole->tol};
    const Axis *solved = &whole->axes[1];
    if (whole->recipe->ops->baseline) TRY(whole->recipe->ops->baseline(whole->recipe, &family.recipe, fault));
    if (!family.recipe) return EVS_OK;
    TRY(family_add_axis(&family, solved->key, solved->from, solved->to, fault));
    family.axes[0].logarithmic = solved->logarithmic;
    SCOPED Neutrals found = {0};
    int gaps = 0;
    evs_status status = neutral_scan(&family, 0, 0, &found, &gaps, fault);
    if (found.count && !gaps && creal(found.at[0].gradient[0]) > 0)
        boundary->onset = axis_value(&family.axes[0], found.at[0].place[0]);
    return status == EVS_UNRESOLVED ? EVS_OK : status;
}

evs_status boundary_run(Family *family, const double *at, size_t at_count, Boundary *boundary, Fault *fault) {
    /* The four edges, and a line through the middle for curves that close on themselves. */
    static const struct {
        int axis;
        double other;
    } LINES[] = {{1, 0}, {1, 1}, {0, 0}, {0, 1}, {1, 0.5}};
    boundary->onset = NAN;
    evs_status status = EVS_OK;
    for (size_t i = 0; i < LENGTH(LINES) && !status; i++)
        status = explore(family, LINES[i].axis, LINES[i].other, boundary, fault);
    if (!at_count) TRY(add_all_rows(family, boundary, fault));
    TRY(status);
    for (size_t i = 0; i < at_count; i++) {
        size_t before = boundary->rows.count;
        TRY(add_rows_at(family, at[i], boundary, fault));
        if (boundary->rows.count == before) {
            TRY(explore(family, 1, axis_coordinate(&family->axes[0], at[i]), boundary, fault));
            TRY(add_rows_at(family, at[i], boundary, fault));
        }
        if (boundary->rows.count == before) PUSH(boundary->missed, at[i], fault);
        family_report(family, 0.7 + 0.25 * (double)(i + 1) / (double)at_count);
    }
    return find_onset(family, boundary, fault);
}
