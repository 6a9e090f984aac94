/* A wave's profile and its coefficients, as samples. */
#include "api/handles.h"

/* The finer of the first two levels, which is the one that a search reports. */
static AccuracyLevel reported_precision(const evs_problem *problem) {
    return accuracy_level(problem->context->tol, 1);
}

evs_status evs_profile(evs_problem *problem, evs_result **result) {
    Fault *fault = &problem->context->fault;
    Model *model = problem->problem.model;
    *result = NULL;
    if (!model->ops->profile) return FAIL(fault, EVS_BAD_INPUT, "a user's system has no profile");
    SCOPED_BY(record_release) evs_result made = {0};
    describe_problem(&made, problem, "profile");
    TRY(model->ops->profile(model, reported_precision(problem), &made, fault));
    return result_deliver(&made, result, fault);
}

evs_status evs_export(evs_problem *problem, evs_result **result) {
    enum { PER_CELL = 6 };
    Fault *fault = &problem->context->fault;
    *result = NULL;
    TRY(problem_refuse_range(problem));
    if (!problem->problem.model->exportable)
        return FAIL(fault, EVS_BAD_INPUT,
                    "only a viscous detonation can be exported as a system; the znd model has a shock, which "
                    "a table cannot hold");
    Discretisation *discretisation;
    TRY(problem_discretisation(&problem->problem, reported_precision(problem), &discretisation, fault));
    const Table *table = &discretisation->table;
    SCOPED_BY(record_release) evs_result made = {0};
    describe_problem(&made, problem, "export");
    record_put(&made, made.root, "n", json_integer(table->n));
    record_put(&made, made.root, "degree", json_integer(table->degree));
    json_t *rows = record_put(&made, made.root, "rows", json_array());
    for (size_t i = 0; i <= PER_CELL * (table->x.count - 1); i++) {
        const double *cell = table->x.at + i / PER_CELL;
        double x = i % PER_CELL ? cell[0] + (cell[1] - cell[0]) * (double)(i % PER_CELL) / PER_CELL : cell[0],
               values[TABLE_MAX_WIDTH];
        double complex matrices[(MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER];
        table_at(table, NULL, x, values);
        table_matrices(table, values, matrices);
        json_t *row = record_append(&made, rows, json_pack("[f]", x));
        for (int j = 0; j < (table->degree + 1) * table->n * table->n; j++)
            record_append(&made, row, record_real(creal(matrices[j])));
    }
    return result_deliver(&made, result, fault);
}
