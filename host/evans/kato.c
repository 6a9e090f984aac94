/* Splits the far field at each node, and carries the determinant of Kato's basis from node to node. */
#include "evans/kato.h"

#include "numerics/schur.h"

#include <lapacke.h>
#include <string.h>

enum {
    STRETCH = 64,  /* the nodes that a thread takes at a time: whole panels */
    BATCH = 16384, /* the nodes whose frames are held at once */
    /* A hop that needs more halvings than this, or a stretch that needs more stations, meets a branch point.
     */
    MAX_ROUNDS = 40,
    MAX_STATIONS = 20000
};
/* A leg's share of the accuracy, down to what rounding leaves. */
static const double LEG_SHARE = 0.03, LEG_ROUNDING = 1e-12;
/* Nearer to the essential spectrum than this share of |lambda|, the sign iteration is slow and rough. */
static const double CLEAR_OF_EDGE = 1e-6;
/* A minor below this share of the largest, in balanced units, may be mere rounding. */
static const double SOUND_MINOR = 1e-5;

/* The far field at points of a path, on one side. */
typedef struct {
    const Engine *engine;
    const Evaluator *evaluator;
    int side;
    LIST(Point) lambda;
    LIST(Splitting) found;
    LIST(Modes) modes; /* where they were continued; until then, those to start from */
    bool chained;      /* the stations follow each other along a contour that has no branch point inside */
    LIST(double complex) factors; /* [station][basis, dual][k][n] */
} Stations;

/* A part of the hop from one node to the next. */
typedef struct {
    size_t hop, from, to; /* the last two are stations */
    double t0, t1;
    double complex whole,
        parent; /* the transport in one stride, and the best value for it with its sibling */
} Leg;

static void stations_free(Stations *stations) {
    free(stations->lambda.at);
    free(stations->found.at);
    free(stations->modes.at);
    free(stations->factors.at);
}

/* `near` is a station next to the new one, or NULL. */
static evs_status add_station(Stations *stations, Point lambda, const size_t *near, Fault *fault) {
    PUSH(stations->lambda, lambda, fault);
    PUSH(stations->modes, near ? stations->modes.at[*near] : (Modes){.lambda = NAN}, fault);
    return EVS_OK;
}

static size_t frame_size(const Stations *stations) {
    return (size_t)stations->evaluator->plan.n * stations->evaluator->plan.k;
}

static const double complex *basis(const Stations *stations, size_t station) {
    return stations->factors.at + 2 * frame_size(stations) * station;
}

static const double complex *dual(const Stations *stations, size_t station) {
    return basis(stations, station) + frame_size(stations);
}

/* The adjoint problem on the left starts from the dual basis. */
static const double complex *start_frame(const Stations *stations, size_t station) {
    return stations->side == LEFT ? dual(stations, station) : basis(stations, station);
}

static evs_status splitting_fault(const Stations *stations, Point lambda, Fault *fault) {
    return FAIL(fault, EVS_UNRESOLVED,
                "the far field at %s infinity does not split consistently near lambda = %.6g%+.6gi, which is "
                "in or behind the essential spectrum",
                stations->side == LEFT ? "minus" : "plus", lambda.re, lambda.im);
}

/* The matrix sign finds the decaying modes in SIMD lanes. It serves where those are clearly the chosen ones.
 */
static bool sign_serves(const Stations *stations, Point lambda) {
    const ModeChoice *modes = &stations->evaluator->modes;
    return stations->evaluator->model->needs_kato && stations->engine->active != BACKEND_REFERENCE &&
           (!modes->continued || lambda.re > modes->edge + CLEAR_OF_EDGE * hypot(lambda.re, lambda.im));
}

/* Splits the far field at up to one lane's worth of stations. */
static void split_stations(Stations *stations, size_t first, size_t count) {
    const Evaluator *evaluator = stations->evaluator;
    Pencil pencil = evaluator_pencil(evaluator, stations->side);
    bool any_sign = false;
    for (size_t i = first; i < first + count; i++) any_sign |= sign_serves(stations, stations->lambda.at[i]);
    if (any_sign)
        stations->engine->simd->split(pencil.n, pencil.k, pencil.degree, (const Point *)pencil.matrices,
                                      stations->lambda.at + first, (int)count, stations->found.at + first,
                                      (Point *)basis(stations, first));
    for (size_t i = first; i < first + count; i++) {
        if (sign_serves(stations, stations->lambda.at[i]) && stations->found.at[i].dimension == pencil.k)
            continue;
        double complex lambda = from_point(stations->lambda.at[i]);
        if (cabs(lambda) < evaluator->plan.nearest) lambda = I * evaluator->plan.nearest;
        if (stations->chained && i) stations->modes.at[i] = stations->modes.at[i - 1];
        stations->found.at[i] = schur_split(&pencil, &evaluator->modes, lambda, &stations->modes.at[i],
                                            (double complex *)basis(stations, i));
    }
}

/* Splits the far field at the stations that were added since the last call. */
static evs_status survey(Stations *stations, Fault *fault) {
    size_t count = stations->lambda.count, lanes = stations->engine->simd->lanes;
    RESERVE(stations->found, count, fault);
    RESERVE(stations->factors, 2 * frame_size(stations) * count, fault);
    while (stations->found.count < count) {
        size_t first = stations->found.count;
        split_stations(stations, first, size_min(lanes, count - first));
        for (; stations->found.count < size_min(first + lanes, count); stations->found.count++)
            if (stations->found.at[stations->found.count].dimension != stations->evaluator->plan.k)
                return splitting_fault(stations, stations->lambda.at[stations->found.count], fault);
    }
    return fault_poll(fault);
}

/* The change of log det over one stride. It is odd in the stride, so of second order and fit to extrapolate.
 */
static double complex stride(const Stations *stations, size_t from, size_t to) {
    int n = stations->evaluator->plan.n, k = stations->evaluator->plan.k;
    double complex forward = frame_overlap(n, k, dual(stations, to), basis(stations, from));
    double complex round_trip = forward * frame_overlap(n, k, dual(stations, from), basis(stations, to));
    if (!(creal(round_trip) > 0.5 && creal(round_trip) < 2 && fabs(cimag(round_trip)) < 0.5)) return NAN;
    double complex ratio = forward / csqrt(round_trip);
    return 0.5 * log(creal(ratio * conj(ratio))) + I * carg(ratio);
}

/* A hop that would pass the origin, where the essential spectrum often touches, bows to the right. */
static Point hop_point(Point start, Point end, double t) {
    double complex a = from_point(start), b = from_point(end);
    bool passes = start.re >= 0 && end.re >= 0 && creal(a * conj(b)) < 0;
    return to_point(a + t * (b - a) + (passes ? t * (1 - t) * cabs(b - a) : 0));
}

typedef LIST(Leg) Legs;

/* Halves every leg. Those that agree with the coarser value are added to their hop, and the rest go to
 * `next`. */
static evs_status halve_legs(Stations *stations, const Legs *legs, int round, Legs *next,
                             double complex *change, Fault *fault) {
    size_t middle = stations->lambda.count, siblings = round ? 2 : 1;
    for (size_t i = 0; i < legs->count; i++) {
        Leg leg = legs->at[i];
        TRY(add_station(
            stations,
            hop_point(stations->lambda.at[leg.hop - 1], stations->lambda.at[leg.hop], (leg.t0 + leg.t1) / 2),
            &leg.from, fault));
    }
    TRY(survey(stations, fault));
    double allowed = fmax(LEG_SHARE * stations->evaluator->accuracy, LEG_ROUNDING);
    for (size_t first = 0; first < legs->count; first += siblings) {
        double complex sum = 0;
        for (size_t i = first; i < first + siblings; i++) {
            Leg leg = legs->at[i];
            double t = (leg.t0 + leg.t1) / 2;
            double complex left = stride(stations, leg.from, middle + i),
                           right = stride(stations, middle + i, leg.to);
            double complex better = left + right + principal(left + right - leg.whole) / 3;
            PUSH(*next, ((Leg){leg.hop, leg.from, middle + i, leg.t0, t, left, better}), fault);
            PUSH(*next, ((Leg){leg.hop, middle + i, leg.to, t, leg.t1, right, better}), fault);
            sum += better;
        }
        double complex correction = principal(sum - legs->at[first].parent);
        if (!(cabs(correction) <= allowed)) continue;
        change[legs->at[first].hop] += sum + (round ? correction / 15 : 0);
        next->count -= 2 * siblings;
    }
    return EVS_OK;
}

/* change[i] is the transport from node i - 1 to node i, which are the first stations. */
static evs_status transport(Stations *stations, size_t count, size_t path_length, double complex *change,
                            Fault *fault) {
    SCOPED Legs legs = {0};
    for (size_t hop = 1; hop < count; hop++) {
        if (hop % path_length == 0) continue;
        double complex whole = stride(stations, hop - 1, hop);
        PUSH(legs, ((Leg){hop, hop - 1, hop, 0, 1, whole, whole}), fault);
    }
    for (int round = 0; legs.count; round++) {
        if (round == MAX_ROUNDS || stations->lambda.count > MAX_STATIONS)
            return splitting_fault(stations, stations->lambda.at[legs.at[0].from], fault);
        SCOPED Legs done = legs;
        legs = (Legs){0};
        TRY(halve_legs(stations, &done, round, &legs, change, fault));
    }
    return EVS_OK;
}

/* The rows whose minor is largest, or near enough, by elimination with pivoting. */
static void pivot_rows_of(int n, int k, const double complex *frame, int *rows) {
    double complex copy[MAX_ORDER * MAX_ORDER];
    lapack_int swaps[MAX_ORDER];
    int order[MAX_ORDER] = {0};
    memcpy(copy, frame, (size_t)n * k * sizeof *copy);
    LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, n, k, copy, n, swaps);
    for (int i = 0; i < n; i++) order[i] = i;
    for (int a = 0; a < k; a++) {
        rows[a] = order[swaps[a] - 1];
        order[swaps[a] - 1] = order[a];
    }
}

/* The minor that is 1 at the anchor, in the table's own variables: the model's chart, or else the first that
 * is within a factor e of the largest. Either choice is the same for every basis, and real where the system
 * is. */
static double complex anchor_minor(const Stations *stations) {
    const Evaluator *evaluator = stations->evaluator;
    int n = evaluator->plan.n, k = evaluator->plan.k, rows[MAX_ORDER];
    const double complex *balanced = start_frame(stations, 0);
    double complex frame[MAX_ORDER * MAX_ORDER], best = 0;
    memcpy(frame, balanced, frame_size(stations) * sizeof *frame);
    evaluator_scale_frame(evaluator, stations->side, true, frame);
    if (!evaluator->model->needs_kato)
        return frame_minor(n, k, frame, evaluator->table->ends[stations->side].chart);
    pivot_rows_of(n, k, balanced, rows);
    if (n > MAX_EXTERIOR_ORDER) return frame_minor(n, k, frame, rows);
    double least = SOUND_MINOR * cabs(frame_minor(n, k, balanced, rows));
    for (unsigned subset = 0; subset < 1U << n; subset++) {
        if (__builtin_popcount(subset) != k) continue;
        for (unsigned rest = subset, count = 0; rest; rest &= rest - 1) rows[count++] = __builtin_ctz(rest);
        double complex minor = frame_minor(n, k, frame, rows);
        if (cabs(minor) > M_E * cabs(best) && cabs(frame_minor(n, k, balanced, rows)) > least) best = minor;
    }
    return best;
}

/* Carries the basis once around the origin, and sees how one of its minors has turned. */
evs_status kato_measure_basis_order(const Engine *engine, Evaluator *evaluator, Fault *fault) {
    enum { HOPS = 16 };
    int n = evaluator->plan.n, k = evaluator->plan.k, rows[MAX_ORDER];
    for (int side = 0; side < SIDES; side++) {
        if (evaluator->table->ends[side].wall) continue;
        SCOPED_BY(stations_free) Stations stations = {.engine = engine, .evaluator = evaluator, .side = side};
        for (int i = 0; i <= HOPS; i++)
            TRY(add_station(&stations, to_point(evaluator->modes.detour * cexp(2 * M_PI * I * i / HOPS)),
                            NULL, fault));
        double complex change[HOPS + 1] = {0};
        TRY(survey(&stations, fault));
        TRY(transport(&stations, HOPS + 1, HOPS + 1, change, fault));
        pivot_rows_of(n, k, start_frame(&stations, 0), rows);
        for (int i = 1; i <= HOPS; i++) {
            double complex ratio = frame_minor(n, k, start_frame(&stations, i), rows) /
                                   frame_minor(n, k, start_frame(&stations, i - 1), rows);
            evaluator->basis_order +=
                principal(clog(ratio) + (side == LEFT ? -change[i] : change[i])) / (2 * M_PI * I);
        }
    }
    return EVS_OK;
}

typedef struct {
    const Engine *engine;
    const Evaluator *evaluator;
    const Point *anchor, *nodes;
    const Point *chart_centre; /* if not null, nothing is transported, and the chart is the best one there */
    size_t count;
    Point *frames;                  /* null if the kernels make their own */
    double complex *change, *local; /* log D gains the running sum of the first, and the second */
    Outcome *outcomes;              /* for each stretch */
} Path;

/* The frames at a wall are analytic as they stand. */
static void start_at_wall(const Path *path, size_t first, int side) {
    const Plan *plan = &path->evaluator->plan;
    for (size_t i = first; path->frames && i < size_min(first + STRETCH, path->count); i++)
        evaluator_wall_frame(path->evaluator, side, from_point(path->nodes[i]),
                             (double complex *)path->frames + (i * SIDES + side) * plan->n * plan->k);
}

/* Each frame is scaled so that one minor is 1, on the rows that suit the first station. */
static void write_charted(const Path *path, const Stations *stations, size_t first, size_t count) {
    const Plan *plan = &path->evaluator->plan;
    size_t size = frame_size(stations);
    int rows[MAX_ORDER];
    pivot_rows_of(plan->n, plan->k, start_frame(stations, 0), rows);
    for (size_t i = 0; i < count; i++) {
        const double complex *frame = start_frame(stations, 1 + i);
        memcpy(path->frames + ((first + i) * SIDES + stations->side) * size, frame, size * sizeof *frame);
        path->local[first + i] +=
            from_point(stations->found.at[1 + i].growth) * plan->grown_length[stations->side] -
            clog(frame_minor(plan->n, plan->k, frame, rows));
    }
}

static evs_status follow_stretch(const Path *path, size_t first, int side, Fault *fault) {
    const Plan *plan = &path->evaluator->plan;
    if (path->evaluator->table->ends[side].wall) {
        start_at_wall(path, first, side);
        return EVS_OK;
    }
    SCOPED_BY(stations_free)
    Stations stations = {.engine = path->engine, .evaluator = path->evaluator, .side = side};
    size_t count = size_min(STRETCH, path->count - first), lead = path->anchor ? 1 : 0,
           size = frame_size(&stations);
    if (path->chart_centre) TRY(add_station(&stations, *path->chart_centre, NULL, fault));
    if (lead) TRY(add_station(&stations, first ? path->nodes[first - 1] : *path->anchor, NULL, fault));
    for (size_t i = 0; i < count; i++) TRY(add_station(&stations, path->nodes[first + i], NULL, fault));
    stations.chained = !path->anchor;
    TRY(survey(&stations, fault));
    stations.chained = false;
    if (path->chart_centre) {
        write_charted(path, &stations, first, count);
        return EVS_OK;
    }
    double complex change[STRETCH + 1] = {0};
    TRY(transport(&stations, lead + count, lead ? STRETCH + 1 : PANEL_NODES, change, fault));
    if (lead && !first) path->change[0] -= clog(anchor_minor(&stations));
    for (size_t i = 0; i < count; i++) {
        const double complex *frame = start_frame(&stations, lead + i);
        path->change[first + i] += side == LEFT ? -change[lead + i] : change[lead + i];
        if (path->frames) {
            memcpy(path->frames + ((first + i) * SIDES + side) * size, frame, size * sizeof *frame);
            path->local[first + i] +=
                from_point(stations.found.at[lead + i].growth) * plan->grown_length[side];
        } else
            path->local[first + i] +=
                clog(frame_minor(plan->n, plan->k, frame, path->evaluator->table->ends[side].chart));
    }
    return EVS_OK;
}

static void follow_both_sides(void *data, size_t stretch) {
    const Path *path = data;
    Outcome *outcome = &path->outcomes[stretch];
    for (int side = 0; side < SIDES && !outcome->status; side++)
        outcome->status = follow_stretch(path, stretch * STRETCH, side, &outcome->fault);
}

static evs_status batch_values(Engine *engine, Evaluator *evaluator, const Point *anchor,
                               const Point *chart_centre, const Point *nodes, size_t count, Point *values,
                               Fault *fault) {
    const Plan *plan = &evaluator->plan;
    size_t stretches = (count + STRETCH - 1) / STRETCH;
    SCOPED Point *frames = NULL;
    SCOPED double complex *terms = NULL;
    SCOPED Outcome *outcomes = NULL;
    if (evaluator->model->needs_kato) NEW(frames, count * SIDES * plan->n * plan->k, fault);
    NEW(terms, 2 * count, fault);
    NEW(outcomes, stretches, fault);
    Path path = {engine, evaluator, anchor, nodes,         chart_centre,
                 count,  frames,    terms,  terms + count, outcomes};
    for (size_t i = 0; i < stretches; i++) outcomes[i].fault.stop = fault->stop;
    TRY(engine_parallel(engine, stretches, follow_both_sides, &path, fault));
    for (size_t i = 0; i < stretches; i++) TRY(outcome_raise(&outcomes[i], fault));
    TRY(engine_values(engine, &(Span){evaluator, 0, count}, 1, nodes, frames, values, fault));
    double complex sum = 0;
    for (size_t i = 0; i < count; i++) {
        if (!anchor && !chart_centre && i % PANEL_NODES && evaluator->basis_order != 0)
            sum -= evaluator->basis_order * clog(from_point(nodes[i]) / from_point(nodes[i - 1]));
        sum = principal(sum + path.change[i]);
        if (!plan->bare) values[i] = to_point(principal(from_point(values[i]) + sum + path.local[i]));
    }
    return EVS_OK;
}

/* The slow way, for nodes on different sides of some essential spectrum: every node is reached from the
 * anchor. */
static evs_status star_values(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                              size_t count, Point *values, Fault *fault) {
    SCOPED Point *path = NULL;
    NEW(path, 4 * count, fault);
    for (size_t i = 0; i < 2 * count; i++) path[i] = i % 2 ? *anchor : nodes[i / 2];
    TRY(batch_values(engine, evaluator, anchor, NULL, path, 2 * count, path + 2 * count, fault));
    for (size_t i = 0; i < count; i++) values[i] = path[2 * (count + i)];
    return EVS_OK;
}

evs_status kato_values(Engine *engine, Evaluator *evaluator, const Point *anchor, const Point *nodes,
                       size_t count, Point *values, Fault *fault) {
    for (size_t first = 0; first < count; first += BATCH) {
        size_t size = size_min(BATCH, count - first);
        evs_status status =
            batch_values(engine, evaluator, anchor, NULL, nodes + first, size, values + first, fault);
        if (status == EVS_UNRESOLVED && anchor)
            status = star_values(engine, evaluator, anchor, nodes + first, size, values + first, fault);
        TRY(status);
    }
    return EVS_OK;
}

evs_status kato_local_values(Engine *engine, Evaluator *evaluator, Point centre, const Point *nodes,
                             size_t count, Point *values, Fault *fault) {
    return batch_values(engine, evaluator, NULL, &centre, nodes, count, values, fault);
}
