/* Splits the far field at points of a path, and carries the determinant of Kato's basis between them. */
#include "backend/stations.h"

#include "evaluate/hop.h"
#include "numerics/schur.h"

#include <lapacke.h>
#include <string.h>

/* A hop that needs more halvings than this, or a path that needs more stations, meets a branch point. */
enum { MAX_ROUNDS = 40, MAX_STATIONS = 20000 };
/* Nearer to the essential spectrum than this share of |lambda|, the sign iteration is slow and rough. */
static const double CLEAR_OF_EDGE = 1e-6;
/* A minor below this share of the largest, in balanced units, may be mere rounding. */
static const double SOUND_MINOR = 1e-5;

/* A part of the hop from one node to the next. */
typedef struct {
    size_t hop, from, to; /* the last two are stations */
    double t0, t1;
    double complex whole,
        parent; /* the transport in one stride, and the best value for it with its sibling */
} Leg;

void stations_free(Stations *stations) {
    free(stations->lambda.at);
    free(stations->found.at);
    free(stations->modes.at);
    free(stations->factors.at);
}

evs_status stations_add(Stations *stations, Point lambda, const size_t *near, Fault *fault) {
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

const double complex *stations_frame(const Stations *stations, size_t station) {
    return stations->side == LEFT ? dual(stations, station) : basis(stations, station);
}

static evs_status splitting_fault(const Stations *stations, Point lambda, Fault *fault) {
    return FAIL(fault, EVS_UNRESOLVED,
                "the far field at %s infinity does not split consistently near lambda = %.6g%+.6gi, which is "
                "in or behind the essential spectrum",
                stations->side == LEFT ? "minus" : "plus", lambda.re, lambda.im);
}

bool stations_sign_serves(const Evaluator *evaluator, Point lambda) {
    const ModeChoice *modes = &evaluator->modes;
    return evaluator->model->has_numeric_far_field &&
           (!modes->continued || lambda.re > modes->edge + CLEAR_OF_EDGE * hypot(lambda.re, lambda.im));
}

static bool sign_serves(const Stations *stations, Point lambda) {
    return engine_backend(stations->engine)->uses_plans && stations_sign_serves(stations->evaluator, lambda);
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
        double complex lambda = moved_off_origin(&evaluator->plan, stations->lambda.at[i]);
        if (stations->chained && i) stations->modes.at[i] = stations->modes.at[i - 1];
        stations->found.at[i] = schur_split(&pencil, &evaluator->modes, lambda, &stations->modes.at[i],
                                            (double complex *)basis(stations, i));
    }
}

evs_status stations_survey(Stations *stations, Fault *fault) {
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
    if (!is_short_stride(to_point(round_trip))) return NAN;
    double complex ratio = forward / csqrt(round_trip);
    return 0.5 * log(creal(ratio * conj(ratio))) + I * carg(ratio);
}

typedef LIST(Leg) Legs;

/* Halves every leg. Those that agree with the coarser value are added to their hop, and the rest go to
 * `next`. */
static evs_status halve_legs(Stations *stations, const Legs *legs, int round, Legs *next,
                             double complex *change, Fault *fault) {
    size_t middle = stations->lambda.count, siblings = round ? 2 : 1;
    for (size_t i = 0; i < legs->count; i++) {
        Leg leg = legs->at[i];
        TRY(stations_add(
            stations,
            hop_point(stations->lambda.at[leg.hop - 1], stations->lambda.at[leg.hop], (leg.t0 + leg.t1) / 2),
            &leg.from, fault));
    }
    TRY(stations_survey(stations, fault));
    double allowed = stations->evaluator->plan.hop_error;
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

evs_status stations_transport(Stations *stations, size_t count, size_t path_length, double complex *change,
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

void stations_pivot_rows(const Stations *stations, int *rows) {
    int n = stations->evaluator->plan.n, k = stations->evaluator->plan.k;
    double complex copy[MAX_ORDER * MAX_ORDER];
    lapack_int swaps[MAX_ORDER];
    int order[MAX_ORDER] = {0};
    memcpy(copy, stations_frame(stations, 0), frame_size(stations) * sizeof *copy);
    LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, n, k, copy, n, swaps);
    for (int i = 0; i < n; i++) order[i] = i;
    for (int a = 0; a < k; a++) {
        rows[a] = order[swaps[a] - 1];
        order[swaps[a] - 1] = order[a];
    }
}

double complex stations_anchor_minor(const Stations *stations) {
    const Evaluator *evaluator = stations->evaluator;
    int n = evaluator->plan.n, k = evaluator->plan.k, rows[MAX_ORDER];
    const double complex *balanced = stations_frame(stations, 0);
    double complex frame[MAX_ORDER * MAX_ORDER], best = 0;
    memcpy(frame, balanced, frame_size(stations) * sizeof *frame);
    evaluator_scale_frame(evaluator, stations->side, true, frame);
    if (!evaluator->model->has_numeric_far_field)
        return frame_minor(n, k, frame, evaluator->table->ends[stations->side].chart);
    stations_pivot_rows(stations, rows);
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
