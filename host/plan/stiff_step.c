/* Chooses the length of a stiff step from the local modes, and forms its series. */
#include "plan/stiff_step.h"

#include "base/sorted.h"
#include "base/vectorised.h"
#include "numerics/continuation.h"
#include "numerics/eigenvalues.h"
#include "numerics/stage_rule.h"

#include <lapacke.h>
#include <string.h>

/* A step's fraction of the accuracy. Slow modes' errors add up over a few hundred steps. */
static const double STEP_FRACTION = 0.02;
/* A stiff step costs about as much as explicit ones that span this many e-folds of the fastest mode. */
static const double BREAK_EVEN = 30;
/* A mode may be passed over only this many e-folds away from a jump, a wall or the matching point. There it
 * has a layer, and the frames, which stiff steps leave a little askew, need the room to settle. */
static const double LAYER = 25;
/* The series converges by a factor of 4 or so for each term. One that does not is tried shorter. */
static const double SHORTENING = 0.7, LENGTHENING = 1.05;
enum { MOST_TERMS = 24 };
/* Over half of the way to the Gauss rule's nearest pole, beyond which so many terms are too few. */
static const double SERIES_REACH = 5;

struct StiffStepper {
    PlanBuilder *builder;
    StageRule rule;
    int size, width; /* of the real system, and of a row of n columns with its padding */
    double *values;  /* [stage][entry] of -h G */
    double *matrix;  /* of the stage equations, by columns */
    lapack_int *pivots;
    double *stages; /* [term][stage][row][column] */
    double *series; /* [term][row][column] */
    /* What is known of the present cell. */
    size_t cell;
    int side;
    double complex rates[2 * MAX_ORDER]; /* at lambda = 0 and on the rim */
    double bound_fraction;               /* the fastest rate, as a fraction of rate_bound */
    double slow_length;                  /* what the slow modes last allowed */
    double series_fraction;              /* of that, what the series last allowed */
};

evs_status stiff_create(PlanBuilder *builder, StiffStepper **made, Fault *fault) {
    NEW(*made, 1, fault);
    StiffStepper *stepper = *made;
    int n = builder->table->n;
    *stepper = (StiffStepper){
        builder,       gauss_rule(),        builder_parts(builder) * n, (n + OCTET - 1) / OCTET * OCTET,
        .side = SIDES, .bound_fraction = 1, .slow_length = INFINITY,    .series_fraction = 1};
    return EVS_OK;
}

/* Most plans never take a stiff step. */
static evs_status make_room(StiffStepper *stepper, Fault *fault) {
    size_t unknowns = (size_t)GAUSS_STAGES * stepper->size;
    if (stepper->series) return EVS_OK;
    NEW(stepper->values, GAUSS_STAGES * stepper->builder->table->width, fault);
    NEW(stepper->matrix, unknowns * unknowns, fault);
    NEW(stepper->pivots, unknowns, fault);
    NEW(stepper->stages, MOST_TERMS * unknowns * stepper->width, fault);
    NEW(stepper->series, (size_t)MOST_TERMS * stepper->size * stepper->width, fault);
    return EVS_OK;
}

void stiff_free(StiffStepper **handle) {
    StiffStepper *stepper = *handle;
    if (!stepper) return;
    void *blocks[] = {stepper->values, stepper->matrix, stepper->pivots,
                      stepper->stages, stepper->series, stepper};
    for (size_t i = 0; i < LENGTH(blocks); i++) free(blocks[i]);
}

/* Adds one power's part of -h G at a stage, applied to `from`, into `to`. */
static inline void apply_power(const StiffStepper *stepper, int stage, int power, const double *from,
                               double *to) {
    const Table *table = stepper->builder->table;
    const double *values = stepper->values + stage * table->width;
    int n = table->n, width = stepper->width;
    bool left = stepper->builder->side == LEFT;
    for (size_t i = 0; i < table->entry_count; i++) {
        Entry entry = table->entries[i];
        if (entry.power != power) continue;
        for (int part = 0; part * n < stepper->size; part++) {
            const double *source = from + (ptrdiff_t)width * ((left ? entry.row : entry.column) + part * n);
            double *target = to + (ptrdiff_t)width *
                                      ((left ? entry.column : entry.row) + (part != entry.imaginary ? n : 0));
            double value = part && entry.imaginary ? -values[i] : values[i];
            for (int column = 0; column < width; column++) target[column] += value * source[column];
        }
    }
}

/* The stage equations are sum_j inverse[i][j] (Y_j - 1) = -h G_i Y_i. This is their part without lambda. */
static bool factor_stages(StiffStepper *stepper) {
    const Table *table = stepper->builder->table;
    int n = table->n, size = stepper->size, unknowns = GAUSS_STAGES * size;
    bool left = stepper->builder->side == LEFT;
    double *matrix = memset(stepper->matrix, 0, (size_t)unknowns * unknowns * sizeof *matrix);
    for (int stage = 0; stage < GAUSS_STAGES; stage++) {
        for (int other = 0; other < GAUSS_STAGES; other++)
            for (int row = 0; row < size; row++)
                matrix[(other * size + row) * unknowns + stage * size + row] =
                    stepper->rule.inverse[stage][other];
        for (size_t i = 0; i < table->entry_count; i++) {
            Entry entry = table->entries[i];
            double value = stepper->values[stage * table->width + i];
            for (int part = 0; part * n < size && !entry.power; part++) {
                int column = stage * size + (left ? entry.row : entry.column) + part * n;
                int row =
                    stage * size + (left ? entry.column : entry.row) + (part != entry.imaginary ? n : 0);
                matrix[column * unknowns + row] -= part && entry.imaginary ? -value : value;
            }
        }
    }
    return !LAPACKE_dgetf2_work(LAPACK_COL_MAJOR, unknowns, unknowns, matrix, unknowns, stepper->pivots);
}

static inline void subtract_octet(double *restrict target, double factor, const double *restrict source) {
    AS_VECTOR
    for (int i = 0; i < OCTET; i++) target[i] -= factor * source[i];
}

/* LAPACK's solve takes the right-hand sides one by one, and is several times slower than taking each row of
 * all of them as one vector. */
VECTORISED static void solve_rows(int unknowns, const double *factors, const lapack_int *pivots,
                                  ptrdiff_t width, double *rows) {
    for (double *first = rows; first < rows + width; first += OCTET) {
        double known[OCTET];
        for (int i = 0; i < unknowns; i++) {
            memcpy(known, first + i * width, sizeof known);
            memmove(first + i * width, first + (pivots[i] - 1) * width, sizeof known);
            memcpy(first + (pivots[i] - 1) * width, known, sizeof known);
        }
        for (int j = 0; j < unknowns; j++) {
            memcpy(known, first + j * width, sizeof known);
            for (int i = j + 1; i < unknowns; i++)
                subtract_octet(first + i * width, factors[j * unknowns + i], known);
        }
        for (int j = unknowns - 1; j >= 0; j--) {
            double inverse = 1 / factors[j * unknowns + j];
            for (int column = 0; column < OCTET; column++)
                known[column] = first[j * width + column] *= inverse;
            for (int i = 0; i < j; i++) subtract_octet(first + i * width, factors[j * unknowns + i], known);
        }
    }
}

/* Finds one term of the stages and of the step from the terms before it. Returns the size of the step's. */
VECTORISED static double add_term(StiffStepper *stepper, int term) {
    const StageRule *rule = &stepper->rule;
    const Table *table = stepper->builder->table;
    ptrdiff_t block = (ptrdiff_t)stepper->size * stepper->width, all = GAUSS_STAGES * block;
    double *stages = memset(stepper->stages + term * all, 0, all * sizeof *stages),
           *series = memset(stepper->series + term * block, 0, block * sizeof *series), largest = 0;
    for (int stage = 0; stage < GAUSS_STAGES; stage++) {
        for (int i = 0; i < table->n && !term; i++)
            stages[stage * block + (ptrdiff_t)i * stepper->width + i] = rule->row_sum[stage];
        for (int power = 1; power <= table->degree && power <= term; power++)
            apply_power(stepper, stage, power, stages - power * all + stage * block, stages + stage * block);
    }
    solve_rows(GAUSS_STAGES * stepper->size, stepper->matrix, stepper->pivots, stepper->width, stages);
    for (int i = 0; i < table->n && !term; i++) series[i * stepper->width + i] = rule->start_weight;
    for (int stage = 0; stage < GAUSS_STAGES; stage++)
        for (ptrdiff_t i = 0; i < block; i++)
            series[i] += rule->end_weight[stage] * stages[stage * block + i];
    for (ptrdiff_t i = 0; i < block; i++)
        if (!(fabs(series[i]) <= largest)) largest = fabs(series[i]);
    return largest;
}

/* Returns the number of terms, or 0 if the series does not converge in time. */
static int form_series(StiffStepper *stepper, const Piece *piece, double distance, double h) {
    const PlanBuilder *builder = stepper->builder;
    const Table *table = builder->table;
    for (int stage = 0; stage < GAUSS_STAGES; stage++) {
        double *values = stepper->values + stage * table->width;
        table_at(table, piece, builder_x(builder, distance - stepper->rule.place[stage] * h), values);
        for (size_t i = 0; i < table->entry_count; i++) values[i] *= -h * builder->weights[i];
    }
    if (!factor_stages(stepper)) return 0;
    /* In a system of higher degree, whole runs of terms can vanish. */
    for (int term = 0, negligible = 0; term < MOST_TERMS; term++) {
        negligible =
            add_term(stepper, term) < STEP_FRACTION * builder_truncation(builder) ? negligible + 1 : 0;
        /* The kernels take the terms in pairs. */
        if (negligible > table->degree) return (term - negligible + 2) / 2 * 2;
    }
    return 0;
}

static evs_status write_step(const StiffStepper *stepper, int terms, Fault *fault) {
    int n = stepper->builder->table->n;
    double *coefficient;
    TRY(builder_add_stiff_step(stepper->builder, terms, &coefficient, fault));
    for (int row = 0; row < n; row++)
        for (int part = 0; part * n < stepper->size; part++)
            for (int term = terms - 1; term >= 0; term--, coefficient += n)
                memcpy(coefficient,
                       stepper->series +
                           ((ptrdiff_t)term * stepper->size + (ptrdiff_t)part * n + row) * stepper->width,
                       n * sizeof *coefficient);
    return EVS_OK;
}

/* The weighted entries in the middle of a cell. */
static void cell_entries(const PlanBuilder *builder, size_t cell, double *values) {
    const Table *table = builder->table;
    const double *middle = table->coefficients.at + ((cell + 1) * TABLE_TERMS - 1) * table->width;
    for (size_t i = 0; i < table->entry_count; i++) values[i] = middle[i] * builder->weights[i];
}

/* A cheap bound on the fastest rate at lambda = 0. */
static double rate_bound(const PlanBuilder *builder, size_t cell) {
    double values[TABLE_MAX_WIDTH], sums[MAX_ORDER] = {0}, largest = 0;
    cell_entries(builder, cell, values);
    for (size_t i = 0; i < builder->table->entry_count; i++) {
        Entry entry = builder->table->entries[i];
        if (!entry.power) largest = fmax(largest, sums[entry.row] += fabs(values[i]));
    }
    return largest;
}

static bool find_rates(StiffStepper *stepper, size_t cell) {
    const Table *table = stepper->builder->table;
    double values[TABLE_MAX_WIDTH];
    double complex matrices[(MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER], matrix[MAX_ORDER * MAX_ORDER];
    cell_entries(stepper->builder, cell, values);
    table_matrices(table, values, matrices);
    for (ptrdiff_t lambda = 0; lambda < 2; lambda++) {
        pencil_at(&(Pencil){table->n, 0, table->degree, matrices}, (double)lambda, matrix);
        double complex *rates = stepper->rates + lambda * table->n;
        if (!(table->is_complex ? eigenvalues(table->n, matrix, rates)
                                : real_eigenvalues(table->n, matrix, rates)))
            return false;
    }
    stepper->cell = cell;
    stepper->side = stepper->builder->side;
    return true;
}

/* The longest step, up to `h`, over which every mode is either resolved or may be passed over. `behind` and
 * `ahead` are the distances to where a layer may be. `fastest` gets the fastest rate. */
static double sound_length(const StiffStepper *stepper, double h, double behind, double ahead,
                           double *fastest) {
    double resolved = gauss_reach(STEP_FRACTION * stepper->builder->accuracy);
    for (bool shortened = true; shortened;) {
        shortened = false;
        for (int i = 0; i < 2 * stepper->builder->table->n; i++) {
            double complex rate = stepper->rates[i];
            double growth = fabs(creal(rate)), longest = resolved / cabs(rate);
            *fastest = fmax(*fastest, cabs(rate));
            if (h <= longest) continue;
            /* A mode that turns faster than it grows has no layer, but fills the whole line. */
            bool may_pass =
                growth >= fabs(cimag(rate)) && growth * behind >= LAYER && growth * h >= 2 * resolved;
            if (may_pass) longest = fmax(longest, ahead - LAYER / growth);
            shortened |= longest < h;
            h = fmin(h, longest);
        }
    }
    return h;
}

/* A step is a rational function of h times each rate. If a mode that is slow at lambda = 0 passes a pole of
 * that on the way to the rim, the series cannot converge. Returns the longest step, up to `h`, that has hope.
 */
static double hopeful_length(const StiffStepper *stepper, double h) {
    int n = stepper->builder->table->n;
    double sizes[2][MAX_ORDER];
    for (int i = 0; i < 2 * n; i++) sizes[i / n][i % n] = cabs(stepper->rates[i]);
    for (int lambda = 0; lambda < 2; lambda++) sorted_make(sizes[lambda], n);
    for (int i = 0; i < n; i++)
        if (h * sizes[0][i] < 1) h = fmin(h, SERIES_REACH / sizes[1][i]);
    return h;
}

evs_status stiff_step(StiffStepper *stepper, const Piece *piece, double *distance, bool *stepped,
                      Fault *fault) {
    PlanBuilder *builder = stepper->builder;
    const Table *table = builder->table;
    const double *breaks = table->x.at;
    bool left = builder->side == LEFT;
    /* A step stays in one cell, where the coefficients are smooth on its scale. */
    double x = builder_x(builder, *distance);
    size_t cell = sorted_cell(breaks, table->x.count - 1, left ? x : nextafter(x, 0));
    double stop = fmax(fabs(breaks[cell + left]), piece->stop), room = *distance - stop, fastest = 0;
    if (cell != stepper->cell || builder->side != stepper->side) {
        /* Eigenvalues cost as much as several explicit substeps, so the last ones serve until they are stale.
         */
        stepper->slow_length *= LENGTHENING;
        stepper->bound_fraction = fmin(1, LENGTHENING * stepper->bound_fraction);
        if (stepper->bound_fraction * rate_bound(builder, cell) * fmin(room, stepper->slow_length) <
                BREAK_EVEN ||
            !find_rates(stepper, cell)) {
            *distance = stop;
            return EVS_OK;
        }
    }
    double start = breaks[piece->first_cell + (left ? 0 : piece->cells)];
    bool from_infinity = !table->ends[builder->side].wall && start == breaks[left ? 0 : table->x.count - 1];
    double behind = from_infinity ? INFINITY : fabs(start) - *distance;
    double h = sound_length(stepper, room, behind, *distance - piece->stop, &fastest);
    stepper->slow_length = sound_length(stepper, *distance, INFINITY, INFINITY, &fastest);
    stepper->bound_fraction = fastest / rate_bound(builder, cell);
    double hopeful = hopeful_length(stepper, h);
    if (hopeful < h && hopeful * fastest < BREAK_EVEN) stepper->slow_length = h = hopeful;
    h = fmin(h, stepper->series_fraction * stepper->slow_length);
    for (; h * fastest >= BREAK_EVEN; h *= SHORTENING) {
        TRY(fault_poll(fault));
        TRY(make_room(stepper, fault));
        /* Equal steps to the end of the cell, so that no sliver is left. */
        double count = ceil(room / h), length = room / count;
        int terms = form_series(stepper, piece, *distance, length);
        if (!terms) {
            h = length;
            stepper->series_fraction = SHORTENING * length / stepper->slow_length;
            continue;
        }
        stepper->series_fraction = fmin(1, LENGTHENING * stepper->series_fraction);
        *distance = count == 1 ? stop : *distance - length;
        builder->plan->grown_length[builder->side] -= length;
        *stepped = true;
        return write_step(stepper, terms, fault);
    }
    /* Within the cell, all that changes is that a layer behind dies away. */
    *distance = fmax(stop, nextafter(*distance - fmax(behind, LAYER / fastest), 0));
    return EVS_OK;
}
