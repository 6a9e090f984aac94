/* Along a contour a band's nodes come in long runs, which go to the engine as they lie. Others are sorted
 * first. */
#include "evans/bands.h"

#include "base/point.h"

/* A band gets a plan of its own if it has enough nodes to repay making one. Beyond MOST_RUNS, sorting costs
 * less than the part-filled warps and the checks that each run brings. */
enum { BAND_WORTH = 1500, MOST_RUNS = 4 * BANDS };

int band_of(const Bands *bands, Point node) {
    double norm = point_norm2(node);
    int own = 0;
    for (int band = 1; band < BANDS; band++)
        own = norm < bands->radius[band] * bands->radius[band] ? band : own;
    return own;
}

/* Where the run of nodes that starts at `first` leaves its band. */
static size_t run_end(const Bands *bands, int band, const Point *nodes, size_t first, size_t count) {
    double inner = 0, outer = band ? bands->radius[band] : INFINITY;
    for (int narrower = BANDS - 1; narrower > band; narrower--)
        if (bands->radius[narrower] > 0) inner = bands->radius[narrower];
    if (!band && inner == 0) return count;
    for (size_t end = first + 1; end < count; end++) {
        double norm = point_norm2(nodes[end]);
        if (norm < inner * inner || norm >= outer * outer) return end;
    }
    return count;
}

/* The nodes of each band, and their runs if there are at most MOST_RUNS. */
typedef struct {
    size_t population[BANDS], run_count;
    Span runs[MOST_RUNS];
    int run_bands[MOST_RUNS];
} BandCounts;

static BandCounts count_bands(const Bands *bands, const Point *nodes, size_t count) {
    BandCounts counts = {0};
    for (size_t first = 0, end; first < count; first = end) {
        int band = band_of(bands, nodes[first]);
        end = run_end(bands, band, nodes, first, count);
        counts.population[band] += end - first;
        if (counts.run_count < MOST_RUNS) {
            counts.runs[counts.run_count] = (Span){NULL, first, end - first};
            counts.run_bands[counts.run_count] = band;
        }
        counts.run_count++;
    }
    return counts;
}

Bands bands_choose(double radius, double least_radius, const Point *nodes, size_t count) {
    Bands bands = {{radius}};
    if (least_radius >= radius / 2) return bands;
    for (int band = 0; band < BANDS; band++) bands.radius[band] = ldexp(radius, -band);
    BandCounts counts = count_bands(&bands, nodes, count);
    for (int band = BANDS - 1; band > 0; band--)
        if (counts.population[band] < BAND_WORTH) {
            counts.population[band - 1] += counts.population[band];
            bands.radius[band] = 0;
        }
    return bands;
}

static evs_status sorted_values(const Bands *bands, Engine *engine, const Span spans[BANDS],
                                const Point *nodes, size_t count, Point *values, Fault *fault) {
    SCOPED Point *sorted = memory_unset(2 * count, sizeof *sorted);
    if (!sorted) return FAIL_MEMORY(fault);
    Span used[BANDS];
    size_t used_count = 0, next_node[BANDS], next_value[BANDS];
    for (int band = 0; band < BANDS; band++) {
        if (spans[band].count) used[used_count++] = spans[band];
        next_node[band] = spans[band].first;
        next_value[band] = count + spans[band].first;
    }
    for (size_t i = 0; i < count; i++) sorted[next_node[band_of(bands, nodes[i])]++] = nodes[i];
    TRY(engine_values(engine, used, used_count, sorted, NULL, sorted + count, fault));
    for (size_t i = 0; i < count; i++) values[i] = sorted[next_value[band_of(bands, nodes[i])]++];
    return EVS_OK;
}

evs_status bands_values(const Bands *bands, Engine *engine, Discretisation *discretisation, ModeChoice modes,
                        const Point *nodes, size_t count, Point *values, const Plan *plans[BANDS],
                        Fault *fault) {
    BandCounts counts = count_bands(bands, nodes, count);
    Span spans[BANDS];
    for (size_t band = 0, first = 0; band < BANDS; first += counts.population[band++]) {
        spans[band] = (Span){NULL, first, counts.population[band]};
        plans[band] = NULL;
        if (!spans[band].count) continue;
        TRY(discretisation_evaluator(discretisation, engine, FOR_VALUES, modes, bands->radius[band],
                                     &spans[band].evaluator, fault));
        plans[band] = &spans[band].evaluator->plan;
    }
    if (counts.run_count > MOST_RUNS) return sorted_values(bands, engine, spans, nodes, count, values, fault);
    for (size_t run = 0; run < counts.run_count; run++)
        counts.runs[run].evaluator = spans[counts.run_bands[run]].evaluator;
    return engine_values(engine, counts.runs, counts.run_count, nodes, NULL, values, fault);
}
