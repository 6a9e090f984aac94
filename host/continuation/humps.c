/* Reads the leading zero at evenly spaced wavenumbers, and climbs from the highest by Newton's method. */
#include "continuation/humps.h"

/* Wavenumbers times the distance from the shock to the flame: the widest spacing of the readings, the step of
 * a difference, and the corrections at which an exact climb and a rough one stop. */
static const double SPACING = 0.3, DIFFERENCE = 2e-3, SETTLED = 5e-4, ROUGHLY_SETTLED = 0.03;
/* A zero is sought again within this fraction of the scale of lambda. */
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

static void climb_on(const Family *family, Climb *climb, PointSearch *locals, double settled) {
    double complex z[STENCIL];
    Fault ignored = {0};
    bool seen = true;
    for (int i = 0; i < STENCIL && seen; i++)
        seen = !local_search_nearest(&locals[i], 1, &z[i], &ignored) && is_relevant(family, z[i]);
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
        SCOPED_BY(searches_free) PointSearches locals = {0};
        for (const Climb *own = climbs->at; own < climbs->at + climbs->count; own++)
            for (int i = 0; i < STENCIL && !own->done; i++) {
                PointSearch local =
                    local_search_near(own->best.place, own->z, NEARBY * own->best.scale, level);
                local.wavenumber = fmin(fmax(stencil_centre(own) + (i - 1) * stencil_step(own), 0), 1);
                local.right_of_axis = family->has_sonic_tail && creal(own->z) > 0;
                PUSH(locals, local, fault);
            }
        TRY(searches_run(family, &locals, fault));
        for (size_t i = 0, next = 0; i < climbs->count && next < locals.count; i++) {
            if (climbs->at[i].done) continue;
            climb_on(family, &climbs->at[i], locals.at + next, settled);
            next += STENCIL;
        }
        stop_followers(climbs);
    }
    return EVS_OK;
}

/* Lists copies of `like` across the range. `hump` gets the place and its scales. The list stays empty if
 * there is no wave. */
static evs_status list_readings(const Family *family, PointSearch like, PointSearches *readings, Hump *hump,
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

static double complex leader_of(const Family *family, const PointSearch *reading) {
    const Zeros *zeros = &reading->spectrum.zeros;
    double complex leader = -INFINITY;
    for (const Zero *zero = zeros->at; zero < zeros->at + zeros->count; zero++)
        if (cimag(zero->z) >= 0 && creal(zero->z) > creal(leader) && is_relevant(family, zero->z))
            leader = zero->z;
    return reading->spectrum.outcome.status ? -INFINITY : leader;
}

static bool is_worth_climbing(const Family *family, const PointSearches *readings, size_t index) {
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
                          cabs(own->z - (creal(z) + I * fabs(cimag(z)))) / own->scale;
        if (distance <= least) nearest = own;
        least = fmin(least, distance);
    }
    return nearest;
}

static evs_status follow_hump(Family *family, PointSearch *local, Fault *fault) {
    const Hump *known = nearest_hump(family, local->place, local->centre);
    if (!known) return EVS_OK;
    Climb climb = climb_from((Hump){
        {local->place[0], local->place[1]}, known->wavenumber, local->centre, known->width, known->scale});
    TRY(climb_all(family, &(Climbs){&climb, .count = 1}, local->level, SETTLED, fault));
    local->wavenumber = climb.best.wavenumber;
    PUSH(family->humps, climb.best, fault);
    return EVS_OK;
}

static evs_status choose_wavenumber(Family *family, PointSearch *search, Fault *fault) {
    if (search->kind == SEARCH_LOCAL) return follow_hump(family, search, fault);
    SCOPED_BY(searches_free) PointSearches readings = {0};
    SCOPED Climbs climbs = {0};
    Hump hump = {0};
    TRY(list_readings(
        family,
        (PointSearch){{search->place[0], search->place[1]}, SEARCH_WITH_MARGIN, .want = WANT_UNCHECKED},
        &readings, &hump, fault));
    /* A hump that is known from nearby may be too narrow for the even readings. */
    const Hump *known = family->humps.count ? &family->humps.at[family->humps.count - 1] : NULL;
    if (known && readings.count) {
        PointSearch reading = readings.at[0];
        reading.wavenumber = known->wavenumber;
        PUSH(readings, reading, fault);
    }
    TRY(searches_run(family, &readings, fault));
    for (size_t i = 0; i < readings.count; i++) {
        hump.wavenumber = readings.at[i].wavenumber;
        hump.z = leader_of(family, &readings.at[i]);
        if (is_worth_climbing(family, &readings, i)) PUSH(climbs, climb_from(hump), fault);
        if (!readings.at[i].spectrum.outcome.status || search->spectrum.outcome.status) continue;
        search->spectrum.outcome = readings.at[i].spectrum.outcome;
        fault_prefix(&search->spectrum.outcome.fault,
                     "at wavenumber %.6g: ", axis_value(&family->wavenumbers, hump.wavenumber));
    }
    bool rough = search->want == WANT_UNCHECKED && search->kind == SEARCH_WITH_MARGIN;
    TRY(climb_all(family, &climbs, rough ? 0 : local_search_level(family), rough ? ROUGHLY_SETTLED : SETTLED,
                  fault));
    const Hump *highest = NULL;
    for (const Climb *own = climbs.at; own < climbs.at + climbs.count; own++)
        if (!highest || creal(own->best.z) > creal(highest->z)) highest = &own->best;
    if (!highest) return EVS_OK;
    search->wavenumber = highest->wavenumber;
    PUSH(family->humps, *highest, fault);
    return EVS_OK;
}

/* Repeats the search, at another wavenumber. */
static evs_status move_search(Family *family, PointSearch *search, double wavenumber, Fault *fault) {
    spectrum_free(&search->spectrum);
    search->spectrum = (Spectrum){0};
    search->wavenumber = wavenumber;
    return searches_run(family, &(PointSearches){search, .count = 1}, fault);
}

/* A search that was judged stable at its wavenumber stays so only if the rest of the range is too. */
static evs_status confirm_range(Family *family, PointSearch *search, Fault *fault) {
    Verdict *verdict = &search->verdict;
    if (search->spectrum.outcome.status || search->want == WANT_UNCHECKED ||
        (verdict->kind != VERDICT_STABLE && verdict->kind != VERDICT_MARGINAL))
        return EVS_OK;
    SCOPED_BY(searches_free) PointSearches counts = {0};
    PointSearch like = {{search->place[0], search->place[1]},
                        search->kind == SEARCH_HALF_PLANE ? search->kind : SEARCH_REGION,
                        WANT_COUNT,
                        .tol = search->tol,
                        .judged = true};
    TRY(list_readings(family, like, &counts, &(Hump){0}, fault));
    TRY(searches_run(family, &counts, fault));
    for (const PointSearch *own = counts.at; own < counts.at + counts.count; own++) {
        const Outcome *outcome = &own->spectrum.outcome;
        if (!outcome->status && own->verdict.kind == VERDICT_UNSTABLE)
            return move_search(family, search, own->wavenumber, fault);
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

evs_status family_search(Family *family, PointSearches *searches, Fault *fault) {
    if (!family->wavenumbers.key) return searches_run(family, searches, fault);
    for (PointSearch *search = searches->at; search < searches->at + searches->count; search++)
        TRY(choose_wavenumber(family, search, fault));
    TRY(searches_run(family, searches, fault));
    for (PointSearch *search = searches->at; search < searches->at + searches->count; search++)
        TRY(confirm_range(family, search, fault));
    return EVS_OK;
}
