/* Families of waves: tracks, boundaries and maps. */
#include "api/handles.h"

#include "continuation/boundary.h"
#include "continuation/envelope.h"
#include "continuation/map.h"
#include "continuation/track.h"

#include <string.h>

static const size_t MAX_STEPS = 100000, MAX_AT = 10000, MAX_GRID = 100000000;

/* A boundary works in the logarithm of a parameter whose range spans more than this factor. */
static const double WIDE_RANGE = 8;

struct evs_map {
    evs_context *context;
    Map map;
};

static evs_status add_range(Family *family, const char *key, double from, double to, Fault *fault) {
    TRY(family_add_axis(family, key, from, to, fault));
    return from != to ? EVS_OK
                      : FAIL(fault, EVS_BAD_INPUT, "the range %s = %g:%g is empty: its ends must differ", key,
                             from, to);
}

/* Hands over a result that may be partial, and returns how the run ended. */
static evs_status finish(evs_result *made, evs_status status, evs_result **result, Fault *fault) {
    record_put(made, made->root, "complete", json_boolean(!status));
    if (status) record_warn(made, "incomplete: %s", fault->text);
    TRY(result_deliver(made, result, fault));
    return status;
}

static bool leaves_result(evs_status status) {
    return status == EVS_OK || status == EVS_UNRESOLVED || status == EVS_CANCELLED;
}

/* Adds the error of a value that was solved for, and warns if it misses the tolerance. */
static void put_error(evs_result *result, json_t *record, double tol, double value, double excess) {
    double error = excess * tol * fmax(1, fabs(value));
    record_put(result, record, "error", record_real(error));
    if (excess > 1)
        record_warn(result, "the value %.9g has an error of %.1e, which misses the tolerance", value, error);
}

static void put_wavenumber(evs_result *result, json_t *record, const Family *family, double wavenumber) {
    if (family->wavenumbers.key) record_put(result, record, "wavenumber", record_real(wavenumber));
}

static json_t *track_point(const Family *family, double t, double complex z) {
    return json_pack("{s:o, s:o, s:o}", "value", record_real(axis_value(family->axes, t)), "re",
                     record_real(creal(z)), "im", record_real(cimag(z)));
}

static bool is_shown(const Family *family, const Sample *sample, bool even) {
    if (sample->kind == SAMPLE_BETWEEN || (even && sample->kind != SAMPLE_STEP)) return false;
    return region_depth(&family->region, sample->z) >=
           (sample->kind == SAMPLE_CROSSING || sample->is_crossing ? -1e-12 : 0);
}

/* A zero that leaves the region and comes back makes two branches. */
static void list_branches(evs_result *result, const Family *family, const Track *track, bool even) {
    json_t *list = record_put(result, result->root, "branches", json_array());
    for (const Branch *branch = track->branches.at; branch < track->branches.at + track->branches.count;
         branch++) {
        json_t *points = NULL;
        for (const Sample *sample = branch->samples.at; sample < branch->samples.at + branch->samples.count;
             sample++) {
            if (sample->kind != SAMPLE_CROSSING && region_depth(&family->region, sample->z) < 0)
                points = NULL;
            if (!is_shown(family, sample, even)) continue;
            if (!points)
                points = record_put(
                    result,
                    record_append(result, list, json_pack("{s:I}", "id", (json_int_t)json_array_size(list))),
                    "points", json_array());
            record_append(result, points, track_point(family, sample->t, sample->z));
        }
    }
}

static void list_events(evs_result *result, const Family *family, const Track *track) {
    static const char *const KINDS[] = {
        [EVENT_CROSSING] = "crossing", [EVENT_COLLISION] = "collision", [EVENT_TURNING] = "turning"};
    json_t *list = record_put(result, result->root, "events", json_array());
    for (const Event *event = track->events.at; event < track->events.at + track->events.count; event++) {
        json_t *record = record_append(result, list, track_point(family, event->at.t, event->at.z));
        record_put(result, record, "kind", json_string(KINDS[event->kind]));
        put_error(result, record, family->tol, axis_value(family->axes, event->at.t), event->at.error);
        put_wavenumber(result, record, family, humps_wavenumber(family, event->at.place, event->at.z));
        if (event->kind == EVENT_TURNING)
            record_put(result, record, "is_peak", json_boolean(event->at.slope < 0));
        if (event->kind != EVENT_CROSSING) continue;
        int before = event->count_before;
        record_put(result, record, "change", json_integer(event->change));
        record_put(result, record, "zeros_before", json_integer(before));
        record_put(result, record, "zeros_after", json_integer(before + event->change));
        if (!event->has_calm_side) continue;
        record_put(result, record, before ? "verdict_after" : "verdict_before",
                   json_string(verdict_name(event->calm_side)));
        if (event->calm_side == VERDICT_UNSTABLE || event->calm_side == VERDICT_UNKNOWN)
            record_warn(
                result, "the crossing at %s = %.6g %s no change of stability: %s", family->axes[0].key,
                axis_value(family->axes, event->at.t), event->calm_side == VERDICT_UNKNOWN ? "may be" : "is",
                event->calm_side == VERDICT_UNKNOWN ? "part of the half-plane could not be searched there"
                                                    : "something outside the region grows on both sides");
    }
}

static void list_counts(evs_result *result, const Family *family, const Track *track) {
    json_t *list = record_put(result, result->root, "counts", json_array());
    for (const ZeroCount *zero_count = track->counts.at; zero_count < track->counts.at + track->counts.count;
         zero_count++) {
        json_t *record = record_append(
            result, list,
            json_pack("{s:f, s:i, s:s}", "value", axis_value(family->axes, zero_count->t), "count",
                      zero_count->count, "verdict", verdict_name(zero_count->verdict)));
        put_wavenumber(result, record, family, axis_value(&family->wavenumbers, zero_count->wavenumber));
    }
}

/* The first place at which an unstable zero passes the rim of a half annulus; NaN if there is none. */
static double first_rim_passage(const Family *family, const Track *track) {
    const Region *region = &family->region;
    double first = NAN;
    if (!region->polar || region_is_round(region)) return first;
    for (const Branch *branch = track->branches.at; branch < track->branches.at + track->branches.count;
         branch++)
        for (const Sample *sample = branch->samples.at + 1; sample <= last_sample(branch); sample++)
            if ((cabs(sample->z) > region->a1) != (cabs(sample[-1].z) > region->a1) &&
                fmin(creal(sample->z), creal(sample[-1].z)) > 0)
                first = fmin(first, sample->t);
    return first;
}

static void warn_of_outside(evs_result *result, const Family *family, const Track *track) {
    double passage = first_rim_passage(family, track), outside = NAN;
    size_t unknown = 0;
    for (const ZeroCount *zero_count = track->counts.at; zero_count < track->counts.at + track->counts.count;
         zero_count++) {
        if (zero_count->outside) outside = fmin(outside, zero_count->t);
        unknown += zero_count->verdict == VERDICT_UNKNOWN;
    }
    if (!isnan(passage))
        record_warn(
            result,
            "near %s = %.6g a growing zero passes the rim of the region, and the counts leave out what "
            "lies beyond; try a larger radius",
            family->axes[0].key, axis_value(family->axes, passage));
    if (!isnan(outside))
        record_warn(
            result,
            "at %s = %.6g the region holds no growing zero, but one lies outside it; see the verdicts",
            family->axes[0].key, axis_value(family->axes, outside));
    if (unknown)
        record_warn(result, "the verdict is unknown at %zu of the steps, such as %s", unknown,
                    track->gap.text);
}

static void warn_of_track(evs_result *result, const Family *family, const Track *track) {
    enum { MOST_LISTED = 5 };
    for (size_t i = 0; i < size_min(track->unexplained.count, MOST_LISTED); i++)
        record_warn(
            result,
            "just before %s = %.6g the unstable zeros change with no crossing to solve for: one leaves the "
            "imaginary axis, or passes an edge of the region beyond which D cannot be continued",
            family->axes[0].key, axis_value(family->axes, track->unexplained.at[i]));
    for (size_t i = 0; i < track->lost.count; i++) {
        bool repeated = false;
        for (size_t j = 0; j < i; j++) repeated |= !strcmp(track->lost.at[i].text, track->lost.at[j].text);
        if (!repeated) record_warn(result, "%s", track->lost.at[i].text);
    }
    if (track->largest_error > family->tol * fmax(1, family->unit))
        record_warn(result, "some zeros on the paths have errors of up to %.1e", track->largest_error);
}

evs_status evs_track(evs_context *context, const evs_params *params, const evs_region *region,
                     const char *key, double from, double to, size_t steps, evs_result **result) {
    Fault *fault = &context->fault;
    SCOPED_BY(family_free) Family family = {0};
    *result = NULL;
    TRY(open_family(context, params, region, &family));
    if (steps > MAX_STEPS)
        return FAIL(fault, EVS_BAD_INPUT, "steps = %zu is out of range: it must be at most %zu", steps,
                    MAX_STEPS);
    TRY(add_range(&family, key, from, to, fault));
    TRY(start_family(&family, (double)steps, fault));
    SCOPED_BY(track_free) Track track = {0};
    evs_status status = (family.wavenumbers.key ? envelope_run : track_run)(&family, steps, &track, fault);
    if (!leaves_result(status) || (status == EVS_UNRESOLVED && !track.counts.count)) return status;
    SCOPED_BY(record_release) evs_result made = {0};
    describe_family(&made, context, &family, "track");
    warn_of_track(&made, &family, &track);
    warn_of_outside(&made, &family, &track);
    list_events(&made, &family, &track);
    list_branches(&made, &family, &track, steps);
    list_counts(&made, &family, &track);
    if (family.has_flame && !strcmp(family.axes[0].key, "wavenumber")) {
        describe_dispersion(&made, family.tol * fmax(1, family.unit));
        if (family.factory->ops->summarise_dispersion) family.factory->ops->summarise_dispersion(&made);
    }
    return finish(&made, status, result, fault);
}

static json_t *neutral_record(evs_result *result, const Family *family, const Neutral *point, double value) {
    double solved = axis_value(&family->axes[1], point->place[1]);
    json_t *record = json_pack("{s:f, s:f, s:f}", family->axes[0].key, value, family->axes[1].key, solved,
                               "omega", cimag(point->z));
    put_wavenumber(result, record, family, humps_wavenumber(family, point->place, point->z));
    put_error(result, record, family->tol, solved, point->error);
    record_put(result, record, "verdict", json_string(verdict_name(point->calm_side)));
    return record;
}

/* Warns of the rows whose other side is not known to be stable. */
static void warn_of_calm_sides(evs_result *result, const Family *family, const Boundary *boundary) {
    enum { OUTSIDE, ESSENTIAL, UNKNOWN, KINDS };
    static const char *const REASONS[KINDS] = {
        "are left out: a zero outside the region grows on both sides of them; try a larger radius",
        "are no change of stability: the essential spectrum grows on both sides of them",
        "have an unknown verdict on their other side, where part of the half-plane could not be searched"};
    size_t counts[KINDS] = {0};
    const BoundaryRow *examples[KINDS] = {NULL};
    for (const BoundaryRow *row = boundary->rows.at; row < boundary->rows.at + boundary->rows.count; row++) {
        if (row->point.calm_side != VERDICT_UNSTABLE && row->point.calm_side != VERDICT_UNKNOWN) continue;
        int kind = row->point.outside                         ? OUTSIDE
                   : row->point.calm_side == VERDICT_UNSTABLE ? ESSENTIAL
                                                              : UNKNOWN;
        if (!counts[kind]++) examples[kind] = row;
    }
    for (int kind = 0; kind < KINDS; kind++)
        if (examples[kind])
            record_warn(result, "%zu of the points, such as %s = %.6g, %s = %.6g, %s", counts[kind],
                        family->axes[0].key, examples[kind]->value, family->axes[1].key,
                        axis_value(&family->axes[1], examples[kind]->point.place[1]), REASONS[kind]);
}

static void list_neutral_rows(evs_result *result, const Family *family, const Boundary *boundary) {
    json_t *rows = record_put(result, result->root, "rows", json_array());
    for (const BoundaryRow *row = boundary->rows.at; row < boundary->rows.at + boundary->rows.count; row++) {
        if (row->point.outside) continue;
        json_t *record = record_append(result, rows, neutral_record(result, family, &row->point, row->value));
        bool lower = boundary_is_lower(&row->point);
        record_put(result, record, "side", json_string(row->nose ? "nose" : lower ? "lower" : "upper"));
        record_put(result, record, "curve", json_integer((json_int_t)row->curve));
        record_put(result, record, "unstable_count", json_integer(row->point.unstable_count));
    }
}

static void list_noses_and_gaps(evs_result *result, const Family *family, const Boundary *boundary) {
    json_t *noses = record_put(result, result->root, "noses", json_array());
    for (const Neutral *nose = boundary->noses.at; nose < boundary->noses.at + boundary->noses.count; nose++)
        if (!nose->outside)
            record_append(result, noses,
                          neutral_record(result, family, nose, axis_value(family->axes, nose->place[0])));
    for (size_t i = 0; i < boundary->missed.count; i++)
        record_warn(result, "no neutral point at %s = %.9g in the range", family->axes[0].key,
                    boundary->missed.at[i]);
    for (size_t i = 0; i < boundary->gaps.pieces.count; i++)
        record_warn(result, "%s", boundary->gaps.pieces.at[i].text);
    if (boundary->gaps.count)
        record_warn(result, "part of the ranges could not be searched, such as %s",
                    boundary->gaps.reason.text);
}

evs_status evs_boundary(evs_context *context, const evs_params *params, const evs_region *region,
                        const char *vary_key, const double vary_range[2], const char *solve_key,
                        const double solve_range[2], size_t at_count, const double *at, double fit_limit,
                        evs_result **result) {
    Fault *fault = &context->fault;
    SCOPED_BY(family_free) Family family = {0};
    *result = NULL;
    TRY(open_family(context, params, region, &family));
    for (int i = 0; i < 2; i++) {
        const double *range = i ? solve_range : vary_range;
        bool descending = range[0] > range[1];
        TRY(add_range(&family, i ? solve_key : vary_key, range[descending], range[!descending], fault));
        family.axes[i].logarithmic =
            family.axes[i].from > 0 && family.axes[i].to > WIDE_RANGE * family.axes[i].from;
    }
    if (at_count > MAX_AT)
        return FAIL(fault, EVS_BAD_INPUT, "%zu values are asked for: the limit is %zu", at_count, MAX_AT);
    for (size_t i = 0; i < at_count; i++)
        if (!(at[i] >= family.axes[0].from && at[i] <= family.axes[0].to))
            return FAIL(fault, EVS_BAD_INPUT, "%s = %.15g is outside the range %g:%g that is varied",
                        vary_key, at[i], family.axes[0].from, family.axes[0].to);
    TRY(start_family(&family, 1, fault));
    SCOPED_BY(boundary_free) Boundary boundary = {0};
    evs_status status = boundary_run(&family, at, at_count, &boundary, fault);
    if (!leaves_result(status) || (status == EVS_UNRESOLVED && !boundary.rows.count)) return status;
    SCOPED_BY(record_release) evs_result made = {0};
    describe_family(&made, context, &family, "boundary");
    if (!status && !boundary.curves.count && !boundary.gaps.pieces.count)
        record_warn(&made, "found no change of stability in these ranges");
    list_noses_and_gaps(&made, &family, &boundary);
    warn_of_calm_sides(&made, &family, &boundary);
    record_put(&made, made.root, "traced", json_boolean(!at_count));
    list_neutral_rows(&made, &family, &boundary);
    if (family.factory->ops->summarise_boundary)
        TRY(family.factory->ops->summarise_boundary(family.factory, boundary.onset, fit_limit, &made, fault));
    return finish(&made, status, result, fault);
}

evs_status evs_map_create(evs_context *context, const evs_params *params, const evs_region *region,
                          size_t axes, const char *const *keys, const double *ranges, const size_t *sizes,
                          evs_map **map) {
    Fault *fault = &context->fault;
    SCOPED_BY(map_free) Map made = {.points = 1};
    *map = NULL;
    TRY(open_family(context, params, region, &made.family));
    if (axes < 1 || axes > 2)
        return FAIL(fault, EVS_BAD_INPUT, "a map varies 1 or 2 parameters, not %zu", axes);
    for (size_t i = 0; i < axes; i++) {
        if (sizes[i] < 1 || sizes[i] > MAX_GRID / made.points)
            return FAIL(fault, EVS_BAD_INPUT,
                        "%zu values of %s are out of range: a grid has from 1 to %zu points", sizes[i],
                        keys[i], MAX_GRID);
        TRY((sizes[i] > 1 ? add_range : family_add_axis)(&made.family, keys[i], ranges[2 * i],
                                                         ranges[2 * i + 1], fault));
        made.points *= made.sizes[i] = sizes[i];
    }
    TRY(start_family(&made.family, (double)made.points, fault));
    NEW(*map, 1, fault);
    **map = (evs_map){context, made};
    made.family = (Family){0};
    return EVS_OK;
}

void evs_map_destroy(evs_map *map) {
    if (map) map_free(&map->map);
    free(map);
}

static void describe_map(evs_result *result, const evs_map *map) {
    describe_family(result, map->context, &map->map.family, "map");
    for (size_t i = 0; i < map->map.family.axis_count; i++)
        record_put(result, json_array_get(json_object_get(result->root, "vary"), i), "size",
                   json_integer((json_int_t)map->map.sizes[i]));
}

evs_status evs_map_describe(evs_map *map, evs_result **result) {
    SCOPED_BY(record_release) evs_result made = {0};
    *result = NULL;
    describe_map(&made, map);
    record_put(&made, made.root, "batch", json_integer((json_int_t)map_batch_size(&map->map)));
    return result_deliver(&made, result, &map->context->fault);
}

evs_status evs_map_rows(evs_map *map, size_t first, size_t count, evs_result **result) {
    Fault *fault = &map->context->fault;
    const Family *family = &map->map.family;
    *result = NULL;
    if (first > map->map.points || count > map->map.points - first)
        return FAIL(fault, EVS_BAD_INPUT, "%zu rows from row %zu pass the end of a grid of %zu", count, first,
                    map->map.points);
    SCOPED MapRow *rows = NULL;
    NEW(rows, count, fault);
    TRY(map_rows(&map->map, first, count, rows, fault));
    SCOPED_BY(record_release) evs_result made = {0};
    describe_map(&made, map);
    json_t *list = record_put(&made, made.root, "rows", json_array());
    for (const MapRow *row = rows; row < rows + count; row++) {
        json_t *record = record_append(&made, list, json_object());
        for (size_t i = 0; i < family->axis_count; i++)
            record_put(&made, record, family->axes[i].key, json_real(row->values[i]));
        put_wavenumber(&made, record, family, row->wavenumber);
        record_put(&made, record, "count", row->count < 0 ? json_null() : json_integer(row->count));
        record_put(&made, record, "growth", record_real(row->growth));
        record_put(&made, record, "status", json_string(row->status));
        record_put(&made, record, "verdict", json_string(verdict_name(row->verdict)));
        if (*row->reason.text) record_put(&made, record, "reason", record_text(row->reason.text));
    }
    return result_deliver(&made, result, fault);
}
