/* Searches the waves of a grid in batches. Each short run of neighbours shares its first guesses. */
#include "continuation/map.h"

#include "continuation/humps.h"

/* Runs in a batch: enough that threads seldom wait at its end, and that it fills a GPU. */
enum { RUNS_PER_THREAD = 2, MOST_RUNS = 128, RUNS_FOR_GPU = 16 };

size_t map_batch_size(const Map *map) {
    const Engine *engine = map->family.engine;
    size_t runs = size_min((size_t)RUNS_PER_THREAD * engine->threads, MOST_RUNS);
    return MAP_RUN * (engine_backend(engine)->is_device && runs < RUNS_FOR_GPU ? RUNS_FOR_GPU : runs);
}

static void place_of(const Map *map, size_t index, double place[2]) {
    for (size_t axis = size_min(map->family.axis_count, MAX_AXES); axis-- > 0; index /= map->sizes[axis])
        if (map->sizes[axis] > 1)
            place[axis] = (double)(index % map->sizes[axis]) / (double)(map->sizes[axis] - 1);
}

static MapRow row_of(const Family *family, const PointSearch *search) {
    const Spectrum *spectrum = &search->spectrum;
    const Zero *leader = spectrum_leader(spectrum);
    MapRow row = {.status = "ok",
                  .count = spectrum->count,
                  .growth = leader ? creal(leader->z) : NAN,
                  .wavenumber = NAN};
    for (size_t i = 0; i < spectrum->zeros.count; i++)
        if (spectrum->zeros.at[i].resonance) row.count -= spectrum->zeros.at[i].multiplicity;
    for (size_t axis = 0; axis < size_min(family->axis_count, MAX_AXES); axis++)
        row.values[axis] = axis_value(&family->axes[axis], search->place[axis]);
    if (!spectrum->outcome.status) {
        row.verdict = search->verdict.kind;
        row.wavenumber = axis_value(&family->wavenumbers, search->wavenumber);
        row.reason = search->verdict.coverage.gap;
        return row;
    }
    bool invalid = !search->problem.model && spectrum->outcome.status == EVS_BAD_INPUT;
    row.status = search->solved ? "unresolved" : invalid ? "invalid" : "no_wave";
    row.count = -1;
    row.reason = spectrum->outcome.fault;
    return row;
}

/* Computes from the start of a run, and keeps the rows from `wanted` on. */
static evs_status run_batch(const Map *map, size_t first, size_t count, size_t wanted, MapRow *rows,
                            Fault *fault) {
    const Family *family = &map->family;
    SCOPED_BY(searches_free) PointSearches searches = {0};
    for (size_t i = 0; i < count; i++) {
        PUSH(searches,
             ((PointSearch){.kind = i < wanted            ? SEARCH_NOTHING
                                    : family->finds_radii ? SEARCH_HALF_PLANE
                                                          : SEARCH_REGION,
                            .judged = i >= wanted,
                            .want = WANT_ZEROS,
                            .follows = i % MAP_RUN > 0}),
             fault);
        PointSearch *search = &searches.at[i];
        Outcome *outcome = &search->spectrum.outcome;
        place_of(map, first + i, search->place);
        outcome->fault.stop = fault->stop;
        outcome->status = family_make(family, search->place, 0, &search->problem.model, &outcome->fault);
        if (outcome->status > EVS_UNRESOLVED) return outcome_raise(outcome, fault);
    }
    TRY(searches_finish(family, family->engine, searches.at, searches.count, fault));
    for (size_t i = wanted; i < searches.count; i++) rows[i - wanted] = row_of(family, &searches.at[i]);
    return EVS_OK;
}

/* With a range of wavenumbers, one point fills the threads. It learns nothing from the others. */
static evs_status run_point(const Map *map, size_t index, MapRow *row, Fault *fault) {
    SCOPED_BY(family_forget) Family family = map->family;
    SCOPED_BY(searches_free) PointSearches searches = {0};
    PUSH(searches,
         ((PointSearch){.kind = family.finds_radii ? SEARCH_HALF_PLANE : SEARCH_REGION, .judged = true}),
         fault);
    place_of(map, index, searches.at->place);
    TRY(family_search(&family, &searches, fault));
    *row = row_of(&family, searches.at);
    return EVS_OK;
}

evs_status map_rows(const Map *map, size_t first, size_t count, MapRow *rows, Fault *fault) {
    for (size_t i = 0; i < count && map->family.wavenumbers.key; i++)
        TRY(run_point(map, first + i, &rows[i], fault));
    if (map->family.wavenumbers.key) return EVS_OK;
    for (size_t next = first, end = first + count; next < end;) {
        size_t lead = next % MAP_RUN, size = size_min(map_batch_size(map), end - next + lead);
        TRY(run_batch(map, next - lead, size, lead, rows + (next - first), fault));
        next += size - lead;
    }
    return EVS_OK;
}
