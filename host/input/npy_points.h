/* Values of lambda in a NumPy file: a vector of real or complex numbers, or real columns re and im. */
#pragma once
#include "input/points.h"

/* Whether the file that has just been opened is one. */
bool npy_is_next(const Lines *lines);
evs_status npy_points_read(Lines *lines, PointList *points, Fault *fault);
