/* Gauss collocation links the values at neighbouring points, which with the end conditions gives a band
 * matrix that is singular at a zero. Inverse iteration finds its null vector, and Radau's rule checks it. */
#include "evans/eigenfunction.h"

#include "numerics/schur.h"
#include "numerics/stage_rule.h"

#include <float.h>
#include <lapacke.h>
#include <string.h>

enum { MAX_ROUNDS = 24, FRAME = MAX_SLOW_ORDER * MAX_SLOW_ORDER };
/* The mesh stops growing when the band matrix has this many entries. */
static const double LARGEST_BAND = 1.5e7;
/* For a smooth picture, the function changes by at most this fraction of its size from point to point. */
static const double LARGEST_CHANGE = 0.03;
/* Each cell is held to this fraction of the tolerance, since their errors add up. */
static const double CELL_FRACTION = 0.02;
/* A tail along which growth is left out of the table is followed this far. */
static const double GROWTH_FREE_TAIL = 16;

typedef struct {
    const Evaluator *evaluator;
    double complex lambda;
    int n, k;
    double complex conditions[SIDES][FRAME]; /* rows that annihilate W at each end: k of them, and n - k */
    double complex *stages, *responses;      /* room for one step's equations */
} Solver;

static void solver_free(Solver *solver) {
    free(solver->stages);
    free(solver->responses);
}

void eigenfunction_free(Eigenfunction *function) {
    free(function->x.at);
    free(function->values);
}

/* G by rows, in the evaluator's units, with any growth that the table leaves out. */
static void matrix_at(const Solver *solver, double x, double complex *matrix) {
    const Evaluator *evaluator = solver->evaluator;
    const Model *model = evaluator->model;
    double values[TABLE_MAX_WIDTH];
    table_at(evaluator->table, NULL, x, values);
    table_matrix(evaluator->table, values, solver->lambda, matrix);
    for (int i = 0; i < solver->n; i++) {
        for (int j = 0; j < solver->n; j++)
            matrix[i * solver->n + j] *= evaluator->scale[j] / evaluator->scale[i];
        if (model->ops->removed_growth)
            matrix[i * solver->n + i] -= solver->lambda * model->ops->removed_growth(model, x);
    }
}

/* Carries so many columns across a cell, in place. They become NaN if the stages' equations are singular. */
static void step(const Solver *solver, const StageRule *rule, const double cell[2], int columns,
                 double complex *frame) {
    int n = solver->n, size = rule->stages * n;
    double complex matrix[FRAME], *stages = solver->stages, *responses = solver->responses;
    lapack_int pivots[GAUSS_STAGES * MAX_SLOW_ORDER];
    for (int row = 0; row < size; row++) {
        int stage = row / n, i = row % n;
        if (!i) matrix_at(solver, cell[0] + rule->place[stage] * (cell[1] - cell[0]), matrix);
        for (int column = 0; column < size; column++)
            stages[column * size + row] =
                (column % n == i ? rule->inverse[stage][column / n] : 0) -
                (column / n == stage ? (cell[1] - cell[0]) * matrix[i * n + column % n] : 0);
        for (int a = 0; a < columns; a++) responses[a * size + row] = rule->row_sum[stage] * frame[a * n + i];
    }
    if (LAPACKE_zgesv_work(LAPACK_COL_MAJOR, size, columns, stages, size, pivots, responses, size))
        for (int i = 0; i < columns * size; i++) responses[i] = NAN;
    for (int i = 0; i < columns * n; i++) {
        frame[i] *= rule->start_weight;
        for (int stage = 0; stage < rule->stages; stage++)
            frame[i] += rule->end_weight[stage] * responses[i / n * size + stage * n + i % n];
    }
}

static evs_status lapack_failure(Fault *fault) {
    return FAIL(fault, EVS_UNRESOLVED, "the eigenfunction's equations could not be solved");
}

static evs_status set_conditions(Solver *solver, int side, double x, Fault *fault) {
    const Evaluator *evaluator = solver->evaluator;
    int n = solver->n, k = solver->k;
    double complex factors[2 * FRAME], frame[FRAME], reflectors[MAX_SLOW_ORDER], work[FRAME];
    if (evaluator->table->ends[side].wall) {
        evaluator_wall_frame(evaluator, side, solver->lambda, frame);
    } else {
        Pencil pencil = evaluator_pencil(evaluator, side);
        if (schur_split(&pencil, &evaluator->modes, solver->lambda, &(Modes){.lambda = NAN}, factors)
                .dimension != k)
            return FAIL(fault, EVS_UNRESOLVED, "the modes at x = %g could not be told apart at this zero", x);
        memcpy(frame, factors + (side == LEFT ? n * k : 0), (size_t)n * k * sizeof *frame);
    }
    /* The left frame is adjoint, so it is the conditions. On the right they are the frame's complement. */
    if (LAPACKE_zgeqrf_work(LAPACK_COL_MAJOR, n, k, frame, n, reflectors, work, FRAME) ||
        LAPACKE_zungqr_work(LAPACK_COL_MAJOR, n, n, k, frame, n, reflectors, work, FRAME))
        return lapack_failure(fault);
    for (int i = 0; i < n * (side == LEFT ? k : n - k); i++)
        solver->conditions[side][i] = side == LEFT ? frame[i] : conj(frame[n * k + i]);
    return EVS_OK;
}

/* LAPACK's band storage, with room for the pivoting. */
typedef struct {
    int size, reach, height;
    double complex *entries;
} BandMatrix;

static void band_set(const BandMatrix *band, size_t row, size_t column, double complex value) {
    band->entries[column * band->height + (size_t)2 * band->reach + row - column] = value;
}

static evs_status fill_band(const Solver *solver, const Numbers *x, const BandMatrix *band, Fault *fault) {
    size_t n = solver->n, k = solver->k, last = (x->count - 1) * n;
    StageRule rule = gauss_rule();
    for (size_t i = 0; i < k * n; i++) band_set(band, i / n, i % n, solver->conditions[LEFT][i]);
    for (size_t i = 0; i < (n - k) * n; i++)
        band_set(band, last + k + i / n, last + i % n, solver->conditions[RIGHT][i]);
    for (size_t cell = 0; cell + 1 < x->count; cell++) {
        double complex transfer[FRAME];
        TRY(fault_poll(fault));
        for (size_t i = 0; i < n * n; i++) transfer[i] = i / n == i % n;
        step(solver, &rule, x->at + cell, solver->n, transfer);
        for (size_t i = 0; i < n * n; i++)
            band_set(band, k + cell * n + i % n, cell * n + i / n, transfer[i]);
        for (size_t i = 0; i < n; i++) band_set(band, k + cell * n + i, (cell + 1) * n + i, -1);
    }
    return EVS_OK;
}

static void normalise(double complex *values, size_t count) {
    double largest = 0;
    for (size_t i = 0; i < count; i++) largest = fmax(largest, cabs(values[i]));
    for (size_t i = 0; i < count; i++) values[i] /= largest;
}

static evs_status find_null_vector(const Solver *solver, Eigenfunction *function, Fault *fault) {
    BandMatrix band = {(int)function->x.count * solver->n, 2 * solver->n - 1, 3 * (2 * solver->n - 1) + 1,
                       NULL};
    SCOPED double complex *entries = NULL;
    SCOPED lapack_int *pivots = NULL;
    NEW(entries, (size_t)band.size * band.height, fault);
    NEW(pivots, band.size, fault);
    free(function->values);
    NEW(function->values, band.size, fault);
    band.entries = entries;
    TRY(fill_band(solver, &function->x, &band, fault));
    /* A positive code is a pivot of 0, which is what is hoped for here. */
    if (LAPACKE_zgbtrf_work(LAPACK_COL_MAJOR, band.size, band.size, band.reach, band.reach, entries,
                            band.height, pivots) < 0)
        return lapack_failure(fault);
    for (int i = 0; i < band.size; i++) {
        double complex *diagonal = &entries[(size_t)i * band.height + (size_t)2 * band.reach];
        if (*diagonal == 0) *diagonal = DBL_EPSILON;
        function->values[i] = cexp(I * (double)i * i); /* a start with no pattern */
    }
    for (const char *transposed = "NCN"; *transposed; transposed++) {
        if (LAPACKE_zgbtrs_work(LAPACK_COL_MAJOR, *transposed, band.size, band.reach, band.reach, 1, entries,
                                band.height, pivots, function->values, band.size) ||
            !all_finite(function->values, band.size))
            return lapack_failure(fault);
        normalise(function->values, band.size);
    }
    return EVS_OK;
}

static double end_residual(const Solver *solver, int side, const double complex *value) {
    double residual = 0;
    for (int row = 0; row < (side == LEFT ? solver->k : solver->n - solver->k); row++) {
        double complex sum = 0;
        for (int i = 0; i < solver->n; i++) sum += solver->conditions[side][row * solver->n + i] * value[i];
        residual = fmax(residual, cabs(sum));
    }
    return residual;
}

/* Sets the residual, and gives the mesh with each cell halved that needs it. */
static evs_status check(const Solver *solver, double tol, Eigenfunction *function, Numbers *finer,
                        Fault *fault) {
    size_t n = solver->n, last = function->x.count - 1;
    StageRule rule = radau_rule(RADAU_STAGES);
    /* Fast reactions decay toward minus infinity, so the check goes that way. */
    size_t from = solver->evaluator->table->tail_start > 0, to = !from;
    function->residual = fmax(end_residual(solver, LEFT, function->values),
                              end_residual(solver, RIGHT, function->values + last * n));
    /* What is left of the zero's own error shows in every cell, and no mesh removes it. */
    double goal = fmax(CELL_FRACTION * tol, 10 * function->residual);
    for (size_t cell = 0; cell < last; cell++) {
        const double complex *value = function->values + cell * n;
        const double *x = function->x.at + cell;
        double complex carried[MAX_SLOW_ORDER];
        double miss = 0, change = 0;
        memcpy(carried, value + from * n, n * sizeof *value);
        step(solver, &rule, (double[]){x[from], x[to]}, 1, carried);
        for (size_t i = 0; i < n; i++) {
            double own = cabs(carried[i] - value[to * n + i]);
            miss = isnan(own) ? INFINITY : fmax(miss, own);
            change = fmax(change, cabs(value[i] - value[n + i]));
        }
        function->residual = fmax(function->residual, miss);
        PUSH(*finer, x[0], fault);
        if (miss > goal || change > LARGEST_CHANGE) PUSH(*finer, (x[0] + x[1]) / 2, fault);
    }
    PUSH(*finer, function->x.at[last], fault);
    return EVS_OK;
}

evs_status eigenfunction_solve(const Evaluator *evaluator, double complex lambda, double tol,
                               Eigenfunction *function, Fault *fault) {
    const Table *table = evaluator->table;
    size_t n = table->n;
    SCOPED_BY(solver_free) Solver solver = {evaluator, lambda, table->n, .k = evaluator->plan.k};
    NEW(solver.stages, n * n * GAUSS_STAGES * GAUSS_STAGES, fault);
    NEW(solver.responses, n * n * GAUSS_STAGES, fault);
    for (size_t i = 0; i < table->x.count; i++)
        if (!evaluator->model->ops->removed_growth ||
            table->x.at[i] >= -GROWTH_FREE_TAIL * fmax(1, table->tail_start))
            PUSH(function->x, table->x.at[i], fault);
    TRY(set_conditions(&solver, LEFT, table->x.at[0] + table->origin, fault));
    TRY(set_conditions(&solver, RIGHT, table->x.at[table->x.count - 1] + table->origin, fault));
    for (int round = 0;; round++) {
        SCOPED Numbers finer = {0};
        TRY(find_null_vector(&solver, function, fault));
        TRY(check(&solver, tol, function, &finer, fault));
        if (finer.count == function->x.count || round == MAX_ROUNDS ||
            (double)(finer.count * 6 * n * n) > LARGEST_BAND)
            break;
        Numbers coarser = function->x;
        function->x = finer;
        finer = coarser;
    }
    for (size_t i = 0; i < function->x.count * n; i++) function->values[i] *= evaluator->scale[i % n];
    return EVS_OK;
}
