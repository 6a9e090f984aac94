/* The eigenfunction of one zero, in the model's physical variables. */
#include "api/handles.h"

#include "evans/eigenfunction.h"
#include "spectrum/half_plane.h"
#include "spectrum/nearest.h"

#include <stdio.h>

/* Slow modes meet at the origin, so a zero there is taken this far right of it, in the model's scale. */
static const double OFF_ORIGIN = 1e-8;
enum { NAME_SIZE = 16 };

/* Without an operation of its own, a model's variables are its table's. */
static evs_status make_physical(Model *model, const Table *table, AccuracyLevel precision, Shape *shape,
                                Fault *fault) {
    if (model->ops->physical) return model->ops->physical(model, precision, shape, fault);
    for (size_t i = 0; i < shape->points; i++) shape->x[i] += table->origin;
    shape->variables = table->n - table->copies;
    return EVS_OK;
}

/* The largest value is made 1. */
static void add_rows(const Shape *shape, evs_result *result) {
    char text[1 + 2 * MAX_SLOW_ORDER][NAME_SIZE] = {"x"};
    const char *columns[1 + 2 * MAX_SLOW_ORDER] = {text[0]};
    json_t *names = record_put(result, result->root, "variables", json_array()),
           *rows = record_put(result, result->root, "rows", json_array());
    double complex largest = 0;
    for (int j = 0; j < shape->variables; j++) {
        char name[NAME_SIZE - 3];
        snprintf(name, sizeof name, "w%d", j);
        if (shape->names && shape->names[j]) snprintf(name, sizeof name, "%s", shape->names[j]);
        record_append(result, names, json_string(name));
        for (int part = 0, column = 1 + 2 * j; part < 2; part++, column++) {
            snprintf(text[column], NAME_SIZE, "%s_%s", name, part ? "im" : "re");
            columns[column] = text[column];
        }
        for (size_t i = 0; i < shape->points; i++)
            if (cabs(shape->values[i * shape->stride + j]) > cabs(largest))
                largest = shape->values[i * shape->stride + j];
    }
    for (size_t i = 0; i < shape->points; i++) {
        double numbers[1 + 2 * MAX_SLOW_ORDER] = {shape->x[i]};
        for (int j = 0; j < shape->variables; j++) {
            double complex value = shape->values[i * shape->stride + j] / largest;
            numbers[1 + 2 * j] = creal(value);
            numbers[2 + 2 * j] = cimag(value);
        }
        record_row(result, rows, 1 + 2 * (size_t)shape->variables, columns, numbers);
    }
}

static void add_zero(evs_result *result, const Zero *zero, double residual, double tol) {
    record_put(result, result->root, "zero",
               json_pack("{s:f, s:f, s:i, s:f}", "re", creal(zero->z), "im", cimag(zero->z), "multiplicity",
                         zero->multiplicity, "error", zero->error));
    record_put(result, result->root, "residual", record_real(residual));
    if (zero->multiplicity > 1)
        record_warn(result, "the zero has multiplicity %d, and this is one of its eigenfunctions",
                    zero->multiplicity);
    if (!(residual <= tol))
        record_warn(result, "the eigenfunction's residual is %.1e, which is more than the tolerance",
                    residual);
}

evs_status evs_mode(evs_problem *problem, const evs_region *region, double re, double im,
                    evs_result **result) {
    evs_context *context = problem->context;
    Fault *fault = &context->fault;
    *result = NULL;
    if (!isfinite(re) || !isfinite(im))
        return FAIL(fault, EVS_BAD_INPUT, "near = %g%+gi is not finite", re, im);
    TRY(problem_choose_wavenumber(problem, region, &(Fault){0}));
    Model *model = problem->problem.model;
    TRY(engine_choose(&context->engine, NODES_PER_SEARCH, fault));
    SCOPED_BY(spectrum_free)
    Spectrum spectrum = {&problem->problem,
                         region_in_unit(region_or_default(region), model_relative_unit(model)),
                         .tol = context->tol};
    Zero zero;
    TRY(spectrum_nearest(&spectrum, from_point((Point){re, im}), region && !half_plane_is_wanted(region),
                         &zero, fault));
    Evaluator *evaluator;
    TRY(spectrum_evaluator(&spectrum, &evaluator, fault));
    double least = OFF_ORIGIN / model->time_scale;
    SCOPED_BY(eigenfunction_free) Eigenfunction function = {0};
    TRY(eigenfunction_solve(evaluator, cabs(zero.z) < least ? least : zero.z, context->tol, &function,
                            fault));
    Shape shape = {function.x.count, function.x.at, function.values, .stride = evaluator->table->n};
    TRY(make_physical(model, evaluator->table, spectrum_accuracy_level(&spectrum), &shape, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_problem(&made, problem, "mode");
    describe_region(&made, &spectrum.region);
    add_zero(&made, &zero, function.residual, context->tol);
    add_rows(&shape, &made);
    return result_deliver(&made, result, fault);
}
