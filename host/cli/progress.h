/* Progress and the time left, on a terminal only. */
#pragma once
#include <stdbool.h>

typedef struct {
    bool enabled, shown;
    double start, last;
} ProgressLine;

ProgressLine progress_start(void);
/* `data` is the progress. */
void progress_report(void *data, double fraction);
void progress_clear(ProgressLine *progress);
