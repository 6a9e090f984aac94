/* What the field reads off a track over the wavenumber. */
#include "api/handles.h"

#include <string.h>

static double number(const json_t *row, const char *name) {
    return json_number_value(json_object_get(row, name));
}

static bool is_unstable(const json_t *event, const char *side) {
    const char *verdict = json_string_value(json_object_get(event, side));
    return verdict && !strcmp(verdict, "unstable");
}

/* The point of a list with the largest growth rate above `best`'s, if there is one. */
static const json_t *fastest_of(const json_t *points, const json_t *best) {
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        if (number(point, "re") > (best ? number(best, "re") : 0)) best = point;
    }
    return best;
}

static json_t *mode_record(const json_t *point) {
    return json_pack("{s:f, s:f, s:f, s:o}", "wavenumber", number(point, "value"), "growth",
                     number(point, "re"), "omega", fabs(number(point, "im")), "wavelength",
                     record_real(2 * M_PI / number(point, "value")));
}

void describe_dispersion(evs_result *result, double tol) {
    const json_t *events = json_object_get(result->root, "events"),
                 *branches = json_object_get(result->root, "branches"),
                 *varied = json_array_get(json_object_get(result->root, "vary"), 0);
    const json_t *solved = fastest_of(events, NULL), *fastest = solved;
    for (size_t i = 0; i < json_array_size(branches); i++) {
        const json_t *sampled = fastest_of(json_object_get(json_array_get(branches, i), "points"), fastest);
        if (!solved || number(sampled, "re") > number(solved, "re") + tol) fastest = sampled;
    }
    json_t *dispersion = record_put(result, result->root, "dispersion", json_object());
    if (fastest)
        record_put(result, record_put(result, dispersion, "fastest", mode_record(fastest)), "is_peak",
                   json_boolean(fastest == solved));
    json_t *humps = record_put(result, dispersion, "humps", json_array()),
           *onsets = record_put(result, dispersion, "onsets", json_array()),
           *cutoffs = record_put(result, dispersion, "cutoffs", json_array());
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (json_is_true(json_object_get(event, "is_peak")) && number(event, "re") > 0)
            record_append(result, humps, mode_record(event));
        double change = number(event, "change") * (number(varied, "to") - number(varied, "from"));
        /* The last of the region's modes is no cut-off while others grow outside it. */
        if (change != 0 && !is_unstable(event, "verdict_after") && !is_unstable(event, "verdict_before"))
            record_append(result, change > 0 ? onsets : cutoffs, json_real(number(event, "value")));
    }
}
