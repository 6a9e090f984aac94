/* Finds points of neutral stability on a line, and confirms each by counts on its two sides. */
#include "study/neutral.h"

/* Lengths of lambda, as shares of the family's scale: the radius in which a zero is sought again, the same
 * while it is being solved for, how far from the axis the two counts put it, and how near it must be before
 * bisection hands over to following it. */
static const double NEARBY = 0.3, SOLVING_RADIUS = 0.4, BESIDE = 5e-4, NEAR_AXIS = 0.03;
/* The counts are at most this far from the point, in the coordinates, and at least this accurate. */
static const double FURTHEST_BESIDE = 1e-3, LOOSEST_COUNT = 1e-6;
/* A difference's step balances rounding, which goes as the tolerance over the step, against curvature. */
static const double STEP_PER_ROOT_TOL = 0.1, SHORTEST_DIFFERENCE = 1e-5, LONGEST_DIFFERENCE = 3e-4;
/* A zero moves fast if it covers more than this many scales over a whole range. */
static const double FAST = 20;
/* A reading is a peak worth a closer look if a neighbour is this many times further from the axis. */
static const double PROMINENCE = 1.5;
enum { DIFFERENCE_ATTEMPTS = 3, MOST_SWITCHES = 4, LEAST_HALVINGS = 2, MOST_HALVINGS = 16 };

static double complex rate_along(const Neutral *point, const double direction[2]) {
    return point->gradient[0] * direction[0] + point->gradient[1] * direction[1];
}

double neutral_slope(const Neutral *point, const double direction[2]) {
    return creal(rate_along(point, direction));
}

/* One-sided differences from a place where the zero is `z`. Where the zero moves fast, both steps are sized
 * to move it alike, so that their errors cancel in the direction of the curve. */
static evs_status differentiate(Family *family, const double from[2], double complex z, Neutral *point,
                                Fault *fault) {
    double longest =
               fmin(fmax(STEP_PER_ROOT_TOL * sqrt(family->tol), SHORTEST_DIFFERENCE), LONGEST_DIFFERENCE),
           wanted = FAST * longest * family_scale(family);
    for (size_t i = 0; i < size_min(family->axis_count, 2); i++)
        for (int attempt = 0; attempt < DIFFERENCE_ATTEMPTS; attempt++) {
            double place[2] = {from[0], from[1]},
                   move =
                       copysign(fmin(longest, wanted / cabs(point->gradient[i])), creal(point->gradient[i]));
            if (place[i] + move < 0 || place[i] + move > 1) move = -move;
            place[i] += move;
            double complex there;
            TRY(locate_zero(family, place, z, NEARBY * family_scale(family), locate_level(family), &there,
                            fault));
            point->gradient[i] = (there - z) / move;
            if (cabs(there - z) < 3 * wanted) break;
        }
    return EVS_OK;
}

/* Makes the point follow the zero near `z`. */
static evs_status adopt(Family *family, double complex z, Neutral *point, Fault *fault) {
    TRY(locate_zero(family, point->place, z, NEARBY * family_scale(family), locate_level(family), &point->z,
                    fault));
    return differentiate(family, point->place, point->z, point, fault);
}

static evs_status solve(Family *family, Neutral *point, const double direction[2], double reach,
                        Located *found, Fault *fault) {
    Line line = {family,
                 {point->place[0], point->place[1]},
                 {direction[0], direction[1]},
                 -reach,
                 reach,
                 .z = point->z,
                 .velocity = rate_along(point, direction),
                 .radius = SOLVING_RADIUS * family_scale(family),
                 .slope = neutral_slope(point, direction)};
    TRY(locate(&line, EVENT_CROSSING, found, fault));
    for (int i = 0; i < 2; i++) point->place[i] = found->place[i];
    point->z = found->z;
    point->error = found->error;
    return EVS_OK;
}

/* The number of unstable zeros a distance t away, and the rightmost. The count is itself the check of a point
 * that was solved at two other levels, so it is taken once. */
static evs_status count_beside(Family *family, const Neutral *point, const double direction[2], double t,
                               int *count, double complex *leader, Fault *fault) {
    TRY(family_move(
        family, (double[2]){point->place[0] + t * direction[0], point->place[1] + t * direction[1]}, fault));
    SCOPED_BY(spectrum_free)
    Spectrum spectrum = family_spectrum(family, &family->problem, family->region, WANT_UNCHECKED);
    spectrum.tol = fmin(family->tol, LOOSEST_COUNT);
    TRY(spectrum_find(&spectrum, fault));
    *count = 0;
    for (size_t i = 0; i < spectrum.zeros.count; i++)
        *count += creal(spectrum.zeros.at[i].z) > 0 ? spectrum.zeros.at[i].multiplicity : 0;
    if (*count) *leader = spectrum_leader(&spectrum)->z;
    return EVS_OK;
}

evs_status neutral_settle(Family *family, Neutral *point, const double direction[2], double reach,
                          Fault *fault) {
    point->switched = false;
    for (int mode = 0; mode < MOST_SWITCHES; mode++) {
        Located found;
        TRY(solve(family, point, direction, reach, &found, fault));
        /* Far enough for a real zero to clear the indentation at the origin. */
        double clear = cimag(point->z) == 0 && family->region.polar ? 3 * family->region.a0 : 0;
        double offset =
            copysign(fmin(fmax(BESIDE * family_scale(family), clear) / fabs(found.slope), FURTHEST_BESIDE),
                     found.slope);
        int stable_side = 0;
        double complex leader = 0;
        TRY(count_beside(family, point, direction, offset, &point->unstable_count, &leader, fault));
        TRY(count_beside(family, point, direction, -offset, &stable_side, &leader, fault));
        if (!point->unstable_count) break;
        if (!stable_side) return differentiate(family, found.base, found.base_z, point, fault);
        TRY(adopt(family, leader, point, fault));
        point->switched = true;
    }
    return FAIL(fault, EVS_UNRESOLVED,
                "the counts on the two sides of the neutral point with frequency %.6g do not confirm it",
                cimag(point->z));
}

typedef struct {
    double t;
    double growth; /* -infinity if no zero is near the region, and NaN if unknown */
    double complex z;
} Reading;

typedef struct {
    Family *family;
    int axis;
    double other;
    LIST(Reading) readings;
} Survey;

static void survey_free(Survey *survey) {
    free(survey->readings.at);
}

static Neutral point_at(const Survey *survey, double t) {
    return (Neutral){.place = {survey->axis ? survey->other : t, survey->axis ? t : survey->other}};
}

static evs_status take_reading(const Survey *survey, double t, Reading *reading, Fault *fault) {
    SCOPED_BY(spectrum_free) Spectrum spectrum = {0};
    Neutral point = point_at(survey, t);
    evs_status status = family_watch(survey->family, point.place, WANT_UNCHECKED, &spectrum, fault);
    *reading = (Reading){t, status ? NAN : -INFINITY, 0};
    if (status == EVS_UNRESOLVED) family_blame(survey->family, point.place, fault);
    for (const Zero *zero = spectrum.zeros.at; zero < spectrum.zeros.at + spectrum.zeros.count; zero++) {
        /* An unchecked zero on the axis, as a Hamiltonian system has, is off it by its rounding. */
        double growth =
            creal(zero->z) - zero->error - survey->family->tol * fmin(1, family_scale(survey->family));
        if (growth > reading->growth && (growth < 0 || region_depth(&survey->family->region, zero->z) > 0))
            *reading = (Reading){t, growth, zero->z};
    }
    return status == EVS_UNRESOLVED ? EVS_OK : status;
}

/* Whether the growth rate comes closest to 0 at this reading, so that a narrow window may hide beside it. */
static bool suspicious(const Survey *survey, size_t i) {
    const Reading *at = &survey->readings.at[i];
    const Reading *before = i ? at - 1 : at + 1, *after = i + 1 < survey->readings.count ? at + 1 : at - 1;
    double sign = at->growth < 0 ? -1 : 1, size = fabs(at->growth),
           near = fmin(sign * before->growth, sign * after->growth);
    return isfinite(size) && near >= size &&
           fmax(sign * before->growth, sign * after->growth) > PROMINENCE * size;
}

static evs_status look_closer(Survey *survey, Fault *fault) {
    SCOPED_BY(survey_free) Survey coarse = *survey;
    survey->readings = (__typeof__(survey->readings)){0};
    for (size_t i = 0; i < coarse.readings.count; i++) {
        Reading reading = coarse.readings.at[i];
        PUSH(survey->readings, reading, fault);
        if (i + 1 == coarse.readings.count || !(suspicious(&coarse, i) || suspicious(&coarse, i + 1)))
            continue;
        TRY(take_reading(survey, (reading.t + coarse.readings.at[i + 1].t) / 2, &reading, fault));
        PUSH(survey->readings, reading, fault);
    }
    return EVS_OK;
}

/* Bisects until the leading zero is close to the axis, and then follows that zero. */
static evs_status pin_down(const Survey *survey, Reading stable, Reading unstable, Neutral *point,
                           Fault *fault) {
    for (int halving = 0;
         halving < MOST_HALVINGS &&
         (halving < LEAST_HALVINGS || unstable.growth > NEAR_AXIS * family_scale(survey->family));
         halving++) {
        Reading middle;
        TRY(take_reading(survey, (stable.t + unstable.t) / 2, &middle, fault));
        if (isnan(middle.growth)) return EVS_UNRESOLVED;
        *(middle.growth > 0 ? &unstable : &stable) = middle;
    }
    *point = point_at(survey, unstable.t);
    TRY(adopt(survey->family, unstable.z, point, fault));
    /* Near a peak of the growth rate, the local slope may point the wrong way. */
    double chord = unstable.growth / (unstable.t - stable.t), local = creal(point->gradient[survey->axis]);
    if (local / chord < 1) point->gradient[survey->axis] += chord - local;
    return neutral_settle(survey->family, point, (double[2]){!survey->axis, survey->axis},
                          1.1 * fabs(unstable.t - stable.t), fault);
}

evs_status neutral_scan(Family *family, int axis, double other, Neutrals *found, int *gaps, Fault *fault) {
    enum { INTERVALS = 12, CLOSER_LOOKS = 6 };
    SCOPED_BY(survey_free) Survey survey = {.family = family, .axis = axis, .other = other};
    for (int i = 0; i <= INTERVALS; i++) {
        Reading reading;
        TRY(take_reading(&survey, (double)i / INTERVALS, &reading, fault));
        PUSH(survey.readings, reading, fault);
    }
    for (int look = 0; look < CLOSER_LOOKS; look++) TRY(look_closer(&survey, fault));
    for (size_t i = 1; i < survey.readings.count; i++) {
        Reading a = survey.readings.at[i - 1], b = survey.readings.at[i];
        bool unknown = isnan(a.growth) || isnan(b.growth);
        *gaps += unknown;
        if (unknown || (a.growth > 0) == (b.growth > 0)) continue;
        Neutral point = point_at(&survey, a.t);
        evs_status status = pin_down(&survey, a.growth > 0 ? b : a, a.growth > 0 ? a : b, &point, fault);
        if (status == EVS_UNRESOLVED) family_blame(family, point.place, fault);
        TRY(status);
        PUSH(*found, point, fault);
    }
    return EVS_OK;
}
