/* Sets a propagation's tolerances, probes, stencil and work space. kernels/propagator/construct.h has the
 * method. */
#include "plan/explicit_step.h"

#include <math.h>

/* A substep's fraction of the accuracy, when the frames' radii matter and when only their spans do. The
 * Runge-Kutta estimate is of lower order than the step, so it overstates. */
static const double RADIUS_FRACTION = 0.02, SPAN_FRACTION = 0.5;
/* Errors in the radius add up, so their share has halved after this many substeps. Those in the span mostly
 * die out. */
static const double HALVING_SUBSTEPS = 100;
/* How far a step's matrix may outgrow the weakest mode that it carries. Rounding is amplified as much, so
 * tight accuracies allow less, but never so little that each substep becomes a step. */
static const double MOST_SPREAD = 5e3, LEAST_SPREAD = 30, SPREAD_PER_ACCURACY = 1e12;
/* On the CPU, one call's output stays in the cache, and an interrupt is seen between calls. */
enum { STEPS_PER_CALL = 8, ATTEMPTS_PER_CALL = 200 };
/* The numbers in a cache line, on which every array starts. */
enum { LINE = 8 };

static int round_up(int count, int unit) {
    return (count + unit - 1) / unit * unit;
}

static int claim(WorkLayout *layout, int count) {
    int start = layout->size;
    layout->size += round_up(count, LINE);
    return start;
}

static WorkLayout lay_out_work(const Propagation *propagation, int substep_terms) {
    int n = propagation->n, stride = (n + 1) % LINE ? n : n + 1, rows = propagate_rows(propagation);
    int lead = round_up(propagation->degree * stride, LINE);
    WorkLayout layout = {stride,
                         {lead, (lead + round_up(substep_terms * stride, ROW_PADDING)) |
                                    LINE /* an odd number of lines spreads over the cache */},
                         {ROW_PADDING, ROW_PADDING + SERIES_TERMS * stride},
                         .value_count = 2 * propagation->width + LINE};
    layout.slopes = claim(&layout, round_up(substep_terms * stride, ROW_PADDING) * STAGES * rows);
    layout.substep_series = claim(&layout, SUBSTEP_SLOTS * rows * layout.substep.pitch);
    layout.step_series = claim(&layout, 2 * rows * layout.step.pitch);
    layout.values = claim(&layout, STAGES * layout.value_count);
    layout.largest = claim(&layout, SERIES_TERMS * stride);
    layout.magnitudes = claim(&layout, MAGNITUDE_SLOTS * SERIES_TERMS);
    layout.powers = claim(&layout, SERIES_TERMS * 2 * PROBES);
    layout.frames = claim(&layout, FRAME_SLOTS * n * propagation->k * 2 * PROBES);
    layout.gains = claim(&layout, propagation->k * PROBES);
    layout.growths = claim(&layout, propagation->k * PROBES);
    layout.errors = claim(&layout, PROBES);
    return layout;
}

/* Lists, for each row of -h G, what it multiplies. */
static void lay_stencil(PlanBuilder *builder) {
    const Table *table = builder->table;
    Propagation *propagation = &builder->propagation;
    int n = table->n, pitch = propagation->layout.substep.pitch, count = 0;
    for (int row = 0; row < propagate_rows(propagation); row++) {
        bool imaginary = row >= n;
        for (int i = 0; i < (int)table->entry_count; i++) {
            Entry entry = table->entries[i];
            if ((builder->side == LEFT ? entry.column : entry.row) != row - (imaginary ? n : 0)) continue;
            int source =
                (builder->side == LEFT ? entry.row : entry.column) + (imaginary != entry.imaginary ? n : 0);
            bool negated = entry.imaginary && !imaginary; /* i times i */
            builder->stencil[count++] = (Term){source * pitch - entry.power * propagation->layout.stride,
                                               i + (negated ? propagation->width : 0)};
        }
        if (!propagation->spans_only) builder->stencil[count++] = (Term){row * pitch, 2 * propagation->width};
        propagation->first_term[row + 1] = count;
    }
    propagation->terms = builder->stencil;
    propagation->term_count = count;
}

/* The probes lie where errors are largest: on the rim of the unit disc, and near the origin. A far field in
 * closed form serves the right half-plane alone, where the imaginary axis is hardest. */
static void place_probes(Point *probes, const Table *table) {
    static const struct {
        double size, turn;
    } HALF_PLANE[PROBES] = {{1, 0},      {1, 0.125},  {1, 0.2},     {1, 0.25},
                            {0.5, 0.25}, {0.2, 0.25}, {0.05, 0.25}, {0.01, 0.1}},
      INNER = {0.05, 0.1};
    /* Seven go around the whole rim, or around its upper half if the table is real. */
    double spacing = table->is_complex ? 1.0 / (PROBES - 1) : 0.5 / (PROBES - 2);
    for (int probe = 0; probe < PROBES; probe++) {
        double size = HALF_PLANE[probe].size, turn = HALF_PLANE[probe].turn;
        if (table->far.kind == FAR_GIVEN) {
            size = probe + 1 < PROBES ? 1 : INNER.size;
            turn = probe + 1 < PROBES ? probe * spacing : INNER.turn;
        }
        probes[probe] = (Point){size * cos(2 * M_PI * turn), size * sin(2 * M_PI * turn)};
    }
}

evs_status explicit_prepare(PlanBuilder *builder, Fault *fault) {
    const Table *table = builder->table;
    Propagation *propagation = &builder->propagation;
    /* Beside a slow mode the others only turn, so there errors in the span add up too. */
    bool errors_die_out = builder->plan->zeros_only && !table->has_slow_mode;
    /* A zero at the origin is divided out where it is computed to be, so its drift is in every error. */
    bool is_loose = errors_die_out || (builder->plan->zeros_only && !builder->divides_origin);
    /* A scan takes such steps through all of a stiff wave, and not only through its shock. */
    double rounding_limit = builder->plan->zeros_only ? builder->tightest_accuracy : builder->accuracy;
    *propagation = (Propagation){
        table->n,
        builder->plan->k,
        table->is_complex,
        table->degree,
        builder->side,
        builder->plan->zeros_only,
        .allowed_error = (is_loose ? SPAN_FRACTION : RADIUS_FRACTION) * builder->accuracy,
        .halving = errors_die_out ? INFINITY : HALVING_SUBSTEPS,
        .truncation = builder_truncation(builder),
        .most_spread = fmin(MOST_SPREAD, fmax(LEAST_SPREAD, SPREAD_PER_ACCURACY * rounding_limit)),
        .cells = (int)table->x.count - 1,
        .width = (int)table->width,
        .stretch_count = (int)builder->stretches.count,
        .breaks = table->x.at,
        .table = table->coefficients.at,
        .weights = builder->weights,
        .stretches = builder->stretches.at};
    propagation->layout =
        lay_out_work(propagation, (int)size_min(STAGES * propagation->degree + 1, SERIES_TERMS));
    place_probes(propagation->probes, table);
    NEW(builder->stencil, 2 * (table->entry_count + table->n), fault);
    lay_stencil(builder);
    return EVS_OK;
}

evs_status explicit_propagate(PlanBuilder *builder, const Simd *simd, Fault *fault) {
    Propagation *propagation = &builder->propagation;
    if (!builder->stretches.count) return builder_finish(builder, fault);
    propagation->room = STEPS_PER_CALL * propagation_step_size(propagation, SERIES_TERMS);
    propagation->attempts_per_call = ATTEMPTS_PER_CALL;
    SCOPED double *space = memory_unset((size_t)propagation->layout.size + propagation->room, sizeof *space);
    if (!space) return FAIL_MEMORY(fault);
    propagation->work = space;
    propagation->output = space + propagation->layout.size;
    while (propagation->state.status == PROPAGATION_UNFINISHED) {
        TRY(fault_poll(fault));
        simd->propagation(propagation);
        TRY(builder_collect(builder, propagation->output, fault));
    }
    return EVS_OK;
}
