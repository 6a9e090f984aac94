/* A user's system as a model. */
#include "model/sampled/sampled.h"

#include "model/far/modes.h"
#include "model/frozen/bound.h"
#include "model/sampled/data_errors.h"
#include "model/sampled/walls.h"

#include <string.h>

/* Beyond this level, Kato's basis costs much and is limited by rounding. */
enum { TOP_SAMPLED_LEVEL = 2 };

typedef struct {
    Model model;
    Samples samples;
    Assessment assessment;
    Walls walls;
    SystemInput given; /* without its arrays */
} Sampled;

static void release(Model *model) {
    samples_free(&((Sampled *)model)->samples);
    walls_free(&((Sampled *)model)->walls);
    assessment_free(&((Sampled *)model)->assessment);
}

static evs_status add_cell(const Sampled *sampled, int perturbation, size_t cell, Table *table,
                           Fault *fault) {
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
    NewtonForm form;
    newton_form_make(&form, &near);
    for (size_t entry = 0; entry < samples->entry_count; entry++) {
        double differences[RICHER_POINTS], powers[TABLE_TERMS];
        newton_form_differences(&form, samples, entry, differences);
        newton_form_sum(&form, differences, 0, neighbours_interpolated(&near), powers);
        if (perturbation)
            assessment_vary_cell(samples, &sampled->assessment, perturbation, cell, &form, entry, differences,
                                 powers);
        for (int power = 0; power < TABLE_TERMS; power++)
            coefficients[(TABLE_TERMS - 1 - power) * table->width + entry] = powers[power];
    }
    return EVS_OK;
}

/* The samples are all that there is, so every level has the same table. */
static evs_status tabulate(Model *model, AccuracyLevel precision, Table *table, Fault *fault) {
    const Sampled *sampled = (const Sampled *)model;
    const Samples *samples = &sampled->samples;
    double centre = samples->x[samples->centre];
    TRY(table_create(table, sampled->walls.n, samples->entries, samples->entry_count, samples->x[0] - centre,
                     fault));
    table->origin = centre;
    table->copies = table->n - samples->n;
    for (int side = 0; side < SIDES; side++) {
        if (!sampled->walls.frames[side]) continue;
        TRY(table_add_wall(table, side, model->k, fault));
        memcpy(table->ends[side].wall, sampled->walls.frames[side],
               (size_t)2 * model->k * table->n * sizeof(double complex));
    }
    for (int side = 0; side < SIDES; side++)
        assessment_limit(samples, &sampled->assessment, precision.perturbation, side,
                         table->limit + side * table->width);
    for (size_t cell = 0; cell + 1 < samples->points; cell++) {
        TRY(fault_poll(fault));
        TRY(add_cell(sampled, precision.perturbation, cell, table, fault));
    }
    return EVS_OK;
}

static void describe(const Model *model, Record *record) {
    const Samples *system = &((const Sampled *)model)->samples;
    const SystemInput *given = &((const Sampled *)model)->given;
    json_t *parameters = record_put(record, record->root, "parameters",
                                    json_pack("{s:s, s:i, s:i, s:I, s:b}", "model", "system", "n", system->n,
                                              "degree", system->degree, "points", (json_int_t)system->points,
                                              "complex", model->is_complex));
    if (given->periodic && ((const Sampled *)model)->assessment.lacks_last_point)
        record_warn(
            record,
            "the table seems to stop one step short of a period, as an FFT's grid does: the period is "
            "taken as the last x less the first, so add the first point again at the end");
    if (given->periodic) record_put(record, parameters, "floquet", record_real(given->angle));
    for (int side = 0; side < SIDES; side++)
        if (given->wall_rows[side])
            record_put(record, parameters, side == LEFT ? "left_conditions" : "right_conditions",
                       json_integer(given->wall_rows[side]));
}

/* A table that is a little short has its essential spectrum a little off, which may be all that is wrong. */
static evs_status choose_modes(const Model *model, const Table *table, const Domain *domain,
                               ModeChoice *choice, Fault *fault) {
    const Sampled *sampled = (const Sampled *)model;
    evs_status status = far_choose_modes(model, table, domain, choice, fault);
    if (status != EVS_UNRESOLVED || model->data_errors[DATA_ERROR_ENDS].size == 0) return status;
    SCOPED double *limit = NULL;
    NEW(limit, SIDES * table->width, fault);
    for (int side = 0; side < SIDES; side++)
        assessment_limit(&sampled->samples, &sampled->assessment, -(DATA_ERROR_ENDS + 1), side,
                         limit + side * table->width);
    Table extrapolated = *table;
    ModeChoice unused = {.k = model->k};
    Fault ignored = {0};
    extrapolated.limit = limit;

    /* If the modes overlap, it was their overlap that was refused, and the moved limits only hide that. */
    if (far_choose_modes(model, &extrapolated, domain, &unused, &ignored) || unused.overlap > 0)
        return status;
    return FAIL(fault, status, "%s", model_data_error_cause(model, DATA_ERROR_ENDS + 1));
}

evs_status sampled_create(const SystemInput *input, Model **model, Fault *fault) {
    static const ModelOps OPS = {.tabulate = tabulate,
                                 .describe = describe,
                                 .outer_bound = frozen_outer_bound,
                                 .release = release,
                                 .choose_modes = choose_modes};
    _Static_assert((int)DATA_ERROR_KINDS == (int)MAX_DATA_ERROR_KINDS, "the model's list of doubts");
    Sampled *sampled;
    NEW(sampled, 1, fault);
    sampled->model = (Model){&OPS, .has_numeric_far_field = true, .left_limit = -INFINITY,
                             .top_level = TOP_SAMPLED_LEVEL, .data_errors = sampled->assessment.data_errors};
    SCOPED_BY(model_free) Model *made = &sampled->model;
    TRY(samples_create(&sampled->samples, input, fault));
    TRY(assess_samples(&sampled->samples, &sampled->assessment, fault));
    TRY(walls_create(&sampled->walls, input, &sampled->samples, fault));
    sampled->given = (SystemInput){.wall_rows = {input->wall_rows[LEFT], input->wall_rows[RIGHT]},
                                   .periodic = input->periodic,
                                   .angle = input->angle};
    made->k = sampled->walls.k;
    made->is_complex = sampled->samples.is_complex || sampled->walls.is_complex;
    made->time_scale = 1 / sampled->samples.lambda_scale;
    *model = made;
    made = NULL;
    return EVS_OK;
}
