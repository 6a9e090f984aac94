/* Finds neutral points along a few lines, traces the curve through each, and solves for its noses and for the
 * rows that were asked for. */
#include "continuation/boundary.h"

#include "continuation/trace.h"

/* The rows of so many of the values asked for are solved for together. */
enum { VALUES_AT_ONCE = 32 };

void boundary_free(Boundary *boundary) {
    for (size_t i = 0; i < boundary->curves.count; i++) free(boundary->curves.at[i].at);
    free(boundary->curves.at);
    free(boundary->rows.at);
    free(boundary->noses.at);
    free(boundary->missed.at);
    gaps_free(&boundary->gaps);
    *boundary = (Boundary){0};
}

/* At a nose the growth rate peaks along the solved parameter, and is 0. The two are solved in turn, which
 * converges fast because there neither moves the other to first order. */
static evs_status solve_nose(Family *family, const Neutral *a, const Neutral *b, Neutral *nose,
                             Fault *fault) {
    double early = creal(a->gradient[1]), late = creal(b->gradient[1]), span = b->place[1] - a->place[1];
    *nose = neutral_moved(a, position(a) + (position(b) - position(a)) * early / (early - late));
    for (int round = 0; round < 8; round++) {
        double before = nose->place[1];
        Settling across = {*nose, {1, 0}, .reach = fabs(span) + CORNER};
        TRY(neutral_settle(family, &across, 1, fault));
        TRY(outcome_raise(&across.outcome, fault));
        *nose = across.point;
        Line line = {{nose->place[0], 0},          {0, 1},          before - fabs(span) - CORNER,
                     before + fabs(span) + CORNER, .z = nose->z,    .velocity = I * cimag(nose->gradient[1]),
                     .radius = 0.3 * nose->scale,  .guess = before, .slope = (late - early) / span};
        Locating along = {line, .kind = EVENT_TURNING};
        TRY(locate_all(family, &along, 1, fault));
        TRY(outcome_raise(&along.outcome, fault));
        Located peak = along.found;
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
        Neutral nose = {0};
        Outcome solved = {.fault.stop = fault->stop};
        solved.status = solve_nose(family, &curve->at[i - 1], &curve->at[i], &nose, &solved.fault);
        if (solved.status == EVS_UNRESOLVED) family_blame(family, curve->at[i].place, &solved.fault);
        TRY(gaps_note(&boundary->gaps, &solved, "a nose", fault));
        if (solved.status) continue;
        PUSH(boundary->noses, nose, fault);
        PUSH(*curve, nose, fault);
        for (size_t j = curve->count - 1; j > i; j--) curve->at[j] = curve->at[j - 1];
        curve->at[i] = nose;
    }
    return EVS_OK;
}

/* Where the factory's baseline loses stability along the solved parameter. */
static evs_status find_onset(const Family *whole, double *onset, Fault *fault) {
    SCOPED_BY(family_free)
    Family family = {whole->engine, .region = whole->region, .tol = whole->tol,
                     .wavenumbers = whole->wavenumbers};
    const Axis *solved = &whole->axes[1];
    if (whole->factory->ops->baseline)
        TRY(whole->factory->ops->baseline(whole->factory, &family.factory, fault));
    if (!family.factory) return EVS_OK;
    TRY(family_add_axis(&family, solved->key, solved->from, solved->to, fault));
    TRY(family_add_wavenumbers(&family, fault));
    family.axes[0].logarithmic = solved->logarithmic;
    SCOPED Neutrals found = {0};
    SCOPED_BY(gaps_free) Gaps gaps = {0};
    evs_status status = survey_until_unstable(&family, &(SurveyLine){0, 0}, &found, &gaps, fault);
    if (found.count && !gaps.count && !gaps.pieces.count && creal(found.at[0].gradient[0]) > 0)
        *onset = axis_value(&family.axes[0], found.at[0].place[0]);
    return status == EVS_UNRESOLVED ? EVS_OK : status;
}

/* Traces every curve that crosses one of the lines and is not yet known. */
static evs_status explore(Family *family, const SurveyLine *lines, size_t count, Boundary *boundary,
                          Fault *fault) {
    SCOPED Neutrals seeds = {0};
    Outcome survey = {.fault.stop = fault->stop};
    survey.status = survey_lines(family, lines, count, &seeds, &boundary->gaps, &survey.fault);
    for (const Neutral *seed = seeds.at; seed < seeds.at + seeds.count; seed++) {
        bool known = false;
        for (size_t i = 0; i < boundary->curves.count; i++)
            known |= curve_holds(&boundary->curves.at[i], seed);
        if (known) continue;
        PUSH(boundary->curves, (Neutrals){0}, fault);
        TRY(trace_curve(family, *seed, &boundary->curves.at[boundary->curves.count - 1], &boundary->gaps,
                        fault));
    }
    return outcome_raise(&survey, fault);
}

static evs_status add_noses_from(Family *family, size_t first_curve, Boundary *boundary, Fault *fault) {
    for (size_t i = first_curve; i < boundary->curves.count; i++)
        TRY(add_noses(family, &boundary->curves.at[i], boundary, fault));
    return EVS_OK;
}

/* The noses and the onset are both mostly serial, so they run side by side. */
typedef struct {
    Family *family;
    Boundary *boundary;
    Outcome outcomes[2];
} Finishing;

static void finishing_task(void *data, size_t task) {
    Finishing *own = data;
    Fault *fault = &own->outcomes[task].fault;
    own->outcomes[task].status = task ? find_onset(own->family, &own->boundary->onset, fault)
                                      : add_noses_from(own->family, 0, own->boundary, fault);
}

static evs_status find_noses_and_onset(Family *family, Boundary *boundary, Fault *fault) {
    Finishing finishing = {family, boundary, {{.fault.stop = fault->stop}, {.fault.stop = fault->stop}}};
    TRY(engine_parallel(family->engine, LENGTH(finishing.outcomes), finishing_task, &finishing, fault));
    TRY(outcome_raise(&finishing.outcomes[0], fault));
    return outcome_raise(&finishing.outcomes[1], fault);
}

/* The point between a and b whose first coordinate is `wanted`. */
static Settling guess_between(const Neutral *a, const Neutral *b, double wanted) {
    if (is_nose(b)) return guess_between(b, a, wanted);
    double fraction = (wanted - a->place[0]) / (b->place[0] - a->place[0]), span = b->place[1] - a->place[1];
    if (is_nose(a)) fraction = sqrt(fraction);
    Settling guess = {neutral_moved(fraction < 0.5 ? a : b, wanted + I * (a->place[1] + fraction * span)),
                      {0, 1},
                      .reach = is_nose(a) ? 0.9 * fraction * fabs(span) : fabs(span) + CORNER};
    if (!a->switched && !b->switched)
        guess.point.gradient[1] = a->gradient[1] + fraction * (b->gradient[1] - a->gradient[1]);
    return guess;
}

/* Rows that are yet to be solved for. The two lists run parallel. */
typedef struct {
    LIST(BoundaryRow) rows;
    Settlings points;
} Pending;

static void pending_free(Pending *pending) {
    free(pending->rows.at);
    free(pending->points.at);
}

static evs_status guess_rows_at(const Family *family, double value, const Boundary *boundary,
                                Pending *pending, Fault *fault) {
    double wanted = axis_coordinate(&family->axes[0], value);
    for (size_t c = 0; c < boundary->curves.count; c++) {
        const Neutrals *curve = &boundary->curves.at[c];
        for (size_t i = 0; i < curve->count; i++) {
            Settling guess = {curve->at[i], .confirmed = true};
            if (guess.point.place[0] != wanted) {
                if (!i || (curve->at[i - 1].place[0] - wanted) * (guess.point.place[0] - wanted) >= 0)
                    continue;
                guess = guess_between(&curve->at[i - 1], &curve->at[i], wanted);
            }
            PUSH(pending->rows, ((BoundaryRow){.value = value, .curve = c}), fault);
            PUSH(pending->points, guess, fault);
        }
    }
    return EVS_OK;
}

/* A value that no known curve reaches gets a line of its own. */
static evs_status guess_or_explore(Family *family, double value, Boundary *boundary, Pending *pending,
                                   Fault *fault) {
    size_t before = pending->rows.count, known = boundary->curves.count;
    TRY(guess_rows_at(family, value, boundary, pending, fault));
    if (pending->rows.count > before) return EVS_OK;
    TRY(explore(family, &(SurveyLine){1, axis_coordinate(&family->axes[0], value)}, 1, boundary, fault));
    TRY(add_noses_from(family, known, boundary, fault));
    TRY(guess_rows_at(family, value, boundary, pending, fault));
    if (pending->rows.count == before) PUSH(boundary->missed, value, fault);
    return EVS_OK;
}

/* Each value's rows go in ascending order of the solved parameter. */
static evs_status add_rows_at(Family *family, const double *values, size_t count, Boundary *boundary,
                              Fault *fault) {
    SCOPED_BY(pending_free) Pending pending = {0};
    size_t ends[VALUES_AT_ONCE] = {0}, first = boundary->rows.count;
    for (size_t i = 0; i < count; i++) {
        TRY(guess_or_explore(family, values[i], boundary, &pending, fault));
        ends[i] = pending.rows.count;
    }
    TRY(neutral_settle(family, pending.points.at, pending.points.count, fault));
    for (size_t i = 0, value = 0; i < pending.points.count; i++) {
        for (; ends[value] <= i; value++) first = boundary->rows.count;
        BoundaryRow row = pending.rows.at[i];
        row.point = pending.points.at[i].point;
        Outcome *outcome = &pending.points.at[i].outcome;
        if (outcome->status) family_blame(family, row.point.place, &outcome->fault);
        TRY(gaps_note(&boundary->gaps, outcome, "a row", fault));
        if (outcome->status) continue;
        PUSH(boundary->rows, row, fault);
        BoundaryRow *rows = boundary->rows.at;
        for (size_t j = boundary->rows.count - 1;
             j > first && rows[j - 1].point.place[1] > row.point.place[1]; j--) {
            rows[j] = rows[j - 1];
            rows[j - 1] = row;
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

evs_status boundary_run(Family *family, const double *at, size_t at_count, Boundary *boundary, Fault *fault) {
    /* The four edges, and a line through the middle for curves that close on themselves. */
    static const SurveyLine LINES[] = {{1, 0}, {1, 1}, {0, 0}, {0, 1}, {1, 0.5}};
    boundary->onset = NAN;
    family_prepare_to_follow(family);
    evs_status status = explore(family, LINES, LENGTH(LINES), boundary, fault);
    if (!status) status = find_noses_and_onset(family, boundary, fault);
    if (!at_count) TRY(add_all_rows(family, boundary, fault));
    TRY(status);
    for (size_t first = 0; first < at_count; first += VALUES_AT_ONCE) {
        size_t count = size_min(VALUES_AT_ONCE, at_count - first);
        TRY(add_rows_at(family, at + first, count, boundary, fault));
        family_report(family, 0.7 + 0.3 * (double)(first + count) / (double)at_count);
    }
    const Gaps *gaps = &boundary->gaps;
    return boundary->rows.count || !gaps->pieces.count
               ? EVS_OK
               : FAIL(fault, EVS_UNRESOLVED, "%s", gaps->pieces.at->text);
}
