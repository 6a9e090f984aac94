/* Counts and growth rates on a grid of waves, searched in batches. */
#pragma once
#include "continuation/family.h"

/* A run of this many points starts cold and goes on from point to point. Runs are fixed by the grid alone, so
 * a row is the same however the work is divided. */
enum { MAP_RUN = 8 };

typedef struct {
    Family family;
    size_t sizes[2], points;
} Map;

typedef struct {
    double values[2];
    const char *status; /* ok, invalid, no_wave or unresolved */
    VerdictKind verdict;
    int count;         /* without resonances */
    double growth;     /* NaN without a zero */
    double wavenumber; /* the most unstable one of the family's range */
    Fault reason; /* for a status other than ok, or for a part of the half-plane that is not accounted for */
} MapRow;

static inline void map_free(Map *map) {
    family_free(&map->family);
}

/* Whole runs that keep the back end busy. */
size_t map_batch_size(const Map *map);
evs_status map_rows(const Map *map, size_t first, size_t count, MapRow *rows, Fault *fault);
