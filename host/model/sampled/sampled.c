/* A user's system as a model. */
#include "model/sampled/sampled.h"

#include "model/sampled/doubts.h"
#include "model/sampled/essential.h"
#include "numerics/schur.h"

/* Beyond this level, Kato's basis costs much and is limited by rounding. */
enum { TOP_SAMPLED_LEVEL = 2 };

typedef struct {
    Model model;
    Samples samples;
    Assessment assessment;
} Sampled;

static void release(Model *model) {
    samples_free(&((Sampled *)model)->samples);
    assessment_free(&((Sampled *)model)->assessment);
}

static evs_status add_cell(const Sampled *sampled, int variant, size_t cell, Table *table, Fault *fault) {
    const Samples *samples = &sampled->samples;
    double *coefficients, end = samples->x[cell + 1] - table->origin;
    if (samples_is_mark(samples, cell)) {
        PUSH(table->jumps, end, fault);
        return EVS_OK;
    }
    /* Two points may differ by less than the rounding of their distance from the centre. */
    if (end == table->x.at[table->x.count - 1]) return EVS_OK;
    TRY(table_add_cell(table, end, &coefficients, fault));
    Neighbours near = neighbours_of(samples, cell);
    for (size_t entry = 0; entry < samples->entry_count; entry++) {
        double powers[TABLE_TERMS];
        neighbours_interpolate(samples, &near, neighbours_interpolated(&near), entry, powers);
        if (variant) assessment_vary_cell(samples, &sampled->assessment, variant, cell, &near, entry, powers);
        for (int power = 0; power < TABLE_TERMS; power++)
            coefficients[(TABLE_TERMS - 1 - power) * table->width + entry] = powers[power];
    }
    return EVS_OK;
}

/* The samples are all that there is, so every level has the same table. */
static evs_status tabulate(Model *model, Fineness fineness, Table *table, Fault *fault) {
    const Sampled *sampled = (const Sampled *)model;
    const Samples *samples = &sampled->samples;
    double centre = samples->x[samples->centre];
    TRY(table_create(table, samples->n, samples->entries, samples->entry_count, samples->x[0] - centre,
                     fault));
    table->origin = centre;
    for (int side = 0; side < SIDES; side++)
        assessment_limit(samples, &sampled->assessment, fineness.variant, side,
                         table->limit + side * table->width);
    for (size_t cell = 0; cell + 1 < samples->points; cell++) {
        TRY(fault_poll(fault));
        TRY(add_cell(sampled, fineness.variant, cell, table, fault));
    }
    return EVS_OK;
}

static void describe(const Model *model, Record *record) {
    const Samples *system = &((const Sampled *)model)->samples;
    record_put(record, record->root, "parameters",
               json_pack("{s:s, s:i, s:i, s:I, s:b}", "model", "system", "n", system->n, "degree",
                         system->degree, "points", (json_int_t)system->points, "complex",
                         system->is_complex));
}

static evs_status choose_modes(const Model *model, const Table *table, const Domain *domain,
                               ModeChoice *choice, Fault *fault) {

    if (domain->analytic) TRY(essential_check(table, &domain->region, fault));
    double complex lambda = domain->home;
    int stable[SIDES];
    for (int side = 0; side < SIDES; side++) {
        double complex matrices[(MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER];
        table_limit(table, side, ((const Sampled *)model)->samples.scale, matrices);
        stable[side] = schur_split(table->n, 0, table->degree, matrices, lambda, false, NULL).dimension;
    }
    int k = choice->k = stable[RIGHT];
    if (stable[LEFT] != k || k < 0)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the far field does not split consistently near lambda = %.6g%+.6gi, which is in the "
                    "essential spectrum",
                    creal(lambda), cimag(lambda));
    if (k == 0 || k == table->n)
        return FAIL(fault, EVS_UNRESOLVED,
                    "near lambda = %.6g%+.6gi no solution decays at %s infinity, so the splitting is trivial "
                    "and there is no Evans function",
                    creal(lambda), cimag(lambda), k ? "minus" : "plus");
    return EVS_OK;
}

evs_status sampled_create(const SystemInput *input, Model **model, Fault *fault) {
    static const ModelOps OPS = {
        .tabulate = tabulate, .describe = describe, .release = release, .choose_modes = choose_modes};
    _Static_assert((int)DOUBT_KINDS == (int)MAX_DOUBT_KINDS, "the model's list of doubts");
    Sampled *sampled;
    NEW(sampled, 1, fault);
    sampled->model = (Model){&OPS, .needs_kato = true, .left_limit = -INFINITY,
                             .top_level = TOP_SAMPLED_LEVEL, .doubts = sampled->assessment.doubts};
    SCOPED_BY(model_free) Model *made = &sampled->model;
    TRY(samples_create(&sampled->samples, input, fault));
    TRY(assess_samples(&sampled->samples, &sampled->assessment, fault));
    made->is_complex = sampled->samples.is_complex;
    made->time_scale = 1 / sampled->samples.lambda_scale;
    *model = made;
    made = NULL;
    return EVS_OK;
}
