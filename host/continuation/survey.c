/* Reads the growth rate along all the lines at once, looks closer where a narrow window may hide, and pins
 * down each change of sign. */
#include "continuation/survey.h"

/* The leading zero must be within this fraction of the scale from the axis before bisection hands over to
 * following it. */
static const double NEAR_AXIS = 0.03;
/* A reading is a peak worth a closer look if a neighbour is this many times further from the axis. */
static const double PROMINENCE = 1.5;
enum { INTERVALS = 12, CLOSER_LOCAL_SEARCHES = 6, LEAST_HALVINGS = 2, MOST_HALVINGS = 16 };

typedef struct {
    const SurveyLine *line;
    double t;
    bool last; /* of its line */
    bool taken;
    double growth; /* -infinity if no zero is near the region, and NaN if unknown */
    double complex z;
    double scale;
} Reading;

/* Line after line, each in ascending order. */
typedef LIST(Reading) Readings;

static void set_place(const Reading *reading, double place[2]) {
    place[reading->line->axis] = reading->t;
    place[!reading->line->axis] = reading->line->other;
}

static void read_search(const Family *family, const PointSearch *search, Reading *reading, Fault *reason) {
    const Spectrum *spectrum = &search->spectrum;
    *reading = (Reading){
        reading->line,         reading->t, reading->last, true, spectrum->outcome.status ? NAN : -INFINITY,
        .scale = search->scale};
    if (outcome_raise(&spectrum->outcome, reason)) family_blame(family, search->place, reason);
    for (const Zero *zero = spectrum->zeros.at; zero < spectrum->zeros.at + spectrum->zeros.count; zero++) {
        /* An unchecked zero on the axis, as a Hamiltonian system has, is off it by its rounding. */
        double growth = creal(zero->z) - zero->error - family->tol * fmin(1, search->scale);
        if (growth > reading->growth && (growth < 0 || region_depth(&family->region, zero->z) > 0)) {
            reading->growth = growth;
            reading->z = zero->z;
        }
    }
}

/* Takes those that have not been taken. `reason` gets that of the last failure. */
static evs_status take_readings(Family *family, Readings *readings, Fault *reason, Fault *fault) {
    SCOPED_BY(searches_free) PointSearches searches = {0};
    for (const Reading *reading = readings->at; reading < readings->at + readings->count; reading++) {
        PointSearch search = {.kind = SEARCH_WITH_MARGIN, .want = WANT_UNCHECKED};
        set_place(reading, search.place);
        if (!reading->taken) PUSH(searches, search, fault);
    }
    TRY(family_search(family, &searches, fault));
    for (size_t i = 0, next = 0; i < readings->count && next < searches.count; i++)
        if (!readings->at[i].taken) read_search(family, &searches.at[next++], &readings->at[i], reason);
    return EVS_OK;
}

static Reading halfway(const Reading *a, const Reading *b) {
    return (Reading){a->line, .t = (a->t + b->t) / 2};
}

/* Whether the growth rate comes closest to 0 at this reading, so that a narrow window may hide beside it. */
static bool suspicious(const Reading *at) {
    const Reading *before = at->t > 0 ? at - 1 : at + 1, *after = at->last ? at - 1 : at + 1;
    double sign = at->growth < 0 ? -1 : 1, size = fabs(at->growth),
           near = fmin(sign * before->growth, sign * after->growth);
    return isfinite(size) && near >= size &&
           fmax(sign * before->growth, sign * after->growth) > PROMINENCE * size;
}

static evs_status search_closer(Readings *readings, Fault *fault) {
    SCOPED Readings coarse = *readings;
    *readings = (Readings){0};
    for (const Reading *at = coarse.at; at < coarse.at + coarse.count; at++) {
        PUSH(*readings, *at, fault);
        if (!at->last && (suspicious(at) || suspicious(at + 1))) PUSH(*readings, halfway(at, at + 1), fault);
    }
    return EVS_OK;
}

typedef struct {
    Reading stable, unstable;
    Outcome outcome;
} Bracket;

typedef LIST(Bracket) Brackets;

static bool is_wide(const Bracket *bracket, int halving) {
    return !bracket->outcome.status &&
           (halving < LEAST_HALVINGS || bracket->unstable.growth > NEAR_AXIS * bracket->unstable.scale);
}

/* Until each leading zero is close to the axis. */
static evs_status bisect(Family *family, const Brackets *brackets, Fault *fault) {
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        SCOPED Readings middles = {0};
        Fault reason = {0};
        for (const Bracket *bracket = brackets->at; bracket < brackets->at + brackets->count; bracket++)
            if (is_wide(bracket, halving))
                PUSH(middles, halfway(&bracket->stable, &bracket->unstable), fault);
        TRY(take_readings(family, &middles, &reason, fault));
        for (size_t i = 0, next = 0; next < middles.count; i++) {
            Bracket *bracket = &brackets->at[i];
            if (!is_wide(bracket, halving)) continue;
            Reading middle = middles.at[next++];
            if (isnan(middle.growth))
                bracket->outcome = (Outcome){EVS_UNRESOLVED, reason};
            else
                *(middle.growth > 0 ? &bracket->unstable : &bracket->stable) = middle;
        }
    }
    return EVS_OK;
}

evs_status gaps_note(Gaps *gaps, const Outcome *outcome, const char *piece, Fault *fault) {
    if (outcome->status != EVS_UNRESOLVED) return outcome_raise(outcome, fault);
    Fault note = outcome->fault;
    fault_prefix(&note, "%s is missing: ", piece);
    PUSH(gaps->pieces, note, fault);
    return EVS_OK;
}

static evs_status pin_down(Family *family, const Brackets *brackets, Neutrals *found, Gaps *gaps,
                           Fault *fault) {
    SCOPED Settlings points = {0};
    TRY(bisect(family, brackets, fault));
    for (const Bracket *bracket = brackets->at; bracket < brackets->at + brackets->count; bracket++) {
        const Reading *unstable = &bracket->unstable;
        Settling own = {{.z = unstable->z, .scale = unstable->scale},
                        .reach = 1.1 * fabs(unstable->t - bracket->stable.t),
                        .outcome = bracket->outcome};
        set_place(unstable, own.point.place);
        own.direction[unstable->line->axis] = 1;
        PUSH(points, own, fault);
    }
    TRY(neutral_adopt(family, points.at, points.count, fault));
    for (size_t i = 0; i < points.count; i++) {
        /* Near a peak of the growth rate, the local slope may point the wrong way. */
        const Bracket *bracket = &brackets->at[i];
        double complex *gradient = &points.at[i].point.gradient[bracket->stable.line->axis];
        double chord = bracket->unstable.growth / (bracket->unstable.t - bracket->stable.t),
               local = creal(*gradient);
        if (local / chord < 1) *gradient += chord - local;
    }
    TRY(neutral_settle(family, points.at, points.count, fault));
    for (size_t i = 0; i < points.count; i++) {
        Outcome *outcome = &points.at[i].outcome;
        if (outcome->status && !brackets->at[i].outcome.status)
            family_blame(family, points.at[i].point.place, &outcome->fault);
        TRY(gaps_note(gaps, outcome, "a neutral point", fault));
        if (!outcome->status) PUSH(*found, points.at[i].point, fault);
    }
    return EVS_OK;
}

/* Goes on from the first, evenly spaced readings. */
static evs_status find_neutral_points(Family *family, Readings *readings, Neutrals *found, Gaps *gaps,
                                      Fault *fault) {
    for (int local = 0; local < CLOSER_LOCAL_SEARCHES; local++) {
        TRY(search_closer(readings, fault));
        TRY(take_readings(family, readings, &gaps->reason, fault));
    }
    SCOPED Brackets brackets = {0};
    for (size_t i = 1; i < readings->count; i++) {
        Reading a = readings->at[i - 1], b = readings->at[i];
        if (a.last) continue;
        if (isnan(a.growth) || isnan(b.growth))
            gaps->count++;
        else if ((a.growth > 0) != (b.growth > 0))
            PUSH(brackets, ((Bracket){.stable = a.growth > 0 ? b : a, .unstable = a.growth > 0 ? a : b}),
                 fault);
    }
    return pin_down(family, &brackets, found, gaps, fault);
}

static Reading even_reading(const SurveyLine *line, int number) {
    return (Reading){line, (double)number / INTERVALS, .last = number == INTERVALS};
}

evs_status survey_lines(Family *family, const SurveyLine *lines, size_t count, Neutrals *found, Gaps *gaps,
                        Fault *fault) {
    SCOPED Readings readings = {0};
    for (const SurveyLine *line = lines; line < lines + count; line++)
        for (int i = 0; i <= INTERVALS; i++) PUSH(readings, even_reading(line, i), fault);
    TRY(take_readings(family, &readings, &gaps->reason, fault));
    return find_neutral_points(family, &readings, found, gaps, fault);
}

evs_status survey_until_unstable(Family *family, const SurveyLine *line, Neutrals *found, Gaps *gaps,
                                 Fault *fault) {
    SCOPED Readings readings = {0};
    PUSH(readings, even_reading(line, 0), fault);
    for (int i = 1; !readings.at[i - 1].last; i++) {
        PUSH(readings, even_reading(line, i), fault);
        TRY(take_readings(family, &readings, &gaps->reason, fault));
        readings.at[i].last |= readings.at[i].growth > 0;
    }
    return find_neutral_points(family, &readings, found, gaps, fault);
}
