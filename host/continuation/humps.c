/* Reads the leading zero at evenly spaced wavenumbers, and climbs from the highest by Newton's method. */
#include "continuation/humps.h"

/* Wavenumbers times the distance from the shock to the flame: the widest spacing of the readings, the step of
 * a difference, and the corrections at which an exact climb and a rough one stop. */
static const double SPACING = 0.3, DIFFERENCE = 2e-3, SETTLED = 5e-4, ROUGHLY_SETTLED = 0.03;
/* A zero is sought again within this share of the scale of lambda. */
static const double NEARBY = 0.25;
/* Besides each local maximum, so many of the highest readings are climbed from, since a hump can lie hidden
 * under its neighbour's flank. */
enum { HIGHEST_READINGS = 3 };
enum { LEAST_INTERVALS = 8, MOST_INTERVALS = 1000, MOST_ROUNDS = 12, STENCIL = 3 };

typedef struct {
    Hump best;        /* the highest point that was seen, or the top once it is settled */
    double next;      /* the wavenumber to look at */
    double complex z; /* that is expected there */
    double reach;     /* of the next correction */
    bool done;
} Climb;

typedef LIST(Climb) Climbs;

static Climb climb_from(Hump hump) {
    return (Climb){hump, hump.wavenumber, hump.z, .reach = SPACING * hump.width};
}

/* A zero outside the region matters only while it may yet cross into it. */
static bool is_relevant(const Family *family, double complex z) {
    return creal(z) < 0 || family_holds(family, z);
}

static double stencil_step(const Climb *climb) {
    return fmin(DIFFERENCE * climb->best.width, 0.1);
}

/* The stencil stays inside the range. */
static double stencil_centre(const Climb *climb) {
    return fmin(fmax(climb->next, stencil_step(climb)), 1 - stencil_step(climb));
}

static void climb_on(const Family *family, Climb *climb, Visit *looks, double settled) {
    double complex z[STENCIL];
    Fault ignored = {0};
    bool seen = true;
    for (int i = 0; i < STENCIL && seen; i++)
        seen = !look_nearest(&looks[i], 1, &z[i], &ignored) && is_relevant(family, z[i]);
    if (!seen) {
        /* The zero has gone where it cannot be followed, so the step is halved. */
        climb->next = (climb->next + climb->best.wavenumber) / 2;
        climb->z = (climb->z + climb->best.z) / 2;
        climb->reach = fabs(climb->next - climb->best.wavenumber) / 2;
        climb->done = climb->reach < ROUGHLY_SETTLED * climb->best.width;
        return;
    }
    double h = stencil_step(climb), centre = stencil_centre(climb);
    double complex slope = (z[2] - z[0]) / (2 * h), curvature = (z[2] - 2 * z[1] + z[0]) / (h * h);
    double uphill = creal(curvature) < 0 ? -creal(slope) / creal(curvature) : copysign(1, creal(slope));
    climb->next = fmin(fmax(centre + fmin(fmax(uphill, -climb->reach), climb->reach), 0), 1);
    double move = climb->next - centre;
    climb->z = z[1] + move * (slope + move * curvature / 2);
    climb->done = fabs(move) <= (climb->next > 0 && climb->next < 1 ? settled * climb->best.width : 2 * h);
    climb->best.wavenumber = climb->done ? climb->next : centre;
    climb->best.z = climb->done ? climb->z : z[1];
}

/* Of two climbs that have met on one hump, the later stops. */
static void stop_followers(Climbs *climbs) {
    for (Climb *own = climbs->at; own < climbs->at + climbs->count; own++)
        for (const Climb *other = climbs->at; other < own; other++)
            if (!own->done && fabs(own->next - other->next) < ROUGHLY_SETTLED * own->best.width &&
                cabs(own->z - other->z) < NEARBY * own->best.scale / 2) {
                own->done = true;
                own->best.z = -INFINITY;
            }
}

static evs_status climb_all(Family *family, Climbs *climbs, int level, double settled, Fault *fault) {
    for (int round = 0; round < MOST_ROUNDS; round++) {
        SCOPED_BY(visits_free) Visits looks = {0};
        for (const Climb *own = climbs->at; own < climbs->at + climbs->count; own++)
            for (int i = 0; i < STENCIL && !own->done; i++) {
                Visit look = look_near(own->best.place, own->z, NEARBY * own->best.scale, level);
                look.wavenumber = fmin(fmax(stencil_centre(own) + (i - 1) * stencil_step(own), 0), 1);
                look.right_of_axis = family->has_sonic_tail && creal(own->z) > 0;
                PUSH(looks, look, fault);
            }
        TRY(visits_make(family, &looks, fault));
        for (size_t i = 0, next = 0; next < looks.count; i++) {
            if (climbs->at[i].done) continue;
            climb_on(family, &climbs->at[i], looks.at + next, settled);
            next += STENCIL;
        }
        stop_followers(climbs);
    }
    return EVS_OK;
}

/* Lists copies of `like` across the range. `hump` gets the place and its scales. The list stays empty if
 * there is no wave. */
static evs_status list_readings(const Family *family, Visit like, Visits *readings, Hump *hump,
                                Fault *fault) {
    SCOPED_BY(problem_free) Problem problem = {0};
    Outcome opened = {.fault.stop = fault->stop};
    opened.status = family_open(family, like.place, 0, &problem, &opened.fault);
    if (opened.status) return opened.status == EVS_UNRESOLVED ? EVS_OK : outcome_raise(&opened, fault);
    const Model *model = problem.model;
    double length = model->ops->flame_distance(model),
           span = family->wavenumbers.to - family->wavenumbers.from;
    *hump =
        (Hump){{like.place[0], like.place[1]}, .width = 1 / (length * span), .scale = 1 / model->time_scale};
    if (length * span > SPACING * MOST_INTERVALS)
        return FAIL(fault, EVS_BAD_INPUT,
                    "the range of wavenumbers is too wide: the flame is %.3g behind the shock, so it may "
                    "span %.3g at most",
                    length, SPACING * MOST_INTERVALS / length);
    int intervals = (int)fmax(LEAST_INTERVALS, ceil(length * span / SPACING));
    for (int i = 0; i <= intervals; i++) {
        like.wavenumber = (double)i / intervals;
        PUSH(*readings, like, fault);
    }
    return EVS_OK;
}

static double complex leader_of(const Family *family, const Visit *reading) {
    const Zeros *zeros = &reading->spectrum.zeros;
    double complex leader = -INFINITY;
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
        if (cimag(zero->z) >= 0 && creal(zero->z) > creal(leader) && is_relevant(family, zero->z))
            leader = zero->z;
    return reading->spectrum.outcome.status ? -INFINITY : leader;
}

static bool is_worth_climbing(const Family *family, const Visits *readings, size_t index) {
    double own = creal(leader_of(family, &readings->at[index]));
    int higher = 0, higher_neighbours = 0;
    for (size_t i = 0; i < readings->count; i++) {
        bool is_higher = creal(leader_of(family, &readings->at[i])) > own;
        higher += is_higher;
        higher_neighbours += is_higher && (i + 1 == index || i == index + 1);
    }
    return isfinite(own) && (higher < HIGHEST_READINGS || !higher_neighbours);
}

static const Hump *nearest_hump(const Family *family, const double place[2], double complex z) {
    const Hump *nearest = NULL;
    double least = INFINITY;
    for (const Hump *own = family->humps.at; own < family->humps.at + family->humps.count; own++) {
        double distance = hypot(own->place[0] - place[0], own->place[1] - place[1]) +
                          cabs(own->z - CMPLX(creal(z), fabs(cimag(z)))) / own->scale;
        if (distance <= least) nearest = own;
        least = fmin(least, distance);
    }
    return nearest;
}

static evs_status follow_hump(Family *family, Visit *look, Fault *fault) {
    const Hump *known = nearest_hump(family, look->place, look->centre);
    if (!known) return EVS_OK;
    Climb climb = climb_from((Hump){
        {look->place[0], look->place[1]}, known->wavenumber, look->centre, known->width, known->scale});
    TRY(climb_all(family, &(Climbs){&climb, .count = 1}, look->level, SETTLED, fault));
    look->wavenumber = climb.best.wavenumber;
    PUSH(family->humps, climb.best, fault);
    return EVS_OK;
}

static evs_status choose_wavenumber(Family *family, Visit *visit, Fault *fault) {
    if (visit->kind == VISIT_LOOK) return follow_hump(family, visit, fault);
    SCOPED_BY(visits_free) Visits readings = {0};
    SCOPED Climbs climbs = {0};
    Hump hump = {0};
    TRY(list_readings(family,
                      (Visit){{visit->place[0], visit->place[1]}, VISIT_WATCH, .want = WANT_UNCHECKED},
                      &readings, &hump, fault));
    /* A hump that is known from nearby may be too narrow for the even readings. */
    const Hump *known = family->humps.count ? &family->humps.at[family->humps.count - 1] : NULL;
    if (known && readings.count) {
        Visit reading = readings.at[0];
        reading.wavenumber = known->wavenumber;
        PUSH(readings, reading, fault);
    }
    TRY(visits_make(family, &readings, fault));
    for (size_t i = 0; i < readings.count; i++) {
        hump.wavenumber = readings.at[i].wavenumber;
        hump.z = leader_of(family, &readings.at[i]);
        if (is_worth_climbing(family, &readings, i)) PUSH(climbs, climb_from(hump), fault);
        if (!readings.at[i].spectrum.outcome.status || visit->spectrum.outcome.status) continue;
        visit->spectrum.outcome = readings.at[i].spectrum.outcome;
        fault_prefix(&visit->spectrum.outcome.fault,
                     "at wavenumber %.6g: ", axis_value(&family->wavenumbers, hump.wavenumber));
    }
    bool rough = visit->want == WANT_UNCHECKED && visit->kind == VISIT_WATCH;
    TRY(climb_all(family, &climbs, rough ? 0 : look_level(family), rough ? ROUGHLY_SETTLED : SETTLED, fault));
    const Hump *highest = NULL;
    for (const Climb *own = climbs.at; own < climbs.at + climbs.count; own++)
        if (!highest || creal(own->best.z) > creal(highest->z)) highest = &own->best;
    if (!highest) return EVS_OK;
    visit->wavenumber = highest->wavenumber;
    PUSH(family->humps, *highest, fault);
    return EVS_OK;
}

/* Makes the visit again, at another wavenumber. */
static evs_status move_visit(Family *family, Visit *visit, double wavenumber, Fault *fault) {
    spectrum_free(&visit->spectrum);
    visit->spectrum = (Spectrum){0};
    visit->wavenumber = wavenumber;
    return visits_make(family, &(Visits){visit, .count = 1}, fault);
}

/* A visit that was judged stable at its wavenumber stays so only if the rest of the range is too. */
static evs_status confirm_range(Family *family, Visit *visit, Fault *fault) {
    Verdict *verdict = &visit->verdict;
    if (visit->spectrum.outcome.status || visit->want == WANT_UNCHECKED ||
        (verdict->kind != VERDICT_STABLE && verdict->kind != VERDICT_MARGINAL))
        return EVS_OK;
    SCOPED_BY(visits_free) Visits counts = {0};
    Visit like = {{visit->place[0], visit->place[1]},
                  visit->kind == VISIT_HALF_PLANE ? visit->kind : VISIT_REGION,
                  WANT_COUNT,
                  .tol = visit->tol,
                  .judged = true};
    TRY(list_readings(family, like, &counts, &(Hump){0}, fault));
    TRY(visits_make(family, &counts, fault));
    for (const Visit *own = counts.at; own < counts.at + counts.count; own++) {
        const Outcome *outcome = &own->spectrum.outcome;
        if (!outcome->status && own->verdict.kind == VERDICT_UNSTABLE)
            return move_visit(family, visit, own->wavenumber, fault);
        if (!outcome->status && own->verdict.kind != VERDICT_UNKNOWN) continue;
        verdict->kind = VERDICT_UNKNOWN;
        verdict->coverage.gap = outcome->status ? outcome->fault : own->verdict.coverage.gap;
        fault_prefix(&verdict->coverage.gap,
                     "at wavenumber %.6g: ", axis_value(&family->wavenumbers, own->wavenumber));
    }
    return EVS_OK;
}

double humps_wavenumber(const Family *family, const double place[2], double complex z) {
    const Hump *hump = nearest_hump(family, place, z);
    return hump ? axis_value(&family->wavenumbers, hump->wavenumber) : NAN;
}

evs_status family_visit(Family *family, Visits *visits, Fault *fault) {
    if (!family->wavenumbers.key) return visits_make(family, visits, fault);
    for (Visit *visit = visits->at; visit < visits->at + visits->count; visit++)
        TRY(choose_wavenumber(family, visit, fault));
    TRY(visits_make(family, visits, fault));
    for (Visit *visit = visits->at; visit < visits->at + visits->count; visit++)
        TRY(confirm_range(family, visit, fault));
    return EVS_OK;
}
