/* Progress and the time left, on a terminal only. */
#pragma once
#include <stdbool.h>

typedef struct {
    bool enabled, shown;
    double start, last;
} ProgressMeter;

ProgressMeter meter_start(void);
/* `data` is the meter. */
void meter_report(void *data, double fraction);
void meter_clear(ProgressMeter *meter);
