/* The series of a step's transfer matrix by explicit substeps. kernels/series.h has the inner loops. */
#include "evans/explicit_step.h"

#include "tableau.h"

#include <math.h>
#include <string.h>

/* A substep's share of the accuracy, when the frames' radii matter and when only their spans do. The
 * Runge-Kutta estimate is of lower order than the step, so it overstates. */
static const double RADIUS_SHARE = 0.02, SPAN_SHARE = 0.5;
/* Errors in the radius add up, so their share has halved after this many substeps. Those in the span mostly
 * die out. */
static const double HALVING_SUBSTEPS = 100;
static const double ROUNDING = 1e-15;
/* How far a step's matrix may outgrow the weakest mode that it carries. Rounding is amplified as much, so
 * tight accuracies allow less, but never so little that each substep becomes a step. */
static const double MOST_SPREAD = 5e3, LEAST_SPREAD = 30, SPREAD_PER_ACCURACY = 1e12;
/* A common growth of all modes is harmless until a product of their squares could overflow. */
static const double MOST_GROWTH = 1e100;
/* The usual control of an eighth-order step: aim a little short, and change by bounded factors. */
static const double SAFETY = 0.85, MOST_SHRINKING = 0.1, MOST_LENGTHENING = 3, FIRST_SUBSTEP = 1e-3;
/* A single substep that does not fit in a step sets a ceiling this much lower, which then slowly lifts. */
static const double CEILING_DROP = 0.7, CEILING_LIFT = 1.02;
/* A substep that leaves less than a hundredth of the way takes that too. */
static const double NEARLY_ALL = 0.99;
/* The series' tail grows with the step's length to about this share of its number of terms. */
static const double TAIL_POWER = 0.8;
/* More substeps than this would take over ten seconds. */
enum { MAX_SUBSTEPS = 1500000 };

/* The probes and the series, at the end of some substep. */
typedef struct {
    double *probes, *series;
    double growth[MAX_ORDER][PROBES]; /* of each column of each probe since the step began, squared */
    double magnitude[BLOCK];          /* of each term of the series */
    double weakest;                   /* the least growth */
    double spread, tail;              /* relative to what a step allows, so that at most 1 fits */
} State;

struct ExplicitStepper {
    Draft *draft;
    const Simd *simd;
    int rows;         /* in a column of the series; a complex one has its imaginary part below */
    int probe_blocks; /* that the k columns of the probes fill */
    int packing;      /* a block of the series interleaves this many columns, of BLOCK / packing terms each */
    Stencil probe_stencil, series_stencil;
    Term *terms;    /* of both stencils */
    double *values; /* of the entries in the current substep: [stage][values, then their negatives] */
    /* The middle of the carried modes' growth rates. Subtracting it halves what the substeps must resolve. */
    double shift;
    double *errors, gain[MAX_ORDER][PROBES]; /* of the probes in the last substep; the gain is squared */
    State now, next;
    double substep, ceiling; /* the length to try next, and a limit on it */
    int substep_count;       /* on this side */
};

void explicit_free(ExplicitStepper **handle) {
    ExplicitStepper *stepper = *handle;
    if (!stepper) return;
    void *blocks[] = {stepper->errors,     stepper->terms,       stepper->values,      stepper->now.probes,
                      stepper->now.series, stepper->next.probes, stepper->next.series, stepper};
    for (size_t i = 0; i < LENGTH(blocks); i++) free(blocks[i]);
}

/* Blocks are stacked, so a row's number counts on through all of them. */
static size_t row_start(int row) {
    return (size_t)row * BLOCK_STRIDE;
}

static size_t block_index(int row, int column) {
    return row_start(row) + BLOCK_LEAD + column;
}

static size_t series_index(const ExplicitStepper *stepper, int row, int column, int term) {
    return block_index(column / stepper->packing * stepper->rows + row,
                       term * stepper->packing + column % stepper->packing);
}

static int series_blocks(const ExplicitStepper *stepper) {
    return (stepper->draft->table->n + stepper->packing - 1) / stepper->packing;
}

/* Lists, for each row of -G, what it multiplies. In a series, a power of lambda shifts the terms. For the
 * probes, which have no packing, it selects a copy of the frame that is multiplied by that power. */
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
            int offset = for_probes ? (int)block_index(entry.power * 2 * n + source, 0)
                                    : (int)block_index(source, 0) - entry.power * packing;
            bool negated = entry.imaginary && !imaginary; /* i times i */
            terms[count++] = (Term){offset, (int)(i + (negated ? table->width : 0))};
        }
    }
    stencil->start[stencil->rows] = count;
}

/* The probes lie where errors are largest: on the rim of the unit disc, and near the origin. A far field in
 * closed form serves the right half-plane alone, where the imaginary axis is hardest. */
static void place_probes(Stencil *stencil, const Table *table) {
    static const struct {
        double size, turn;
    } HALF_PLANE[PROBES] = {{1, 0},      {1, 0.125},  {1, 0.2},     {1, 0.25},
                            {0.5, 0.25}, {0.2, 0.25}, {0.05, 0.25}, {0.01, 0.1}},
      INNER = {0.05, 0.1};
    /* Seven go around the whole rim, or around its upper half if the table is real. */
    double spacing = table->is_complex ? 1.0 / (PROBES - 1) : 0.5 / (PROBES - 2);
    for (int column = 0; column < BLOCK; column++) {
        int probe = column % PROBES;
        double size = HALF_PLANE[probe].size, turn = HALF_PLANE[probe].turn;
        if (table->far.kind == FAR_GIVEN) {
            size = probe + 1 < PROBES ? 1 : INNER.size;
            turn = probe + 1 < PROBES ? probe * spacing : INNER.turn;
        }
        stencil->re[column] = size * cos(2 * M_PI * turn);
        stencil->im[column] = size * sin(2 * M_PI * turn);
    }
}

evs_status explicit_create(Draft *draft, const Simd *simd, ExplicitStepper **made, Fault *fault) {
    const Table *table = draft->table;
    NEW(*made, 1, fault);
    ExplicitStepper *stepper = *made;
    stepper->draft = draft;
    stepper->simd = simd;
    stepper->rows = draft_parts(draft) * table->n;
    stepper->probe_blocks = (draft->plan->k + COLUMNS_PER_BLOCK - 1) / COLUMNS_PER_BLOCK;
    NEW(stepper->terms, 4 * table->entry_count, fault);
    NEW(stepper->values, 2 * table->width * STAGES, fault);
    NEW(stepper->errors, 2 * row_start(stepper->probe_blocks * 2 * table->n), fault);
    for (int which = 0; which < 2; which++) {
        State *state = which ? &stepper->next : &stepper->now;
        NEW(state->probes, block_index(stepper->probe_blocks * 2 * table->n, 0), fault);
        NEW(state->series, block_index(table->n * stepper->rows, 0), fault);
    }
    place_probes(&stepper->probe_stencil, table);
    return EVS_OK;
}

/* Resets the series to the identity. It packs as many columns as leave room for two powers of lambda more
 * than the last step needed. */
static void begin_step(ExplicitStepper *stepper, int last_terms) {
    enum { MOST_PACKING = 3 };
    const Table *table = stepper->draft->table;
    stepper->packing = MOST_PACKING;
    while (stepper->packing > 1 && (BLOCK / stepper->packing < last_terms + 2 * table->degree ||
                                    stepper->packing * table->degree > BLOCK_LEAD))
        stepper->packing--;
    lay_stencil(&stepper->series_stencil, stepper->terms + 2 * table->entry_count, table,
                stepper->draft->side, stepper->packing);
    State *state = &stepper->now;
    memset(state->series, 0, row_start(series_blocks(stepper) * stepper->rows) * sizeof(double));
    for (int column = 0; column < table->n; column++)
        state->series[series_index(stepper, column, column, 0)] = 1;
    for (int column = 0; column < stepper->draft->plan->k; column++)
        for (int probe = 0; probe < PROBES; probe++) state->growth[column][probe] = 1;
}

/* Where the second of the probes' two error estimates lies, after the first. */
static size_t error_stride(const ExplicitStepper *stepper) {
    return row_start(stepper->probe_blocks * stepper->probe_stencil.rows);
}

/* Any frame in general position turns to the dominant subspace, which is the one that the kernels carry. */
void explicit_begin_side(ExplicitStepper *stepper) {
    const Draft *draft = stepper->draft;
    int n = draft->table->n, k = draft->plan->k;
    lay_stencil(&stepper->probe_stencil, stepper->terms, draft->table, draft->side, 0);
    for (int row = 0; row < stepper->probe_blocks * 2 * n; row++)
        for (int column = 0; column < BLOCK; column++) {
            int index = 1 + row * COLUMNS_PER_BLOCK + column / PROBES;
            bool used = row / (2 * n) * COLUMNS_PER_BLOCK + column / PROBES < k;
            stepper->now.probes[block_index(row, column)] = used ? sin(index * index) : 0;
        }
    stepper->simd->normalise(n, k, stepper->now.probes, stepper->errors, error_stride(stepper), false,
                             stepper->gain);
    stepper->shift = 0;
    stepper->substep = FIRST_SUBSTEP * draft->plan->length[draft->side];
    stepper->ceiling = INFINITY;
    stepper->substep_count = 0;
    begin_step(stepper, BLOCK);
}

/* The entries of -h G at each stage of a substep of length h. */
static void sample_stages(ExplicitStepper *stepper, const Piece *piece, double distance, double h) {
    const Draft *draft = stepper->draft;
    size_t width = draft->table->width;
    stepper->probe_stencil.diagonal = stepper->series_stencil.diagonal = -h * stepper->shift;
    for (int stage = 0; stage < STAGES; stage++) {
        double t, *values = stepper->values + 2 * width * stage;
        const double *coefficients =
            table_locate(draft->table, piece, draft_x(draft, distance - STAGE_TIME[stage] * h), &t);
        stepper->simd->horner(coefficients, TABLE_TERMS, width, t, values);
        for (size_t i = 0; i < width; i++) values[i] *= -h * draft->weights[i];
        for (size_t i = 0; i < width && draft->table->is_complex; i++) values[width + i] = -values[i];
    }
}

/* Returns the probes' error, relative to what is allowed. */
static double advance_probes(ExplicitStepper *stepper) {
    const Draft *draft = stepper->draft;
    const Plan *plan = draft->plan;
    for (int block = 0; block < stepper->probe_blocks; block++) {
        size_t offset = row_start(block * stepper->probe_stencil.rows);
        stepper->simd->step(&stepper->probe_stencil, stepper->values, 2 * draft->table->width,
                            stepper->now.probes + offset, stepper->next.probes + offset,
                            stepper->errors + offset, error_stride(stepper));
    }
    double squared = stepper->simd->normalise(plan->n, plan->k, stepper->next.probes, stepper->errors,
                                              error_stride(stepper), plan->zeros_only, stepper->gain);
    /* Beside a slow mode the others only turn, so there errors in the span add up too. */
    double share = plan->zeros_only && !draft->table->has_slow_mode
                       ? SPAN_SHARE
                       : RADIUS_SHARE / (1 + stepper->substep_count / HALVING_SUBSTEPS);
    return sqrt(squared) / fmax(share * draft->accuracy, ROUNDING);
}

/* Takes the series through the substep that the probes have passed, and judges whether it still fits. */
static void advance_series(ExplicitStepper *stepper) {
    const Draft *draft = stepper->draft;
    State *next = &stepper->next;
    int terms = BLOCK / stepper->packing, degree = draft->table->degree;
    for (int block = 0; block < series_blocks(stepper); block++) {
        size_t offset = row_start(block * stepper->rows);
        stepper->simd->step(&stepper->series_stencil, stepper->values, 2 * draft->table->width,
                            stepper->now.series + offset, next->series + offset, NULL, 0);
    }
    double largest[BLOCK], least_growth = INFINITY, total = 0, tail = 0;
    stepper->simd->magnitudes(next->series, series_blocks(stepper) * stepper->rows, largest);
    for (int term = 0, i = 0; term < terms; term++) {
        next->magnitude[term] = 0;
        for (int column = 0; column < stepper->packing; column++, i++)
            next->magnitude[term] = largest[i] > next->magnitude[term] ? largest[i] : next->magnitude[term];
        total += next->magnitude[term];
    }
    for (int column = 0; column < draft->plan->k; column++)
        for (int probe = 0; probe < PROBES; probe++) {
            double growth = stepper->now.growth[column][probe] * stepper->gain[column][probe];
            next->growth[column][probe] = growth;
            least_growth = growth < least_growth ? growth : least_growth;
        }
    /* In a system of higher degree, whole runs of terms can vanish. The term before the run counts a tenth,
     * in case the last ones are small by chance. */
    for (int term = terms - degree; term < terms; term++) tail += next->magnitude[term];
    tail += next->magnitude[terms - 1 - degree] / 10;
    next->weakest = sqrt(least_growth);
    double allowed_spread = fmin(MOST_SPREAD, fmax(LEAST_SPREAD, SPREAD_PER_ACCURACY * draft->accuracy));
    next->spread =
        fmax(total / (next->weakest * allowed_spread), fmax(next->weakest, 1 / next->weakest) / MOST_GROWTH);
    next->tail = tail / (draft_truncation(draft) * next->weakest);
}

/* Writes the series into the plan, scaled so that its weakest mode keeps its size. */
static evs_status end_step(ExplicitStepper *stepper, Fault *fault) {
    Draft *draft = stepper->draft;
    const State *state = &stepper->now;
    int n = draft->table->n, terms = BLOCK / stepper->packing;
    /* Terms go in pairs, as the kernels take them, while they stay within a quarter of the allowance. */
    for (double dropped = 0; terms > 2; terms -= 2) {
        dropped += state->magnitude[terms - 1] + state->magnitude[terms - 2];
        if (dropped > draft_truncation(draft) * state->weakest / 4) break;
    }
    double *coefficient, scale = 1 / state->weakest;
    TRY(draft_add_step(draft, terms, &coefficient, fault));
    for (int row = 0; row < n; row++)
        for (int part = 0; part < draft_parts(draft); part++)
            for (int term = terms - 1; term >= 0; term--)
                for (int column = 0; column < n; column++)
                    *coefficient++ =
                        scale * state->series[series_index(stepper, part * n + row, column, term)];
    draft->plan->log_scale += draft->plan->k * log(state->weakest);
    begin_step(stepper, terms);
    return EVS_OK;
}

/* Books the shift of the substep just taken, and centres it for the next. */
static void update_shift(ExplicitStepper *stepper, double h) {
    Plan *plan = stepper->draft->plan;
    double least = INFINITY, most = 0;
    for (int column = 0; column < plan->k; column++)
        for (int probe = 0; probe < PROBES; probe++) {
            double growth = stepper->gain[column][probe];
            least = growth < least ? growth : least;
            most = growth > most ? growth : most;
        }
    plan->log_scale += plan->k * stepper->shift * h;
    stepper->shift += log(least * most) / (4 * h);
}

/* Shortens the substep until the probes pass it. `h` gets its length, and the stepper the next one's. */
static evs_status find_substep(ExplicitStepper *stepper, const Piece *piece, double distance, double *h,
                               Fault *fault) {
    const Draft *draft = stepper->draft;
    double room = distance - piece->stop, x = draft_x(draft, distance);
    for (double error = INFINITY; error > 1; stepper->substep_count++) {
        TRY(fault_poll(fault));
        *h = fmin(fmin(stepper->substep, stepper->ceiling), table_reach(draft->table, x));
        if (stepper->substep_count >= MAX_SUBSTEPS || !(*h > ROUNDING * distance))
            return FAIL(fault, EVS_UNRESOLVED,
                        "the eigenvalue problem is too stiff near x = %g for |lambda| up to %.3g",
                        x + draft->table->origin, draft->plan->radius);
        bool last = *h > NEARLY_ALL * room;
        double wanted = *h;
        if (last) *h = room;
        sample_stages(stepper, piece, distance, *h);
        error = advance_probes(stepper);
        stepper->substep = *h * fmin(fmax(SAFETY * pow(error, -1.0 / 8), MOST_SHRINKING), MOST_LENGTHENING);
        /* A sliver at the end of a piece says nothing about the next piece. */
        if (last && error <= 1) stepper->substep = fmax(stepper->substep, wanted);
    }
    return EVS_OK;
}

evs_status explicit_step(ExplicitStepper *stepper, const Piece *piece, double *distance, Fault *fault) {
    for (double spanned = 0;;) {
        double h = 0;
        TRY(find_substep(stepper, piece, *distance, &h, fault));
        advance_series(stepper);
        State reached = stepper->next;
        if (!(reached.spread <= 1 && reached.tail <= 1)) {
            stepper->substep = h;
            if (spanned > 0) return end_step(stepper, fault);
            /* Not even one substep fits: make room for more terms, or else shorten it. */
            if (stepper->packing > 1 && reached.tail > 1)
                begin_step(stepper, BLOCK);
            else
                stepper->ceiling = CEILING_DROP * h;
            continue;
        }
        if (!stepper->draft->plan->zeros_only) update_shift(stepper, h);
        double widening = spanned > 0 ? reached.spread / stepper->now.spread : 1;
        stepper->next = stepper->now;
        stepper->now = reached;
        *distance = h == *distance - piece->stop ? piece->stop : *distance - h;
        spanned += h;
        stepper->ceiling *= CEILING_LIFT;
        /* Foresee the end of the step, to save computing a substep that will not fit. */
        double lengthening = 1 + fmin(stepper->substep, stepper->ceiling) / spanned;
        if (*distance == piece->stop || reached.spread * widening > 1 ||
            reached.tail * pow(lengthening, TAIL_POWER * BLOCK / stepper->packing) > 1)
            return end_step(stepper, fault);
    }
}
