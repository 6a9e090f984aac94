/* Splits the far field at points of a path, and carries the determinant of Kato's basis between them. */
#include "backend/projectors.h"

#include "evaluate/kato_step.h"
#include "numerics/schur.h"

#include <lapacke.h>
#include <string.h>

/* A Kato step that needs more halvings than this, or a path that needs more projectors, meets a branch point.
 */
enum { MAX_ROUNDS = 40, MAX_PROJECTORS = 20000 };
/* Nearer to the essential spectrum than this fraction of |lambda|, the sign iteration is slow and rough. */
static const double CLEAR_OF_EDGE = 1e-6;
/* A minor below this fraction of the largest, in balanced units, may be mere rounding. */
static const double SOUND_MINOR = 1e-5;

/* A part of the Kato step from one node to the next. */
typedef struct {
    size_t kato_step, from, to; /* the last two are projectors */
    double t0, t1;
    double complex whole,
        parent; /* the transport in one stride, and the best value for it with its sibling */
} Segment;

void projectors_free(Projectors *projectors) {
    free(projectors->lambda.at);
    free(projectors->found.at);
    free(projectors->modes.at);
    free(projectors->factors.at);
}

evs_status projectors_add(Projectors *projectors, Point lambda, const size_t *near, Fault *fault) {
    PUSH(projectors->lambda, lambda, fault);
    PUSH(projectors->modes, near ? projectors->modes.at[*near] : (Modes){.lambda = NAN}, fault);
    return EVS_OK;
}

static size_t frame_size(const Projectors *projectors) {
    return (size_t)projectors->evaluator->plan.n * projectors->evaluator->plan.k;
}

static const double complex *basis(const Projectors *projectors, size_t projector) {
    return projectors->factors.at + 2 * frame_size(projectors) * projector;
}

static const double complex *dual(const Projectors *projectors, size_t projector) {
    return basis(projectors, projector) + frame_size(projectors);
}

const double complex *projectors_frame(const Projectors *projectors, size_t projector) {
    return projectors->side == LEFT ? dual(projectors, projector) : basis(projectors, projector);
}

static evs_status splitting_fault(const Projectors *projectors, Point lambda, Fault *fault) {
    return FAIL(fault, EVS_UNRESOLVED,
                "the far field at %s infinity does not split consistently near lambda = %.6g%+.6gi, which is "
                "in or behind the essential spectrum",
                projectors->side == LEFT ? "minus" : "plus", lambda.re, lambda.im);
}

bool projectors_sign_serves(const Evaluator *evaluator, Point lambda) {
    const ModeChoice *modes = &evaluator->modes;
    return evaluator->model->has_numeric_far_field &&
           (!modes->continued || lambda.re > modes->edge + CLEAR_OF_EDGE * hypot(lambda.re, lambda.im));
}

static bool sign_serves(const Projectors *projectors, Point lambda) {
    return engine_backend(projectors->engine)->uses_plans &&
           projectors_sign_serves(projectors->evaluator, lambda);
}

/* Splits the far field at up to one lane's worth of projectors. */
static void split_projectors(Projectors *projectors, size_t first, size_t count) {
    const Evaluator *evaluator = projectors->evaluator;
    Pencil pencil = evaluator_pencil(evaluator, projectors->side);
    bool any_sign = false;
    for (size_t i = first; i < first + count; i++)
        any_sign |= sign_serves(projectors, projectors->lambda.at[i]);
    if (any_sign)
        projectors->engine->simd->split(pencil.n, pencil.k, pencil.degree, (const Point *)pencil.matrices,
                                        projectors->lambda.at + first, (int)count,
                                        projectors->found.at + first, (Point *)basis(projectors, first));
    for (size_t i = first; i < first + count; i++) {
        if (sign_serves(projectors, projectors->lambda.at[i]) &&
            projectors->found.at[i].dimension == pencil.k)
            continue;
        double complex lambda = moved_off_origin(&evaluator->plan, projectors->lambda.at[i]);
        if (projectors->chained && i) projectors->modes.at[i] = projectors->modes.at[i - 1];
        projectors->found.at[i] = schur_split(&pencil, &evaluator->modes, lambda, &projectors->modes.at[i],
                                              (double complex *)basis(projectors, i));
    }
}

evs_status projectors_find(Projectors *projectors, Fault *fault) {
    size_t count = projectors->lambda.count, lanes = projectors->engine->simd->lanes;
    RESERVE(projectors->found, count, fault);
    RESERVE(projectors->factors, 2 * frame_size(projectors) * count, fault);
    while (projectors->found.count < count) {
        size_t first = projectors->found.count;
        split_projectors(projectors, first, size_min(lanes, count - first));
        for (; projectors->found.count < size_min(first + lanes, count); projectors->found.count++)
            if (projectors->found.at[projectors->found.count].dimension != projectors->evaluator->plan.k)
                return splitting_fault(projectors, projectors->lambda.at[projectors->found.count], fault);
    }
    return fault_poll(fault);
}

/* The change of log det over one stride. It is odd in the stride, so of second order and fit to extrapolate.
 */
static double complex stride(const Projectors *projectors, size_t from, size_t to) {
    int n = projectors->evaluator->plan.n, k = projectors->evaluator->plan.k;
    double complex forward = frame_overlap(n, k, dual(projectors, to), basis(projectors, from));
    double complex round_trip = forward * frame_overlap(n, k, dual(projectors, from), basis(projectors, to));
    if (!is_short_stride(to_point(round_trip))) return NAN;
    double complex ratio = forward / csqrt(round_trip);
    return 0.5 * log(creal(ratio * conj(ratio))) + I * carg(ratio);
}

typedef LIST(Segment) Segments;

/* Halves every segment. Those that agree with the coarser value are added to their Kato step, and the rest go
 * to `next`. */
static evs_status halve_segments(Projectors *projectors, const Segments *segments, int round, Segments *next,
                                 double complex *change, Fault *fault) {
    size_t middle = projectors->lambda.count, siblings = round ? 2 : 1;
    for (size_t i = 0; i < segments->count; i++) {
        Segment segment = segments->at[i];
        TRY(projectors_add(projectors,
                           kato_step_point(projectors->lambda.at[segment.kato_step - 1],
                                           projectors->lambda.at[segment.kato_step],
                                           (segment.t0 + segment.t1) / 2),
                           &segment.from, fault));
    }
    TRY(projectors_find(projectors, fault));
    double allowed = projectors->evaluator->plan.kato_step_error;
    for (size_t first = 0; first < segments->count; first += siblings) {
        double complex sum = 0;
        for (size_t i = first; i < first + siblings; i++) {
            Segment segment = segments->at[i];
            double t = (segment.t0 + segment.t1) / 2;
            double complex left = stride(projectors, segment.from, middle + i),
                           right = stride(projectors, middle + i, segment.to);
            double complex better = left + right + principal(left + right - segment.whole) / 3;
            PUSH(*next, ((Segment){segment.kato_step, segment.from, middle + i, segment.t0, t, left, better}),
                 fault);
            PUSH(*next, ((Segment){segment.kato_step, middle + i, segment.to, t, segment.t1, right, better}),
                 fault);
            sum += better;
        }
        double complex correction = principal(sum - segments->at[first].parent);
        if (!(cabs(correction) <= allowed)) continue;
        change[segments->at[first].kato_step] += sum + (round ? correction / 15 : 0);
        next->count -= 2 * siblings;
    }
    return EVS_OK;
}

evs_status projectors_transport(Projectors *projectors, size_t count, size_t path_length,
                                double complex *change, Fault *fault) {
    SCOPED Segments segments = {0};
    for (size_t kato_step = 1; kato_step < count; kato_step++) {
        if (kato_step % path_length == 0) continue;
        double complex whole = stride(projectors, kato_step - 1, kato_step);
        PUSH(segments, ((Segment){kato_step, kato_step - 1, kato_step, 0, 1, whole, whole}), fault);
    }
    for (int round = 0; segments.count; round++) {
        if (round == MAX_ROUNDS || projectors->lambda.count > MAX_PROJECTORS)
            return splitting_fault(projectors, projectors->lambda.at[segments.at[0].from], fault);
        SCOPED Segments done = segments;
        segments = (Segments){0};
        TRY(halve_segments(projectors, &done, round, &segments, change, fault));
    }
    return EVS_OK;
}

void projectors_pivot_rows(const Projectors *projectors, int *rows) {
    int n = projectors->evaluator->plan.n, k = projectors->evaluator->plan.k;
    double complex copy[MAX_ORDER * MAX_ORDER];
    lapack_int swaps[MAX_ORDER];
    int order[MAX_ORDER] = {0};
    memcpy(copy, projectors_frame(projectors, 0), frame_size(projectors) * sizeof *copy);
    LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, n, k, copy, n, swaps);
    for (int i = 0; i < n; i++) order[i] = i;
    for (int a = 0; a < k; a++) {
        rows[a] = order[swaps[a] - 1];
        order[swaps[a] - 1] = order[a];
    }
}

double complex projectors_anchor_minor(const Projectors *projectors) {
    const Evaluator *evaluator = projectors->evaluator;
    int n = evaluator->plan.n, k = evaluator->plan.k, rows[MAX_ORDER];
    const double complex *balanced = projectors_frame(projectors, 0);
    double complex frame[MAX_ORDER * MAX_ORDER], best = 0;
    memcpy(frame, balanced, frame_size(projectors) * sizeof *frame);
    evaluator_scale_frame(evaluator, projectors->side, true, frame);
    if (!evaluator->model->has_numeric_far_field)
        return frame_minor(n, k, frame, evaluator->table->ends[projectors->side].chart);
    projectors_pivot_rows(projectors, rows);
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
