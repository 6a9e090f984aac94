/* A system file as a result, so that every language reads what the command reads. */
#include "api/handles.h"

#include "input/system_file.h"

static void put_numbers(evs_result *result, const char *key, const double *numbers, size_t count) {
    json_t *list = record_put(result, result->root, key, json_array());
    for (size_t i = 0; i < count; i++) record_append(result, list, record_real(numbers[i]));
}

evs_status evs_system_read(evs_context *context, const char *path, evs_result **result) {
    Fault *fault = &context->fault;
    SCOPED_BY(lines_close) Lines lines = {0};
    SCOPED_BY(system_file_free) SystemFile system = {0};
    *result = NULL;
    TRY(lines_open(&lines, path, fault));
    TRY(system_file_read(&lines, &system, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_run(&made, context, "system");
    record_put(&made, made.root, "n", json_integer(system.n));
    record_put(&made, made.root, "degree", json_integer(system.degree));
    put_numbers(&made, "x", system.x.at, system.x.count);
    put_numbers(&made, "coefficients", system.coefficients,
                2 * system.x.count * (system.degree + 1) * system.n * system.n);
    for (int side = 0; side < SIDES; side++)
        put_numbers(&made, side == LEFT ? "left" : "right", (const double *)system.walls[side].at,
                    2 * system.walls[side].count);
    if (system.periodic) record_put(&made, made.root, "floquet", record_real(system.angle));
    return result_deliver(&made, result, fault);
}
