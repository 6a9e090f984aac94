/* Solves for the place at which one zero crosses the axis, collides or turns, at rising levels until two
 * agree. */
#include "continuation/locate.h"

/* A turning point's differences span this fraction of the bracket, or of the way to its nearer end. They
 * narrow by NARROWING at each level, so that comparing levels shows their error too. */
static const double DIFFERENCE_FRACTION = 0.03, DIFFERENCE_ROOM = 0.2, NARROWING = 0.6;
/* An event is placed to at least this fraction of its bracket. */
static const double BRACKET_FRACTION = 1e-2;
/* In units of the tolerance: the correction at which the secant method stops, the error that is always
 * assumed, and the shortest chord whose slope is more than noise. */
static const double CONVERGED = 0.3, LEAST_ERROR = 0.1, SHORTEST_CHORD = 10;
/* The first level may stop a local search early if it expects to be this near, since the next level looks
 * there anyway. */
static const double EXPECTED_REST = 0.1;
enum { MAX_ITERATIONS = 30, DIFFERENCE_LOCAL_SEARCHES = 4 };

/* The secant method inside a bracket, for one event. */
typedef struct {
    Locating *event;
    bool done, skipped;
    int level, iteration;
    double low, high, allowed;
    double last_t, last_value, first_step;
} Solver;

static void begin_level(Solver *solver, int level) {
    const Line *line = &solver->event->line;
    *solver = (Solver){solver->event,      .level = level, .low = line->low,
                       .high = line->high, .last_t = NAN,  .last_value = NAN};
}

static double difference_step(const Solver *solver) {
    const Line *line = &solver->event->line;
    double t = solver->event->found.t;
    return fmin(DIFFERENCE_FRACTION * (line->high - line->low),
                DIFFERENCE_ROOM * fmin(t - line->low, line->high - t)) *
           pow(NARROWING, solver->level);
}

static int local_search_count(const Solver *solver) {
    return solver->done ? 0 : solver->event->kind == EVENT_TURNING ? DIFFERENCE_LOCAL_SEARCHES : 1;
}

static evs_status add_local_searches(const Solver *solver, PointSearches *locals, Fault *fault) {
    static const double OFFSET[DIFFERENCE_LOCAL_SEARCHES] = {-2, -1, 1, 2};
    const Line *line = &solver->event->line;
    for (int i = 0; i < local_search_count(solver); i++) {
        double place[2], t = solver->event->found.t;
        if (solver->event->kind == EVENT_TURNING) t += OFFSET[i] * difference_step(solver);
        line_place(line, t, place);
        PUSH(*locals,
             local_search_near(place, line->z + (t - line->guess) * line->velocity, line->radius,
                               solver->level),
             fault);
    }
    return EVS_OK;
}

/* The quantity that vanishes at the event, and the zero. */
static evs_status residual(const Solver *solver, PointSearch *locals, double *value, double complex *z,
                           Fault *fault) {
    EventKind kind = solver->event->kind;
    double complex near[DIFFERENCE_LOCAL_SEARCHES] = {0};
    if (kind == EVENT_TURNING) {
        /* Fourth-order differences. */
        for (int i = 0; i < DIFFERENCE_LOCAL_SEARCHES; i++)
            TRY(local_search_nearest(&locals[i], 1, &near[i], fault));
        *value = creal(near[0] - near[3] + 8 * (near[2] - near[1])) / (12 * difference_step(solver));
        *z = (4 * (near[1] + near[2]) - near[0] - near[3]) / 6;
        return EVS_OK;
    }
    TRY(local_search_nearest(locals, kind == EVENT_COLLISION ? 2 : 1, near, fault));
    *z = kind == EVENT_COLLISION ? creal(near[0] + near[1]) / 2 : near[0];
    *value = creal(kind == EVENT_COLLISION ? (near[0] - near[1]) * (near[0] - near[1]) : near[0]);
    return EVS_OK;
}

double locate_tolerance(const Family *family, const Line *line, double t, double unit) {
    double place[2], allowed = INFINITY;
    line_place(line, t, place);
    for (size_t i = 0; i < LENGTH(place) && i < family->axis_count; i++)
        allowed =
            fmin(allowed, axis_tolerance(&family->axes[i], place[i], family->tol) / fabs(line->direction[i]));
    /* The zero is wanted to the tolerance too. */
    return fmin(allowed,
                fmin(family->tol * unit / cabs(line->velocity), BRACKET_FRACTION * (line->high - line->low)));
}

static bool has_level(const Family *family, int level) {
    return level <= TOP_LEVEL && level_exists(family->tol, level);
}

/* Where the zero moves slowly, a small error in it is a large one in the parameter, so levels rise until two
 * agree. */
static void end_level(const Family *family, Solver *solver, double unit) {
    const Line *line = &solver->event->line;
    Located *found = &solver->event->found;
    if (solver->level > local_search_level(family))
        found->error = LEAST_ERROR + 2 * solver->first_step / locate_tolerance(family, line, found->t, unit);
    if (found->error > 1 && has_level(family, solver->level + 1)) {
        begin_level(solver, solver->level + 1);
        return;
    }
    solver->done = true;
    line_place(line, found->t, found->place);
    if (solver->event->kind == EVENT_CROSSING) found->z = __builtin_complex(0.0, cimag(found->z));
}

static evs_status iterate(const Family *family, Solver *solver, PointSearch *locals, Fault *fault) {
    const Line *line = &solver->event->line;
    Located *found = &solver->event->found;
    double value, t = found->t;
    bool first_level = solver->level == local_search_level(family);
    TRY(residual(solver, locals, &value, &found->z, fault));
    found->scale = locals->scale;
    if (first_level) {
        line_place(line, t, found->base);
        found->base_z = found->z;
    }
    if (!solver->iteration) solver->allowed = locate_tolerance(family, line, t, locals->unit);
    double chord = t - solver->last_t, secant = (value - solver->last_value) / chord;
    bool believed = secant * found->slope > 0 && fabs(chord) > SHORTEST_CHORD * solver->allowed;
    if (believed) found->slope = secant;
    double step = -value / found->slope;
    if (!solver->iteration) solver->first_step = fabs(step);
    *(step < 0 ? &solver->high : &solver->low) = t;
    found->t = t + step;
    bool inside = found->t > solver->low && found->t < solver->high,
         nearly = first_level && has_level(family, solver->level + 1) && believed && inside &&
                  step * step < EXPECTED_REST * solver->allowed * fabs(chord);
    if (fabs(step) > CONVERGED * solver->allowed && !nearly) {
        if (!inside) found->t = (solver->low + solver->high) / 2;
        solver->last_t = t;
        solver->last_value = value;
        if (solver->high - solver->low >= CONVERGED * solver->allowed)
            return ++solver->iteration < MAX_ITERATIONS ? EVS_OK : local_search_lost(found->z, fault);
        if (!(solver->low > line->low && solver->high < line->high))
            return local_search_lost(found->z, fault);
    }
    end_level(family, solver, locals->unit);
    return EVS_OK;
}

static evs_status solve_in_step(Family *family, Solver *solvers, size_t count, Fault *fault) {
    for (;;) {
        SCOPED_BY(searches_free) PointSearches locals = {0};
        for (size_t i = 0; i < count; i++) TRY(add_local_searches(&solvers[i], &locals, fault));
        if (!locals.count) return EVS_OK;
        TRY(family_search(family, &locals, fault));
        for (size_t i = 0, next = 0; i < count; i++) {
            Outcome *outcome = &solvers[i].event->outcome;
            size_t own = next;
            next += local_search_count(&solvers[i]);
            if (next > own) outcome->status = iterate(family, &solvers[i], locals.at + own, &outcome->fault);
            solvers[i].done |= outcome->status != EVS_OK;
        }
    }
}

evs_status locate_all(Family *family, Locating *events, size_t count, Fault *fault) {
    SCOPED Solver *solvers = NULL;
    NEW(solvers, count, fault);
    for (size_t i = 0; i < count; i++) {
        events[i].found =
            (Located){.t = events[i].line.guess, .slope = events[i].line.slope, .error = INFINITY};
        solvers[i].event = &events[i];
        begin_level(&solvers[i], local_search_level(family));
        events[i].one_sided |= events[i].kind == EVENT_CROSSING && family->has_sonic_tail;
        solvers[i].done = events[i].outcome.status || events[i].one_sided;
        solvers[i].skipped = events[i].outcome.status;
    }
    evs_status status = solve_in_step(family, solvers, count, fault);
    for (size_t i = 0; i < count; i++)
        if (!solvers[i].done) events[i].outcome = (Outcome){status, *fault};
    for (size_t i = 0; i < count; i++) {
        Locating *event = &events[i];
        if (event->kind != EVENT_CROSSING || solvers[i].skipped ||
            !(event->one_sided || event->outcome.status))
            continue;
        if (!status) status = locate_from_right(family, event, fault);
        event->outcome = (Outcome){status, *fault};
        if (status == EVS_UNRESOLVED) status = EVS_OK;
    }
    return status;
}
