/* One side's far field at one node, and the Kato step to it, for a subwarp. Where the host refines a Kato
 * step segment by segment, a subwarp cuts all of it into ever more equal pieces, which needs no list. */
#pragma once
#include "kato_step.h"
#include "splitting.h"

/* A Kato step that needs more pieces is left to the host. A stride spans up to two, so three projectors are
 * held. */
enum { MOST_PIECES = 128, HELD_PROJECTORS = 3 };

#define transport_work(n, k) (splitting_work(n) + HELD_PROJECTORS * 2 * (n) * (k))

/* What a side starts from. The frame lies in the work space, and is null after a failure. */
typedef struct {
    const cx *frame;
    cx log_radius, change;
} Arrival;

KERNEL cx cx_wrap(cx logarithm) {
    return cx_make(logarithm.re, lane_wrap(logarithm.im));
}

/* The determinant of the products of two frames' columns. */
KERNEL cx overlap(int n, int k, const cx *a, const cx *b, cx *work) {
    SUBWARP_EACH (entry, k * k) {
        cx sum = cx_of(0);
        for (int i = 0; i < n; i++) sum = cx_add_mul(sum, a[entry / k * n + i], b[entry % k * n + i]);
        work[entry] = sum;
    }
    subwarp_wait();
    return eliminate(k, k, work);
}

KERNEL cx log_minor(int n, int k, const cx *frame, unsigned chart, cx *work) {
    SUBWARP_EACH (i, n * k) work[i] = cx_of(minor_weight(chart, i / n, i % n));
    subwarp_wait();
    return cx_log(overlap(n, k, work, frame, work + (ptrdiff_t)n * k));
}

/* The change of log det from one projector's basis to another's, to second order. A projector is a basis and
 * its dual. */
KERNEL cx stride(int n, int k, const cx *from, const cx *to, cx *work) {
    ptrdiff_t size = (ptrdiff_t)n * k;
    cx forward = overlap(n, k, to + size, from, work),
       round_trip = cx_mul(forward, overlap(n, k, from + size, to, work));
    Point factor = {round_trip.re, round_trip.im};
    return is_short_stride(factor) ? cx_log(cx_mul(forward, cx_inverse(cx_sqrt(round_trip)))) : cx_of(NAN);
}

KERNEL Arrival arrive_at_wall(const Limit *wall, Point node, cx *work) {
    int size = wall->size / 2;
    SUBWARP_EACH (i, size)
        work[i] = cx_add_mul(cx_of_point(wall->entries[i]), cx_of_point(node),
                             cx_of_point(wall->entries[size + i]));
    Arrival arrival = {work, cx_of(0), cx_of(0)};
    return arrival;
}

/* `work` has room for transport_work numbers. */
KERNEL Arrival arrive(const Plan *plan, int side, Point node, const KatoStep *kato_step, cx *work) {
    const Limit *limit = &plan->limits[side];
    if (limit->is_wall) return arrive_at_wall(limit, node, work);
    int n = plan->n, k = plan->k, degree = limit->size / (n * n) - 1;
    /* The adjoint problem on the left starts from the dual basis. */
    ptrdiff_t projector_size = (ptrdiff_t)2 * n * k, frame_offset = side == LEFT ? projector_size / 2 : 0;
    cx *projectors = work + (ptrdiff_t)splitting_work(n);
    bool moves = kato_step->from.re != node.re || kato_step->from.im != node.im;
    Arrival failed = {NULL, cx_of(NAN), cx_of(NAN)};
    cx earlier = cx_of(0);
    for (int pieces = 2; pieces <= MOST_PIECES; pieces *= 2) {
        /* The transport in strides of one piece and of two, and the normalising minors at the Kato step's two
         * ends. */
        cx fine = cx_of(0), coarse = fine, first_minor = fine, minor = fine, growth = fine;
        cx *here = projectors;
        for (int i = moves ? 0 : pieces; i <= pieces; i++) {
            here = projectors + i % HELD_PROJECTORS * projector_size;
            Point place = i == pieces ? node : kato_step_point(kato_step->from, node, (double)i / pieces);
            lane rank =
                split_far_field(n, k, degree, limit->entries, cx_of_point(place), work, here, &growth);
            if (!(lane_abs(rank - k) < 0.5)) return failed;
            if (i % pieces == 0) minor = log_minor(n, k, here + frame_offset, kato_step->chart[side], work);
            if (!i || !moves) first_minor = minor;
            for (int span = 1; moves && i && span <= 2 - i % 2; span++) {
                cx change =
                    stride(n, k, projectors + (i - span) % HELD_PROJECTORS * projector_size, here, work);
                if (span == 1)
                    fine = cx_add(fine, change);
                else
                    coarse = cx_add(coarse, change);
            }
        }
        /* Richardson's rule removes the error of second order, and from four pieces on that of fourth order.
         */
        cx better = cx_add(fine, cx_times(cx_wrap(cx_sub(fine, coarse)), 1.0 / 3)),
           correction = cx_wrap(cx_sub(better, pieces == 2 ? coarse : earlier));
        earlier = better;
        if (!(cx_norm(correction) <= plan->kato_step_error * plan->kato_step_error)) continue;
        if (pieces > 2) better = cx_add(better, cx_times(correction, 1.0 / 15));
        Arrival arrival = {
            here + frame_offset, cx_sub(cx_times(growth, plan->grown_length[side]), minor),
            cx_wrap(cx_add(cx_times(better, side == LEFT ? -1 : 1), cx_sub(minor, first_minor)))};
        return arrival;
    }
    return failed;
}
