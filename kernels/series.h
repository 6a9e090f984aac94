/* The inner loops with which the host builds a plan. See Simd for what each one does. */
#pragma once
#include "integrate.h"
#include "simd.h"
#include "tableau.h"

enum { BLOCK_LANES = BLOCK / LANES, BLOCK_SIZE = BLOCK_ROWS * BLOCK_STRIDE };

KERNEL ptrdiff_t block_offset(int row, int vector) {
    return (ptrdiff_t)row * BLOCK_STRIDE + BLOCK_LEAD + (ptrdiff_t)vector * LANES;
}

/* Appends the block times each power of the probes' lambda. */
KERNEL void raise_block(const Stencil *stencil, double *block) {
    int n = stencil->rows / 2;
    for (int power = 1; power <= stencil->degree; power++, block += (ptrdiff_t)stencil->rows * BLOCK_STRIDE)
        for (int v = 0; v < BLOCK_LANES; v++) {
            cx lambda = {lane_load(stencil->re + (ptrdiff_t)v * LANES),
                         lane_load(stencil->im + (ptrdiff_t)v * LANES)};
            for (int i = 0; i < n; i++) {
                cx value = cx_mul(lambda, cx_make(lane_load(block + block_offset(i, v)),
                                                  lane_load(block + block_offset(n + i, v))));
                lane_store(block + block_offset(2 * n + i, v), value.re);
                lane_store(block + block_offset(3 * n + i, v), value.im);
            }
        }
}

KERNEL void apply_stencil(const Stencil *stencil, const double *values, const double *block, lane *slope) {
    for (int row = 0; row < stencil->rows; row++, slope += BLOCK_LANES) {
        lane sum[BLOCK_LANES];
        UNROLL
        for (int v = 0; v < BLOCK_LANES; v++)
            sum[v] = stencil->diagonal * lane_load(block + block_offset(row, v));
        for (int t = stencil->start[row]; t < stencil->start[row + 1]; t++) {
            double value = values[stencil->terms[t].value];
            const double *source = block + stencil->terms[t].source;
            UNROLL
            for (int v = 0; v < BLOCK_LANES; v++) sum[v] += value * lane_load(source + (ptrdiff_t)v * LANES);
        }
        UNROLL
        for (int v = 0; v < BLOCK_LANES; v++) slope[v] = sum[v];
    }
}

/* Once unrolled, the tableau's zeros cost nothing. */
KERNEL lane combine(const int weights, lane sum, lane slope[][BLOCK_ROWS * BLOCK_LANES + 1], int index) {
    UNROLL
    for (int stage = 0; stage < STAGES; stage++)
        if (stage < weights && TABLEAU[weights][stage] != 0)
            sum += TABLEAU[weights][stage] * slope[stage][index];
    return sum;
}

static inline void series_step(const Stencil *stencil, const double *values, size_t width, const double *from,
                               double *to, double *errors, size_t error_stride) {
    /* The odd length keeps the stages out of each other's cache sets. */
    lane slope[STAGES][BLOCK_ROWS * BLOCK_LANES + 1];
    _Alignas(64) double block[(MAX_DEGREE + 1) * BLOCK_SIZE];
    int rows = stencil->rows;
    for (int row = 0; row < rows; row++)
        memset(block + (ptrdiff_t)row * BLOCK_STRIDE, 0, BLOCK_LEAD * sizeof *block);
    UNROLL
    for (int stage = 0; stage < STAGES; stage++) {
        for (int row = 0; row < rows; row++)
            for (int v = 0; v < BLOCK_LANES; v++)
                lane_store(
                    block + block_offset(row, v),
                    combine(stage, lane_load(from + block_offset(row, v)), slope, row * BLOCK_LANES + v));
        raise_block(stencil, block);
        apply_stencil(stencil, values + stage * width, block, slope[stage]);
    }
    for (int row = 0; row < rows; row++)
        for (int v = 0; v < BLOCK_LANES; v++) {
            int index = row * BLOCK_LANES + v;
            ptrdiff_t offset = block_offset(row, v);
            lane_store(to + offset, combine(ROW_SOLUTION, lane_load(from + offset), slope, index));
            if (!errors) continue;
            lane_store(errors + offset, combine(ROW_ERROR_5, lane_of(0), slope, index));
            lane_store(errors + error_stride + offset, combine(ROW_ERROR_3, lane_of(0), slope, index));
        }
}

/* Where row i of a probe's column lies. */
KERNEL ptrdiff_t probe_offset(int n, int column, int row) {
    return block_offset(column / COLUMNS_PER_BLOCK * 2 * n + row, 0) +
           (ptrdiff_t)(column % COLUMNS_PER_BLOCK) * PROBES;
}

KERNEL void load_column(int n, const double *blocks, int column, cx *vector) {
    const double *re = blocks + probe_offset(n, column, 0), *im = blocks + probe_offset(n, column, n);
    for (ptrdiff_t i = 0; i < n; i++)
        vector[i] = cx_make(lane_load(re + i * BLOCK_STRIDE), lane_load(im + i * BLOCK_STRIDE));
}

/* The squared length of an error's column, less its parts along the first `along` columns of the frame. */
KERNEL lane error_norm(int n, const double *errors, int column, const cx *frame, int along) {
    cx error[MAX_ORDER];
    lane sum = lane_of(0);
    load_column(n, errors, column, error);
    for (int i = 0; i < n; i++) sum += cx_norm(error[i]);
    for (int b = 0; b < along; b++) {
        cx overlap = cx_of(0);
        for (int i = 0; i < n; i++) overlap = cx_add_mul(overlap, cx_conj(frame[b * n + i]), error[i]);
        sum -= cx_norm(overlap);
    }
    return lane_abs(sum);
}

static inline double series_normalise(int n, int k, double *blocks, const double *errors, size_t error_stride,
                                      int across, double (*growth)[PROBES]) {
    double worst = 0;
    for (int probe = 0; probe < PROBES; probe += LANES) {
        cx frame[MAX_ORDER * MAX_ORDER];
        lane norms[MAX_ORDER];
        for (int a = 0; a < k; a++) load_column(n, blocks + probe, a, frame + (ptrdiff_t)a * n);
        orthonormalise(n, k, frame, frame, norms);
        for (int a = 0; a < k; a++) {
            lane_store(growth[a] + probe, norms[a]);
            for (int i = 0; i < n; i++) {
                lane_store(blocks + probe + probe_offset(n, a, i), frame[a * n + i].re);
                lane_store(blocks + probe + probe_offset(n, a, n + i), frame[a * n + i].im);
            }
            lane fifth = error_norm(n, errors + probe, a, frame, across ? k : 0),
                 third = error_norm(n, errors + error_stride + probe, a, frame, across ? k : 0);
            lane error = fifth * fifth / ((fifth + 0.01 * third) * norms[a] + 1e-300);
            for (int l = 0; l < LANES; l++)
                worst = isnan(error[l]) ? INFINITY : error[l] > worst ? error[l] : worst;
        }
    }
    return worst;
}

static inline void series_horner(const double *coefficients, int terms, size_t width, double t,
                                 double *values) {
    for (size_t entry = 0; entry < width; entry += LANES) {
        lane sum = lane_load(coefficients + entry);
        for (int term = 1; term < terms; term++)
            sum = sum * t + lane_load(coefficients + term * width + entry);
        lane_store(values + entry, sum);
    }
}

static inline void series_magnitudes(const double *blocks, int rows, double *largest) {
    lane most[BLOCK_LANES] = {0};
    for (int row = 0; row < rows; row++)
        for (int v = 0; v < BLOCK_LANES; v++)
            most[v] = lane_max(most[v], lane_abs(lane_load(blocks + block_offset(row, v))));
    memcpy(largest, most, sizeof most);
}
