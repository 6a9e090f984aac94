/* The file of --system. docs/systems.md gives its format. */
#pragma once
#include "input/points.h"

/* As evs_system_create takes it, with complex entries. */
typedef struct {
    int n, degree;
    Numbers x;
    double *coefficients;
    PointList walls[SIDES]; /* their conditions, row after row */
    bool periodic;
    double angle;
} SystemFile;

evs_status system_file_read(Lines *lines, SystemFile *system, Fault *fault);
void system_file_free(SystemFile *system);
