/* A map's CSV file, which grows row by row and can be continued. */
#pragma once
#include "cli/map_file.h"
#include "cli/output.h"

/* Opens the file of a CSV map and leaves it ready for the next row. A run that would replace an existing file
 * writes to PATH.partial until it is complete, and an earlier one of that name moves to PATH.partial.1, and
 * so on. With `resume`, it goes on with whichever of all these holds most of this map. */
evs_status resume_open(Output *output, const char *path, bool resume, const MapFile *map, Fault *fault);
evs_status resume_finish(Output *output, const char *path, Fault *fault);
