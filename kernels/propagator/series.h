/* Arithmetic on series: a Runge-Kutta substep from the identity, and the product of two series. Each function
 * returns with its team's work complete. */
#pragma once
#include "propagation.h"
#include "team.h"

/* A thread takes CHUNK vectors of a row at a time, and in a product that many of several rows, which fills a
 * CPU's registers. */
#ifdef EVS_DEVICE
enum { CHUNK = 1, MOST_ROWS = 2 };
#else
enum { CHUNK = 3, MOST_ROWS = LANES == 8 ? 7 : 4 };
#endif
enum { CHUNK_LENGTH = CHUNK * LANES };

typedef struct {
    double *at; /* the start of row 0 */
    int pitch;
} Series;

KERNEL int smaller(int a, int b) {
    return a < b ? a : b;
}

KERNEL int chunks_for(int terms, int stride) {
    return (terms * stride + CHUNK_LENGTH - 1) / CHUNK_LENGTH;
}

KERNEL Series series_in(double *area, SeriesLayout layout, int rows, int index) {
    Series series = {area + (ptrdiff_t)index * rows * layout.pitch + layout.lead, layout.pitch};
    return series;
}

KERNEL Series substep_series(const Propagation *propagation, int slot) {
    return series_in(propagation->work + propagation->layout.substep_series, propagation->layout.substep,
                     propagate_rows(propagation), slot);
}

KERNEL Series step_series(const Propagation *propagation, int turn) {
    return series_in(propagation->work + propagation->layout.step_series, propagation->layout.step,
                     propagate_rows(propagation), turn);
}

/* Where the slopes at one place of a row start. */
KERNEL double *slopes_at(const Propagation *propagation, int row, int place) {
    return propagation->work + propagation->layout.slopes +
           (ptrdiff_t)(place / ROW_PADDING * propagate_rows(propagation) + row) * SLOPE_BLOCK +
           place % ROW_PADDING;
}

/* Adds a row of the tableau, applied to the slopes. Once unrolled, its zeros cost nothing. */
KERNEL lane combine(const int weights, const int stage, lane sum, const double *slopes, lane newest) {
    UNROLL
    for (int earlier = 0; earlier < STAGES; earlier++)
        if (earlier < stage && TABLEAU[weights][earlier] != 0)
            sum += TABLEAU[weights][earlier] * lane_load(slopes + (ptrdiff_t)earlier * ROW_PADDING);
    return sum + TABLEAU[weights][stage] * newest;
}

/* One chunk of a row of -h G times a series. `input` is that series, at the chunk's place in row 0. */
KERNEL void apply_terms(const Term *term, const Term *end, const double *values, const double *input,
                        lane *slope) {
    UNROLL
    for (int v = 0; v < CHUNK; v++) slope[v] = lane_of(0);
    for (; term < end; term++) {
        const double *source = in_register(input + term->source);
        UNROLL
        for (int v = 0; v < CHUNK; v++)
            slope[v] += values[term->value] * lane_load(source + (ptrdiff_t)v * LANES);
    }
}

/* Keeps a chunk's slope and makes the next stage's input, or after the last stage the three results, which
 * lie `apart`. */
KERNEL void use_slope(const int stage, const lane *slope, double *slopes, double *output, ptrdiff_t apart) {
    UNROLL
    for (int v = 0; v < CHUNK; v++, slopes += LANES, output += LANES) {
        lane_store(output, combine(stage + 1, stage, lane_load(slopes + IDENTITY_SLOPE), slopes, slope[v]));
        if (stage + 1 < STAGES) {
            lane_store(slopes + (ptrdiff_t)stage * ROW_PADDING, slope[v]);
        } else {
            lane_store(output + apart, combine(ROW_ERROR_5, stage, lane_of(0), slopes, slope[v]));
            lane_store(output + 2 * apart, combine(ROW_ERROR_3, stage, lane_of(0), slopes, slope[v]));
        }
    }
}

/* Each stage raises the degree in lambda, so early ones have few terms. */
KERNEL int stage_chunks(const int stage, const Propagation *propagation, int terms) {
    return chunks_for(smaller(terms, (stage + 1) * propagation->degree + 1), propagation->layout.stride);
}

KERNEL void take_stage(const int stage, const Propagation *propagation, int terms) {
    bool last = stage + 1 == STAGES;
    int rows = propagate_rows(propagation), chunks = stage_chunks(stage, propagation, terms),
        more = last ? 0 : stage_chunks(stage + 1, propagation, terms) - chunks;
    Series input = substep_series(propagation, stage ? stage % 2 : SLOT_IDENTITY),
           output = substep_series(propagation, last ? SLOT_SOLUTION : (stage + 1) % 2);
    const double *values =
        propagation->work + propagation->layout.values + (ptrdiff_t)stage * propagation->layout.value_count;
    const Term *stencil = propagation->terms;
    TEAM_COLUMNS(chunk, chunks) {
        int place = chunk * CHUNK_LENGTH;
        double *slopes = slopes_at(propagation, 0, place);
        TEAM_ROWS(row, rows) {
            lane slope[CHUNK];
            apply_terms(stencil + propagation->first_term[row], stencil + propagation->first_term[row + 1],
                        values, input.at + place, slope);
            use_slope(stage, slope, in_register(slopes + (ptrdiff_t)row * SLOPE_BLOCK),
                      in_register(output.at + (ptrdiff_t)row * output.pitch + place),
                      (ptrdiff_t)rows * output.pitch);
        }
    }
    /* The next stage reads further, where the last substep has left its own terms. */
    TEAM_COLUMNS(chunk, more)
    TEAM_ROWS(row, rows) {
        double *beyond =
            output.at + (ptrdiff_t)row * output.pitch + (ptrdiff_t)(chunks + chunk) * CHUNK_LENGTH;
        UNROLL
        for (int v = 0; v < CHUNK; v++) lane_store(beyond + (ptrdiff_t)v * LANES, lane_of(0));
    }
    team_wait();
}

/* The first `terms` terms of a substep's transfer matrix and of its two error estimates. */
LARGE_KERNEL void series_substep(const Propagation *propagation, int terms) {
    UNROLL
    for (int stage = 0; stage < STAGES; stage++) take_stage(stage, propagation, terms);
}

/* Two series to be multiplied, with their numbers of terms. */
typedef struct {
    Series left, right, product;
    int left_terms, right_terms, stride;
} Product;

/* Adds `sign` times one part of the left factor times one part of the right one, for `rows` rows from `row`.
 */
KERNEL void accumulate(const int n, const int rows, const double sign, const Product *factors, int row,
                       int left_part, int right_part, int first, lane sum[][CHUNK]) {
    int stride = factors->stride, lowest = first / stride - factors->right_terms + 1,
        highest = smaller((first + CHUNK_LENGTH - 1) / stride, factors->left_terms - 1);
    const double *left[MOST_ROWS];
    UNROLL
    for (int r = 0; r < rows; r++)
        left[r] =
            factors->left.at + (ptrdiff_t)(left_part * n + smaller(row + r, n - 1)) * factors->left.pitch;
    for (int power = lowest > 0 ? lowest : 0; power <= highest; power++) {
        const double *right = factors->right.at + (ptrdiff_t)right_part * n * factors->right.pitch + first -
                              (ptrdiff_t)power * stride;
        for (int j = 0; j < n; j++, right += factors->right.pitch) {
            lane loaded[CHUNK];
            UNROLL
            for (int v = 0; v < CHUNK; v++) loaded[v] = sign * lane_load(right + (ptrdiff_t)v * LANES);
            UNROLL
            for (int r = 0; r < rows; r++) {
                UNROLL
                for (int v = 0; v < CHUNK; v++) sum[r][v] += left[r][power * stride + j] * loaded[v];
            }
        }
    }
}

KERNEL void multiply_chunk(const int n, const int rows, const int is_complex, const Product *factors,
                           int part, int row, int first) {
    lane sum[MOST_ROWS][CHUNK];
    UNROLL
    for (int i = 0; i < rows; i++) {
        UNROLL
        for (int v = 0; v < CHUNK; v++) sum[i][v] = lane_of(0);
    }
    accumulate(n, rows, 1, factors, row, part, 0, first, sum);
    if (is_complex) accumulate(n, rows, part ? 1 : -1, factors, row, !part, 1, first, sum);
    UNROLL
    for (int r = 0; r < rows; r++) {
        double *to = factors->product.at +
                     (ptrdiff_t)(part * n + smaller(row + r, n - 1)) * factors->product.pitch + first;
        UNROLL
        for (int v = 0; v < CHUNK; v++) lane_store(to + (ptrdiff_t)v * LANES, sum[r][v]);
    }
}

/* The first `terms` terms of the product. The right factor must be zero beyond its own terms. A thread takes
 * `rows` rows at a time. */
KERNEL void series_multiply(const int n, const int rows, const int is_complex, Product factors, int terms) {
    int groups = (n + rows - 1) / rows, chunks = chunks_for(terms, factors.stride);
    for (int part = 0; part <= is_complex; part++) TEAM_ROWS(group, groups)
    TEAM_COLUMNS(chunk, chunks)
    multiply_chunk(n, rows, is_complex, &factors, part, group * rows, chunk * CHUNK_LENGTH);
    team_wait();
}

/* Zeroes a step's series from term number `terms` on. */
KERNEL void series_cut(const Propagation *propagation, Series series, int terms) {
    int kept = terms * propagation->layout.stride, dropped = SERIES_TERMS * propagation->layout.stride - kept;
    TEAM_ROWS(row, propagate_rows(propagation)) {
        double *beyond = series.at + (ptrdiff_t)row * series.pitch + kept;
        TEAM_COLUMNS(i, dropped) beyond[i] = 0;
    }
    team_wait();
}

/* The largest entry of each term, and zeros up to SERIES_TERMS. NaN counts as infinite. */
KERNEL void series_measure(const int n, const int is_complex, const Propagation *propagation, Series series,
                           int terms, double *magnitudes) {
    double *largest = propagation->work + propagation->layout.largest;
    int stride = propagation->layout.stride, rows = is_complex ? 2 * n : n;
    TEAM_EACH(vector, (terms * stride + LANES - 1) / LANES) {
        lane most = lane_of(0), sum = most;
        for (int row = 0; row < rows; row++) {
            lane entry =
                lane_abs(lane_load(series.at + (ptrdiff_t)row * series.pitch + (ptrdiff_t)vector * LANES));
            most = lane_max(most, entry);
            sum += entry;
        }
        lane_store(largest + (ptrdiff_t)vector * LANES, lane_select(sum < INFINITY, most, lane_of(INFINITY)));
    }
    team_wait();
    TEAM_EACH(term, SERIES_TERMS) {
        double most = 0;
        for (int column = 0; column < n && term < terms; column++)
            most = largest[term * stride + column] > most ? largest[term * stride + column] : most;
        magnitudes[term] = most;
    }
    team_wait();
}
