/* log D for frames of any shape, with a subwarp for each node. The frames lie in shared memory, so no thread
 * needs a large stack, which the driver would reserve for every thread of the card. */
#pragma once
#include "evans.cuh"

#include "../evaluate/implicit.h"
#include "../evaluate/transport.h"

/* A thread evaluates so many entries of its row at once, and applies them together. */
enum { STRIP = 4 };

/* Columns lie an odd number of entries apart, which spreads them over the banks of shared memory. */
#define frame_pitch(n) ((n) | 1)

/* The room that one node needs, in complex numbers: in shared memory, and in global memory. The first holds
 * the frame, and then its next value or the work space of the implicit steps. The second holds the two
 * finished frames, their product, and the work space of a Kato step. */
static size_t shared_space(const Plan *plan) {
    size_t frame = (size_t)frame_pitch(plan->n) * plan->k,
           implicit = plan->n + (RADAU_STAGES * sizeof(ResolventRow) / sizeof(cx)) * plan->n;
    return frame + (plan->implicit_steps && implicit > frame ? implicit : frame);
}

static size_t global_space(const Plan *plan, bool kato_steps) {
    return (size_t)3 * plan->n * plan->k + (kato_steps ? transport_work(plan->n, plan->k) : 0);
}

KERNEL cx *dynamic_shared() {
#ifdef __CUDACC__
    extern __shared__ cx memory[];
    return memory;
#else
    return (cx *)shared_memory();
#endif
}

/* Entries from `first` on of one row's real polynomials, as evaluate_row does. Those past the row repeat its
 * last. */
KERNEL void evaluate_strip(int n, int first, const double *coefficients, int terms, cx z, cx *strip) {
    double twice_re = 2 * z.re, norm = cx_norm(z), newer[STRIP] = {0}, older[STRIP] = {0};
    for (const double *c = coefficients; c < coefficients + (ptrdiff_t)terms * n; c += (ptrdiff_t)2 * n) {
        UNROLL
        for (int j = 0; j < STRIP; j++) {
            int column = first + j < n ? first + j : n - 1;
            older[j] = (c[column] - norm * older[j]) + twice_re * newer[j];
            newer[j] = (c[n + column] - norm * newer[j]) + twice_re * older[j];
        }
    }
    UNROLL
    for (int j = 0; j < STRIP; j++) strip[j] = cx_make(newer[j] - z.re * older[j], z.im * older[j]);
}

/* One row of a step's matrix times the frame. `next` points at that row of the result. */
KERNEL void apply_row(const Plan *plan, const double *coefficients, int terms, cx z, const cx *restrict frame,
                      cx *restrict next) {
    int n = plan->n, k = plan->k, pitch = frame_pitch(n);
    for (int a = 0; a < k; a++) next[(ptrdiff_t)a * pitch] = cx_of(0);
    for (int first = 0; first < n; first += STRIP) {
        cx strip[STRIP];
        evaluate_strip(n, first, coefficients, terms, z, strip);
        if (plan->is_complex) {
            cx imaginary[STRIP];
            evaluate_strip(n, first, coefficients + (ptrdiff_t)terms * n, terms, z, imaginary);
            UNROLL
            for (int j = 0; j < STRIP; j++)
                strip[j] = cx_make(strip[j].re - imaginary[j].im, strip[j].im + imaginary[j].re);
        }
        for (int a = 0; a < k; a++) {
            cx sum = next[(ptrdiff_t)a * pitch];
            UNROLL
            for (int j = 0; j < STRIP; j++)
                if (first + j < n) sum = cx_add_mul(sum, strip[j], frame[a * pitch + first + j]);
            next[(ptrdiff_t)a * pitch] = sum;
        }
    }
}

/* Modified Gram-Schmidt, with a column for each thread, so that no sums cross threads. Returns this thread's
 * part of (det R)^2. */
KERNEL double orthonormalise_columns(int n, int k, cx *raw, cx *frame) {
    ptrdiff_t pitch = frame_pitch(n);
    double product = 1;
    for (int a = 0; a < k; a++) {
        const cx *pivot = raw + a * pitch;
        SUBWARP_FROM (b, a + 1, k) {
            double norm = 0;
            cx along = cx_of(0);
            for (int i = 0; i < n; i++) {
                norm += cx_norm(pivot[i]);
                along = cx_add_mul(along, cx_conj(pivot[i]), raw[b * pitch + i]);
            }
            along = cx_times(along, 1 / norm);
            for (int i = 0; i < n; i++) raw[b * pitch + i] = cx_sub_mul(raw[b * pitch + i], along, pivot[i]);
        }
        subwarp_wait();
    }
    SUBWARP_EACH (a, k) {
        double norm = 0;
        for (int i = 0; i < n; i++) norm += cx_norm(raw[a * pitch + i]);
        double unit = 1 / sqrt(norm);
        for (int i = 0; i < n; i++) frame[a * pitch + i] = cx_times(raw[a * pitch + i], unit);
        product *= norm;
    }
    subwarp_wait();
    return product;
}

/* As integrate_side, with a row for each thread. */
KERNEL double integrate_together(const Plan *plan, int side, cx lambda, cx *frame, cx *scratch) {
    const double *c = plan->coefficients + plan->first_coefficient[side];
    const int *terms = plan->terms + (side == RIGHT ? plan->steps[LEFT] : 0);
    cx z = cx_times(lambda, 1 / plan->radius);
    double mantissa = 1;
    lane_bits exponent = 0;
    for (int step = 0; step < plan->steps[side]; step++) {
        ptrdiff_t row_size = (ptrdiff_t)terms[step] * plan->n * (plan->is_complex ? 2 : 1);
        SUBWARP_EACH (i, plan->n) apply_row(plan, c + i * row_size, terms[step], z, frame, scratch + i);
        subwarp_wait();
        mantissa = lane_take_exponent(mantissa * orthonormalise_columns(plan->n, plan->k, scratch, frame),
                                      &exponent);
        c += plan->n * row_size;
    }
    return 0.5 * subwarp_sum(log(mantissa) + M_LN2 * (double)exponent);
}

/* Gives one side's first frame, and returns its log radius. `work` is a Kato step's. */
KERNEL cx start_side(const EvansArguments &arguments, Thread thread, int side, cx *frame, cx *work) {
    const Plan *plan = thread.plan;
    int n = plan->n, size = n * plan->k;
    if (!arguments.kato_steps) {
        SUBWARP_EACH (i, size)
            frame[i / n * frame_pitch(n) + i % n] = load(frame_entry(arguments, side, i, thread.node));
        return load(frame_entry(arguments, side, arguments.frame_size, thread.node));
    }
    Arrival arrival =
        arrive(plan, side, arguments.nodes[thread.node], arguments.kato_steps + thread.node, work);
    SUBWARP_EACH (i, size)
        frame[i / n * frame_pitch(n) + i % n] = arrival.frame ? arrival.frame[i] : cx_of(NAN);
    if (subwarp_owns(0)) store(arguments.changes + thread.node * SIDES + side, arrival.change);
    return arrival.log_radius;
}

/* A block is one warp, so a tile takes as many blocks as a subwarp has threads. */
__global__ void __launch_bounds__(WARP, ALL_REGISTERS) any_shape_kernel(EvansArguments arguments) {
    Thread thread = find_node(arguments, (int)(blockIdx.x * blockDim.y + threadIdx.y));
    const Plan *plan = thread.plan;
    if (!plan || (!arguments.kato_steps && shape_of(plan) != ANY_SHAPE)) return;
    int n = plan->n, k = plan->k;
    ptrdiff_t size = (ptrdiff_t)n * k;
    cx *frame = dynamic_shared() + threadIdx.y * arguments.shared_space,
       *scratch = frame + (ptrdiff_t)frame_pitch(n) * k,
       *finished = arguments.work + thread.node * arguments.global_space, log_radius = cx_of(0);
    for (int side = 0; side < SIDES; side++) {
        log_radius = cx_add(log_radius, start_side(arguments, thread, side, frame, finished + 3 * size));
        subwarp_wait();
        if (side == LEFT && plan->implicit_steps) {
            ResolventRow *rows = (ResolventRow *)(scratch + n);
            if (plan->far.kind == FAR_RELAXING) relaxing_frame(plan, thread.lambda, frame, scratch, rows);
            log_radius.re += integrate_implicitly(n, plan, thread.lambda, frame, rows);
        }
        log_radius.re += integrate_together(plan, side, thread.lambda, frame, scratch);
        SUBWARP_EACH (i, size) finished[side * size + i] = frame[i / n * frame_pitch(n) + i % n];
        subwarp_wait();
    }
    cx determinant = overlap(n, k, finished, finished + size, finished + 2 * size);
    if (subwarp_owns(0))
        store(arguments.values + thread.node, value_of_match(plan, thread.lambda, determinant, log_radius));
}
