/* Runs the per-node kernels with one node in each SIMD lane. SIMD_TABLE and SIMD_NAME come from the build. */
#include "simd.h"

#include "evaluate/far_field.h"
#include "evaluate/implicit.h"
#include "evaluate/integrate.h"
#include "evaluate/splitting.h"
#include "propagator/construct.h"

enum { FRAME_SIZE = MAX_ORDER * MAX_ORDER };

/* Spare lanes repeat the last node. */
KERNEL cx gather(const Point *from, ptrdiff_t stride, int count) {
    cx result = cx_of(0);
    for (int l = 0; l < LANES; l++) {
        const Point *point = from + stride * (l < count ? l : count - 1);
        result.re[l] = point->re;
        result.im[l] = point->im;
    }
    return result;
}

KERNEL void scatter(cx value, Point *to, ptrdiff_t stride, int count) {
    for (int l = 0; l < count; l++) to[stride * l] = (Point){value.re[l], value.im[l]};
}

typedef lane (*Integrator)(const Plan *plan, int side, const cx *lambda, cx *restrict frame);

#define INTEGRATOR(name, n, columns, complex_entries)                                                        \
    static lane name(const Plan *plan, int side, const cx *lambda, cx *restrict frame) {                     \
        cx scratch[(n) * (n)];                                                                               \
        return integrate_side(n, columns, complex_entries, plan, side, *lambda, frame, scratch);             \
    }
#define ANY_ORDER(n) INTEGRATOR(integrate_##n, n, plan->k, plan->is_complex)
#define ORDERS(X) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12)
#define LIST_ORDER(n) [n] = integrate_##n,

#define FIXED_SHAPE(n, k) INTEGRATOR(integrate_##n##_by_##k, n, k, 0)
#define CHOOSE_SHAPE(n, k)                                                                                   \
    if (plan_has_shape(plan, n, k)) return integrate_##n##_by_##k;

FIXED_SHAPES(FIXED_SHAPE)

ORDERS(ANY_ORDER)

/* Larger systems take loops of unknown length, which are slower. */
INTEGRATOR(integrate_large, plan->n, plan->k, plan->is_complex)

static Integrator integrator(const Plan *plan) {
    static const Integrator BY_ORDER[MAX_ORDER + 1] = { ORDERS(LIST_ORDER) };
    FIXED_SHAPES(CHOOSE_SHAPE)
    return BY_ORDER[plan->n] ? BY_ORDER[plan->n] : integrate_large;
}

/* These are large, and are kept out of line. */
static __attribute__((noinline)) void far_field(const Plan *plan, int side, const cx *lambda, cx *frame,
                                                cx *log_radius) {
    *log_radius = cx_add(*log_radius, far_frame(plan, side, *lambda, frame));
}

static __attribute__((noinline)) void relaxing_field(const Plan *plan, int side, const cx *lambda,
                                                     cx *frame) {
    ResolventRow rows[MAX_SLOW_ORDER];
    cx scratch[MAX_SLOW_ORDER];
    if (side == LEFT) relaxing_frame(plan, *lambda, frame, scratch, rows);
    for (int i = 0; i < plan->n && side == RIGHT; i++) frame[i] = shock_entry(plan, *lambda, i);
}

static void closed_form(const Plan *plan, int side, const cx *lambda, cx *frame, cx *log_radius) {
    if (plan->far.kind == FAR_RELAXING)
        relaxing_field(plan, side, lambda, frame);
    else
        far_field(plan, side, lambda, frame, log_radius);
}

static __attribute__((noinline)) lane implicit_tail(const Plan *plan, const cx *lambda, cx *frame) {
    ResolventRow rows[RADAU_STAGES * MAX_SLOW_ORDER];
    return integrate_implicitly(plan->n, plan, *lambda, frame, rows);
}

static void implicit(const Plan *plan, const double *step, const Point *nodes, Point *vectors) {
    ResolventRow rows[RADAU_STAGES * MAX_SLOW_ORDER];
    cx lambda = gather(nodes, 1, LANES), vector[MAX_SLOW_ORDER], unused = cx_of(0);
    for (int i = 0; i < plan->n; i++) vector[i] = gather(vectors + i, plan->n, LANES);
    if (step)
        implicit_step(plan->n, step, cx_times(lambda, 1 / plan->radius), vector, rows);
    else
        closed_form(plan, LEFT, &lambda, vector, &unused);
    for (int i = 0; i < plan->n; i++) scatter(vector[i], vectors + i, plan->n, LANES);
}

static void evaluate(const Plan *plan, const Point *nodes, const Point *frames, int count, Point *values) {
    cx lambda = node_position(plan, gather(nodes, 1, count)), log_radius = cx_of(0), frame[SIDES][FRAME_SIZE];
    ptrdiff_t size = (ptrdiff_t)plan->n * plan->k;
    for (int side = 0; side < SIDES; side++) {
        if (plan->far.kind == FAR_GIVEN)
            for (int i = 0; i < size; i++)
                frame[side][i] = gather(frames + side * size + i, SIDES * size, count);
        else
            closed_form(plan, side, &lambda, frame[side], &log_radius);
        if (side == LEFT && plan->implicit_steps) log_radius.re += implicit_tail(plan, &lambda, frame[side]);
        if (plan->steps[side]) log_radius.re += integrator(plan)(plan, side, &lambda, frame[side]);
    }
    cx product[FRAME_SIZE];
    scatter(match_frames(plan, lambda, frame[LEFT], frame[RIGHT], log_radius, product), values, 1, count);
}

static void split(int n, int k, int degree, const Point *matrices, const Point *nodes, int count,
                  Splitting *found, Point *factors) {
    cx work[splitting_work(MAX_ORDER)], bases[2 * FRAME_SIZE];
    cx growth;
    lane rank = split_far_field(n, k, degree, matrices, gather(nodes, 1, count), work, bases, &growth);
    ptrdiff_t size = (ptrdiff_t)n * k;
    for (int i = 0; i < 2 * size; i++) scatter(bases[i], factors + i, 2 * size, count);
    for (int l = 0; l < count; l++)
        found[l] = (Splitting){(int)lround(rank[l]), {growth.re[l], growth.im[l]}};
}

/* Rows in equal groups, as few as the registers allow. */
#define ROWS_FOR(n) (((n) + ((n)-1) / MOST_ROWS) / (((n)-1) / MOST_ROWS + 1))
#define PROPAGATION_SHAPE(n, k)                                                                              \
    LARGE_KERNEL PropagationState propagate_##n##_by_##k(const Propagation *propagation) {                   \
        return propagate_on(n, k, 0, ROWS_FOR(n), propagation, propagation->state);                          \
    }
#define CHOOSE_PROPAGATION(n, k)                                                                             \
    if (plan_has_shape(propagation, n, k)) return propagate_##n##_by_##k(propagation);

FIXED_SHAPES(PROPAGATION_SHAPE)

static PropagationState propagate_any(const Propagation *propagation) {
    enum { ROWS = 4 };
    FIXED_SHAPES(CHOOSE_PROPAGATION)
    return propagate_on(propagation->n, propagation->k, propagation->is_complex, ROWS, propagation,
                        propagation->state);
}

static void run_propagation(Propagation *propagation) {
    propagation->state = propagate_any(propagation);
}

const Simd SIMD_TABLE = {SIMD_NAME, LANES, evaluate, implicit, split, run_propagation};
