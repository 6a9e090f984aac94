#include "evans/planner.h"

#include "tableau.h"

#include <math.h>
#include <string.h>

/* Shares of the accuracy. The Runge-Kutta estimate is of lower order than the step, so it overstates. */
static const double CUT_SHARE = 0.1, SUBSTEP_SHARE = 0.02, SPAN_SHARE = 0.5, TRUNCATION_SHARE = 0.2;
/* How far a step's matrix may outgrow the weakest mode that it carries. Rounding is amplified as much. */
static const double MAX_SPREAD = 5e3;
enum { MAX_COEFFICIENTS = 1 << 26, MAX_SUBSTEPS = 4000000 };

typedef struct {
    double *probes, *series;
    double growth[MAX_ORDER][PROBES]; /* squared, since the step began */
    double magnitude[BLOCK];          /* of each term of the series */
    double weakest, spread, tail;     /* the last two are relative to what is allowed */
} State;

typedef struct {
    const Table *table;
    const Simd *simd;
    Plan *plan;
    double accuracy;
    int rows, probe_blocks; /* rows of a column of the series; a complex one has its imaginary part below */
    /* A block of the series holds `packing` columns, interleaved, of BLOCK / packing terms each. */
    int side, packing;
    Stencil probe, series;
    Term *terms;
    double *values, *weights; /* [stage][values, then their negatives]; and radius^power for each entry */
    /* The middle of the carried modes' growth rates. Subtracting it halves what the substeps must resolve. */
    double shift;
    double *errors, gain[MAX_ORDER][PROBES]; /* of the probes, in the last substep; the gain is squared */
    State now, next;
    Numbers coefficients;
    LIST(int) term_counts;
} Planner;

static void planner_release(Planner *planner) {
    void *blocks[] = {planner->errors,        planner->terms,       planner->values,
                      planner->weights,       planner->now.probes,  planner->now.series,
                      planner->next.probes,   planner->next.series, planner->coefficients.at,
                      planner->term_counts.at};
    for (size_t i = 0; i < LENGTH(blocks); i++) free(blocks[i]);
}

void planner_free(Plan *plan) {
    free((void *)plan->terms);
    free((void *)plan->coefficients);
    *plan = (Plan){0};
}

Plan planner_outline(const Table *table, int k, double radius, double accuracy) {
    Plan plan = {.n = table->n, .k = k, .is_complex = table->is_complex, .radius = radius, .far = table->far};
    for (int side = 0; side < SIDES; side++)
        plan.length[side] = fabs(table_cut(table, side, radius, CUT_SHARE * accuracy));
    if (plan.far.kind == FAR_VISCOUS)
        plan.doublings = (int)fmax(0, ceil(log2(8 * radius / plan.far.slow_range)));
    return plan;
}

static size_t at(int row, int column) {
    return (size_t)row * BLOCK_STRIDE + BLOCK_LEAD + column;
}

/* The left side uses the transpose. In a series, lambda shifts the terms; for probes, which have no packing,
 * it selects a copy. */
static void lay_stencil(Stencil *stencil, Term *terms, const Table *table, int side, int packing) {
    bool for_probes = !packing;
    int n = table->n, count = 0;
    stencil->rows = for_probes || table->is_complex ? 2 * n : n;
    stencil->degree = for_probes ? table->degree : 0;
    stencil->terms = terms;
    for (int row = 0; row < stencil->rows; row++) {
        stencil->start[row] = count;
        bool imaginary = row >= n;
        for (size_t i = 0; i < table->entry_count; i++) {
            Entry entry = table->entries[i];
            if ((side == LEFT ? entry.column : entry.row) != row % n) continue;
            int source = (side == LEFT ? entry.row : entry.column) + (imaginary != entry.imaginary ? n : 0);
            int offset = for_probes ? (int)at(entry.power * 2 * n + source, 0)
                                    : (int)at(source, 0) - entry.power * packing;
            terms[count++] = (Term){offset, (int)(i + (entry.imaginary && !imaginary ? table->width : 0))};
        }
    }
    stencil->start[stencil->rows] = count;
}

/* The probes lie where errors are largest. A far field in closed form serves the right half-plane alone. */
static void place_probes(Stencil *stencil, const Table *table) {
    static const double HALF_PLANE[PROBES][2] = {{1, 0},      {1, 0.125},  {1, 0.2},     {1, 0.25},
                                                 {0.5, 0.25}, {0.2, 0.25}, {0.05, 0.25}, {0.01, 0.1}};
    for (int column = 0; column < BLOCK; column++) {
        int probe = column % PROBES;
        double size = HALF_PLANE[probe][0], turn = HALF_PLANE[probe][1];
        if (table->far.kind == FAR_GIVEN) {
            size = probe + 1 < PROBES ? 1 : 0.05;
            turn = probe + 1 < PROBES ? probe / (table->is_complex ? 7.0 : 12.0) : 0.1;
        }
        stencil->re[column] = size * cos(2 * M_PI * turn);
        stencil->im[column] = size * sin(2 * M_PI * turn);
    }
}

static size_t series_at(const Planner *planner, int row, int column, int term) {
    return at(column / planner->packing * planner->rows + row,
              term * planner->packing + column % planner->packing);
}

static int series_blocks(const Planner *planner) {
    return (planner->table->n + planner->packing - 1) / planner->packing;
}

/* Packs as many columns as leave room for two terms more than the last step needed. */
static void begin_step(Planner *planner, int last_terms) {
    const Table *table = planner->table;
    planner->packing = 3;
    while (planner->packing > 1 && (BLOCK / planner->packing < last_terms + 2 * table->degree ||
                                    planner->packing * table->degree > BLOCK_LEAD))
        planner->packing--;
    lay_stencil(&planner->series, planner->terms + 2 * table->entry_count, table, planner->side,
                planner->packing);
    State *state = &planner->now;
    int n = table->n;
    memset(state->series, 0, at(series_blocks(planner) * planner->rows, -BLOCK_LEAD) * sizeof(double));
    for (int column = 0; column < n; column++) state->series[series_at(planner, column, column, 0)] = 1;
    for (int column = 0; column < MAX_ORDER; column++)
        for (int probe = 0; probe < PROBES; probe++) state->growth[column][probe] = 1;
}

/* Any frame in general position turns to the dominant subspace, which is the one that the kernels carry. */
static void begin_side(Planner *planner, int side) {
    const Table *table = planner->table;
    lay_stencil(&planner->probe, planner->terms, table, side, 0);
    planner->side = side;
    for (int row = 0; row < planner->probe_blocks * 2 * table->n; row++)
        for (int column = 0; column < BLOCK; column++) {
            int index = 1 + row * COLUMNS_PER_BLOCK + column / PROBES;
            bool used = row / (2 * table->n) * COLUMNS_PER_BLOCK + column / PROBES < planner->plan->k;
            planner->now.probes[at(row, column)] = used ? sin(index * index) : 0;
        }
    planner->simd->normalise(table->n, planner->plan->k, planner->now.probes, planner->errors, false,
                             planner->gain);
    planner->shift = 0;
    begin_step(planner, BLOCK);
}

/* Both sides solve Y' = -G Y, or its transpose, in the distance travelled. */
static void sample_stages(Planner *planner, double x, double dx) {
    const Table *table = planner->table;
    size_t width = table->width;
    planner->probe.diagonal = planner->series.diagonal = -fabs(dx) * planner->shift;
    for (int stage = 0; stage < STAGES; stage++) {
        double t, *values = planner->values + 2 * width * stage;
        const double *coefficients = table_locate(table, x + STAGE_TIME[stage] * dx, &t);
        planner->simd->horner(coefficients, TABLE_TERMS, width, t, values);
        for (size_t i = 0; i < width; i++) values[i] *= -fabs(dx) * planner->weights[i];
        for (size_t i = 0; i < width && table->is_complex; i++) values[width + i] = -values[i];
    }
}

/* Returns the error, relative to what is allowed. */
static double advance_probes(Planner *planner, int substep) {
    for (int block = 0; block < planner->probe_blocks; block++) {
        size_t offset = at(block * planner->probe.rows, -BLOCK_LEAD);
        planner->simd->step(&planner->probe, planner->values, 2 * planner->table->width,
                            planner->now.probes + offset, planner->next.probes + offset,
                            planner->errors + offset);
    }
    double squared = planner->simd->normalise(planner->table->n, planner->plan->k, planner->next.probes,
                                              planner->errors, planner->plan->zeros_only, planner->gain);
    /* Errors in the radius add up, so their allowance shrinks along a long march. Those in the span mostly
     * die out. */
    double share = planner->plan->zeros_only ? SPAN_SHARE : SUBSTEP_SHARE / (1 + substep / 100.0);
    return sqrt(squared) / fmax(share * planner->accuracy, 1e-15);
}

static double allowed_truncation(const Planner *planner, const State *state) {
    return fmax(TRUNCATION_SHARE * planner->accuracy, 1e-15) * state->weakest;
}

static void advance_series(Planner *planner) {
    State *next = &planner->next;
    int k = planner->plan->k, terms = BLOCK / planner->packing;
    for (int block = 0; block < series_blocks(planner); block++) {
        size_t offset = at(block * planner->rows, -BLOCK_LEAD);
        planner->simd->step(&planner->series, planner->values, 2 * planner->table->width,
                            planner->now.series + offset, next->series + offset, NULL);
    }
    double largest[BLOCK];
    planner->simd->magnitudes(next->series, series_blocks(planner) * planner->rows, largest);
    for (int term = 0, i = 0; term < terms; term++) {
        next->magnitude[term] = 0;
        for (int column = 0; column < planner->packing; column++, i++)
            next->magnitude[term] = largest[i] > next->magnitude[term] ? largest[i] : next->magnitude[term];
    }
    double least = INFINITY, total = 0, tail = 0;
    for (int column = 0; column < k; column++)
        for (int probe = 0; probe < PROBES; probe++) {
            next->growth[column][probe] = planner->now.growth[column][probe] * planner->gain[column][probe];
            least = next->growth[column][probe] < least ? next->growth[column][probe] : least;
        }
    for (int term = 0; term < terms; term++) total += next->magnitude[term];
    /* In a system of higher degree, whole runs of terms can vanish. */
    for (int term = terms - planner->table->degree; term < terms; term++) tail += next->magnitude[term];
    next->weakest = sqrt(least);
    /* A common growth of all modes is harmless until a product of k squares could overflow. */
    next->spread = fmax(total / (next->weakest * fmin(MAX_SPREAD, fmax(30, 1e12 * planner->accuracy))),
                        fmax(next->weakest, 1 / next->weakest) / 1e100);
    next->tail = (tail + 0.1 * next->magnitude[terms - 1 - planner->table->degree]) /
                 allowed_truncation(planner, next);
}

static evs_status end_step(Planner *planner, Fault *fault) {
    const State *state = &planner->now;
    int n = planner->table->n, terms = BLOCK / planner->packing, parts = planner->rows / n;
    for (double dropped = 0; terms > 2; terms -= 2) {
        dropped += state->magnitude[terms - 1] + state->magnitude[terms - 2];
        if (dropped > allowed_truncation(planner, state) / 4) break;
    }
    Numbers *list = &planner->coefficients;
    if (list->count > MAX_COEFFICIENTS)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the table for |lambda| up to %.3g would pass 512 MB; try a smaller region",
                    planner->plan->radius);
    RESERVE(*list, list->count + (size_t)terms * n * planner->rows, fault);
    PUSH(planner->term_counts, terms, fault);
    double scale = 1 / state->weakest;
    for (int row = 0; row < n; row++)
        for (int part = 0; part < parts; part++)
            for (int term = terms - 1; term >= 0; term--)
                for (int column = 0; column < n; column++)
                    list->at[list->count++] =
                        scale * state->series[series_at(planner, part * n + row, column, term)];
    planner->plan->log_scale += planner->plan->k * log(state->weakest);
    planner->plan->steps[planner->side]++;
    begin_step(planner, terms);
    return EVS_OK;
}

/* Books the shift of the substep just taken, and centres it for the next. */
static void update_shift(Planner *planner, double h) {
    double least = INFINITY, most = 0;
    for (int column = 0; column < planner->plan->k; column++)
        for (int probe = 0; probe < PROBES; probe++) {
            double growth = planner->gain[column][probe];
            least = growth < least ? growth : least;
            most = growth > most ? growth : most;
        }
    planner->plan->log_scale += planner->plan->k * planner->shift * h;
    planner->shift += log(least * most) / (4 * h);
}

static evs_status plan_side(Planner *planner, int side, Fault *fault) {
    begin_side(planner, side);
    double left = planner->plan->length[side], direction = side == LEFT ? 1 : -1;
    double h = 1e-3 * left, spanned = 0, ceiling = INFINITY;
    for (int substep = 0; left > 0; substep++) {
        TRY(fault_poll(fault));
        h = fmin(fmin(h, ceiling), table_reach(planner->table, -direction * left));
        if (substep == MAX_SUBSTEPS || !(h > 1e-15 * left))
            return FAIL(fault, EVS_UNRESOLVED,
                        "the eigenvalue problem is too stiff near x = %g for |lambda| up to %.3g",
                        -direction * left, planner->plan->radius);
        if (h > 0.99 * left) h = left;
        sample_stages(planner, -direction * left, direction * h);
        double error = advance_probes(planner, substep),
               change = fmin(fmax(0.85 * pow(error, -0.125), 0.1), 3);
        if (error > 1) {
            h *= change;
            continue;
        }
        advance_series(planner);
        if (!(planner->next.spread <= 1 && planner->next.tail <= 1)) {
            if (spanned > 0)
                TRY(end_step(planner, fault));
            else if (planner->packing > 1 && planner->next.tail > 1)
                begin_step(planner, BLOCK);
            else
                ceiling = 0.7 * h;
            spanned = 0;
            continue;
        }
        if (!planner->plan->zeros_only) update_shift(planner, h);
        State accepted = planner->next;
        double widening = spanned > 0 ? accepted.spread / planner->now.spread : 1;
        planner->next = planner->now;
        planner->now = accepted;
        left -= h;
        spanned += h;
        h *= change;
        ceiling *= 1.02;
        /* Foresee the end of the step, to save computing a substep that will not fit. */
        if (left == 0 || accepted.spread * widening > 1 ||
            accepted.tail * pow(1 + fmin(h, ceiling) / spanned, 0.8 * BLOCK / planner->packing) > 1) {
            TRY(end_step(planner, fault));
            spanned = 0;
        }
    }
    return EVS_OK;
}

evs_status planner_fill(Plan *plan, const Table *table, double accuracy, const Simd *simd, Fault *fault) {
    int n = table->n;
    SCOPED_BY(planner_release)
    Planner planner = {.table = table,
                       .simd = simd,
                       .plan = plan,
                       .accuracy = accuracy,
                       .rows = table->is_complex ? 2 * n : n,
                       .probe_blocks = (plan->k + COLUMNS_PER_BLOCK - 1) / COLUMNS_PER_BLOCK};
    NEW(planner.terms, 4 * table->entry_count, fault);
    NEW(planner.values, 2 * table->width * STAGES, fault);
    NEW(planner.weights, table->width, fault);
    NEW(planner.errors, (size_t)2 * ERROR_STRIDE, fault);
    for (int which = 0; which < 2; which++) {
        State *state = which ? &planner.next : &planner.now;
        NEW(state->probes, at(planner.probe_blocks * 2 * n, 0), fault);
        NEW(state->series, at(n * planner.rows, 0), fault);
    }
    for (size_t i = 0; i < table->entry_count; i++)
        planner.weights[i] = pow(plan->radius, table->entries[i].power);
    place_probes(&planner.probe, table);
    RESERVE(planner.coefficients, 1, fault);
    RESERVE(planner.term_counts, 1, fault);
    for (int side = 0; side < SIDES; side++) {
        plan->first_coefficient[side] = planner.coefficients.count;
        TRY(plan_side(&planner, side, fault));
    }
    plan->coefficient_count = planner.coefficients.count;
    plan->coefficients = planner.coefficients.at;
    plan->terms = planner.term_counts.at;
    planner.coefficients.at = NULL;
    planner.term_counts.at = NULL;
    return EVS_OK;
}
