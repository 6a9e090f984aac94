/* Progress and the time left, on a terminal only. */
#pragma once
#include <stdbool.h>

typedef struct {
    bool enabled, shown;
    double start, last;
} ProgressMeter;

ProgressMeter meter_start(void);
void meter_report(void *meter, double fraction);
void meter_clear(ProgressMeter *meter);
