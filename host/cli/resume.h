/* A map's CSV file, which grows row by row and can be continued. */
#pragma once
#include "cli/output.h"
#include "input/points.h"
#include "report/sheet.h"

/* Opens the file of a CSV map and leaves it ready for the next row. A run that would replace an existing file
 * writes to PATH.partial until it is complete. With `resume`, the sheet counts the rows that are there, and
 * `cells` gets their counts and growth rates. */
evs_status resume_open(Output *output, const char *path, bool resume, Sheet *sheet, const json_t *tree,
                       PointList *cells, Fault *fault);
evs_status resume_finish(Output *output, const char *path, Fault *fault);
