/* Searches the waves of a grid in batches. Each short run of neighbours shares its first guesses. */
#include "study/map.h"

typedef struct {
    size_t first, count;
    Problem *problems;
    Spectrum *spectra;
    MapRow *rows;
} Batch;

static void batch_free(Batch *batch) {
    for (size_t i = 0; i < batch->count; i++) {
        problem_free(&batch->problems[i]);
        spectrum_free(&batch->spectra[i]);
    }
    free(batch->problems);
    free(batch->spectra);
    free(batch->rows);
}

size_t map_batch_size(const Map *map) {
    const Engine *engine = map->family.engine;
    size_t runs = size_min(engine->threads, 64);
    return MAP_RUN * (engine->active == BACKEND_CUDA && runs < 32 ? 32 : runs);
}

static evs_status make_point(const Map *map, Batch *batch, size_t i, Fault *fault) {
    const Family *family = &map->family;
    MapRow *row = &batch->rows[i];
    double place[2] = {0};
    for (size_t axis = family->axis_count, index = batch->first + i; axis-- > 0; index /= map->sizes[axis]) {
        if (map->sizes[axis] > 1)
            place[axis] = (double)(index % map->sizes[axis]) / (double)(map->sizes[axis] - 1);
        row->values[axis] = axis_value(&family->axes[axis], place[axis]);
    }
    batch->problems[i].engine = family->engine;
    evs_status status = family_make(family, place, &batch->problems[i].model, fault);
    row->status = status == EVS_BAD_INPUT ? "invalid" : "no_wave";
    return status;
}

/* The first table, which is where a wave is solved for. */
static evs_status start_point(Batch *batch, size_t i, Fault *fault) {
    Resolution *resolution;
    if (i % MAP_RUN) TRY(problem_start_from(&batch->problems[i], &batch->problems[i - 1], fault));
    TRY(problem_resolution(&batch->problems[i], level_fineness(batch->spectra[i].tol, 0), &resolution,
                           fault));
    batch->rows[i].status = "unresolved";
    return EVS_OK;
}

static void start_run(void *data, size_t run) {
    Batch *batch = data;
    for (size_t i = run * MAP_RUN; i < size_min((run + 1) * MAP_RUN, batch->count); i++) {
        Outcome *outcome = &batch->spectra[i].outcome;
        if (!outcome->status) outcome->status = start_point(batch, i, &outcome->fault);
    }
}

/* Computes from the start of a run, and keeps the rows from `wanted` on. */
static evs_status run_batch(const Map *map, size_t first, size_t count, size_t wanted, MapRow *rows,
                            Fault *fault) {
    const Family *family = &map->family;
    SCOPED_BY(batch_free) Batch batch = {.first = first};
    NEW(batch.problems, count, fault);
    NEW(batch.spectra, count, fault);
    NEW(batch.rows, count, fault);
    batch.count = count;
    /* Recipes run on the calling thread. */
    for (size_t i = 0; i < count; i++) {
        Outcome *outcome = &batch.spectra[i].outcome;
        Outcome made = {.fault.stop = fault->stop};
        made.status = make_point(map, &batch, i, &made.fault);
        batch.spectra[i] = family_spectrum(family, &batch.problems[i], family->region, WANT_ZEROS);
        *outcome = made;
        if (outcome->status > EVS_UNRESOLVED) return outcome_raise(outcome, fault);
    }
    TRY(engine_parallel(family->engine, (count + MAP_RUN - 1) / MAP_RUN, start_run, &batch, fault));
    for (size_t i = 0; i < count; i++)
        if (batch.spectra[i].outcome.status > EVS_UNRESOLVED)
            return outcome_raise(&batch.spectra[i].outcome, fault);
    TRY(spectrum_find_all(family->engine, batch.spectra + wanted, count - wanted, fault));
    for (size_t i = wanted; i < count; i++) {
        const Spectrum *spectrum = &batch.spectra[i];
        const Zero *leader = spectrum_leader(spectrum);
        MapRow *row = &rows[i - wanted];
        *row = batch.rows[i];
        if (spectrum->outcome.status)
            row->reason = spectrum->outcome.fault;
        else
            row->status = "ok";
        row->count = spectrum->outcome.status ? -1 : spectrum->count;
        row->growth = leader ? creal(leader->z) : NAN;
    }
    return EVS_OK;
}

evs_status map_rows(const Map *map, size_t first, size_t count, MapRow *rows, Fault *fault) {
    for (size_t next = first, end = first + count; next < end;) {
        size_t lead = next % MAP_RUN, size = size_min(map_batch_size(map), end - next + lead);
        TRY(run_batch(map, next - lead, size, lead, rows + (next - first), fault));
        next += size - lead;
    }
    return EVS_OK;
}
