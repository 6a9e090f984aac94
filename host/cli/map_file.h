/* Reads a map's CSV file back, however it has been saved since. */
#pragma once
#include "input/points.h"
#include "report/sheet.h"

typedef struct {
    Sheet *sheet;       /* counts the rows */
    const json_t *tree; /* the map's record */
    PointList *cells;   /* gets the rows' counts and growth rates; may be null */
    /* Computes a row's verdict, for a file from before that column. The text lasts until the next call. */
    evs_status (*judge)(void *user, size_t row, const char **verdict);
    void *user;
} MapFile;

/* Copies the whole rows to the sheet's file in our own form, or if it has none only counts them. A file whose
 * record differs from `heading` is refused. */
evs_status map_file_copy(const char *path, const char *heading, const MapFile *map, Fault *fault);
