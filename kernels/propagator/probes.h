/* The probes of a propagation: frames at eight values of lambda, one in each lane. They show how large a
 * substep's error is for the solutions that are carried, and how fast those grow. */
#pragma once
#include "../evaluate/integrate.h"
#include "series.h"

enum { PROBE_GROUPS = PROBES / LANES };

KERNEL cx *probe_frame(const Propagation *propagation, int slot, int group) {
    return (cx *)(propagation->work + propagation->layout.frames) +
           (ptrdiff_t)(slot * PROBE_GROUPS + group) * propagation->n * propagation->k;
}

KERNEL cx *probe_powers(const Propagation *propagation, int group) {
    return (cx *)(propagation->work + propagation->layout.powers) + (ptrdiff_t)group * SERIES_TERMS;
}

/* The squared growth of each column over the last substep. */
KERNEL lane *probe_gains(const Propagation *propagation, int group) {
    return (lane *)(propagation->work + propagation->layout.gains) + (ptrdiff_t)group * propagation->k;
}

KERNEL lane patternless(double index) {
    return lane_of(sin(index * index));
}

/* Any frame in general position turns to the dominant subspace, which is the one that the nodes carry. */
KERNEL void probes_start(const Propagation *propagation) {
    TEAM_EACH(group, PROBE_GROUPS) {
        double re[LANES], im[LANES];
        for (int l = 0; l < LANES; l++) {
            re[l] = propagation->probes[group * LANES + l].re;
            im[l] = propagation->probes[group * LANES + l].im;
        }
        cx *powers = probe_powers(propagation, group), *frame = probe_frame(propagation, 0, group);
        powers[0] = cx_of(1);
        for (int term = 1; term < SERIES_TERMS; term++)
            powers[term] = cx_mul(powers[term - 1], cx_make(lane_load(re), lane_load(im)));
        for (int i = 0; i < propagation->n * propagation->k; i++) {
            int column = i / propagation->n, index = 1 + 3 * (i % propagation->n) + column;
            frame[i] = cx_make(patternless(index), patternless(index + 3 * propagation->n));
        }
        orthonormalise(propagation->n, propagation->k, frame, frame, NULL);
    }
    team_wait();
}

/* One row of a series at the probes' lambda. */
KERNEL void sum_row(const int n, const double *row, int terms, int stride, const cx *powers, cx *sums) {
    UNROLL
    for (int j = 0; j < n; j++) sums[j] = cx_of(row[j]);
    for (int term = 1; term < terms; term++) {
        row += stride;
        UNROLL
        for (int j = 0; j < n; j++)
            sums[j] = cx_make(sums[j].re + row[j] * powers[term].re, sums[j].im + row[j] * powers[term].im);
    }
}

/* Row i of a series times a frame. */
KERNEL void apply_row(const int n, const int k, const int is_complex, Series series, int i, int terms,
                      int stride, const cx *powers, const cx *restrict frame, cx *restrict result) {
    cx row[MAX_ORDER];
    sum_row(n, series.at + (ptrdiff_t)i * series.pitch, terms, stride, powers, row);
    if (is_complex) {
        cx imaginary[MAX_ORDER];
        sum_row(n, series.at + (ptrdiff_t)(n + i) * series.pitch, terms, stride, powers, imaginary);
        for (int j = 0; j < n; j++)
            row[j] = cx_make(row[j].re - imaginary[j].im, row[j].im + imaginary[j].re);
    }
    for (int a = 0; a < k; a++) {
        const cx *column = frame + (ptrdiff_t)a * n;
        cx sum = cx_mul(row[0], column[0]);
        UNROLL
        for (int j = 1; j < n; j++) sum = cx_add_mul(sum, row[j], column[j]);
        result[a * n + i] = sum;
    }
}

/* The squared length of an error's column, in which its parts along the first `along` columns of the frame
 * count with the small weight `slight`. */
KERNEL lane error_norm(const int n, const cx *error, const cx *frame, int along, double slight) {
    lane sum = lane_of(0);
    UNROLL
    for (int i = 0; i < n; i++) sum += cx_norm(error[i]);
    lane whole = sum;
    for (int b = 0; b < along; b++) {
        cx overlap = cx_of(0);
        UNROLL
        for (int i = 0; i < n; i++) overlap = cx_add_mul(overlap, cx_conj(frame[b * n + i]), error[i]);
        sum -= cx_norm(overlap);
    }
    return lane_abs(sum) + slight * whole;
}

/* Applies the substep's first `results` series to the frames of slot `turn`. The solution goes to the other
 * slot. */
KERNEL void probes_apply(const int n, const int k, const int is_complex, const Propagation *propagation,
                         int turn, int terms, int results) {
    TEAM_ROWS(result, results)
    TEAM_COLUMNS(item, n * PROBE_GROUPS) {
        int group = item % PROBE_GROUPS;
        apply_row(n, k, is_complex, substep_series(propagation, SLOT_SOLUTION + result), item / PROBE_GROUPS,
                  terms, propagation->layout.stride, probe_powers(propagation, group),
                  probe_frame(propagation, turn, group),
                  probe_frame(propagation, result ? FRAME_ERRORS + result - 1 : !turn, group));
    }
    team_wait();
    TEAM_EACH(group, PROBE_GROUPS) {
        cx *frame = probe_frame(propagation, !turn, group);
        orthonormalise(n, k, frame, frame, probe_gains(propagation, group));
    }
    team_wait();
}

/* The largest relative error of the frames in slot `turn`; if only spans matter, of the part that leaves the
 * span. The part along it need only be well below 1, so that the factor which it gives D has no zeros. */
KERNEL double probes_error(const int n, const int k, const Propagation *propagation, int turn) {
    double *errors = propagation->work + propagation->layout.errors, worst = 0;
    const double most_along = 0.3,
                 ratio = propagation->spans_only ? propagation->allowed_error / most_along : 0;
    TEAM_EACH(group, PROBE_GROUPS) {
        const cx *frame = probe_frame(propagation, turn, group);
        lane *gains = probe_gains(propagation, group), largest = lane_of(0);
        for (int a = 0; a < k; a++) {
            int along = propagation->spans_only ? k : 0;
            lane fifth = error_norm(n, probe_frame(propagation, FRAME_ERRORS, group) + (ptrdiff_t)a * n,
                                    frame, along, ratio * ratio),
                 third = error_norm(n, probe_frame(propagation, FRAME_ERRORS + 1, group) + (ptrdiff_t)a * n,
                                    frame, along, ratio * ratio);
            /* The square of DOP853's own combination of its two estimates. */
            lane error = fifth * fifth / ((fifth + 0.01 * third) * gains[a] + 1e-300);
            largest = lane_max(largest, lane_select(error < INFINITY, error, lane_of(INFINITY)));
        }
        lane_store(errors + (ptrdiff_t)group * LANES, largest);
    }
    team_wait();
    for (int probe = 0; probe < PROBES; probe++) {
        double error = errors[probe];
        worst = error > worst ? error : worst;
    }
    return sqrt(worst);
}
