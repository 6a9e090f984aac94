/* The file of --points: one value of lambda in each row. */
#pragma once
#include "input/lines.h"
#include "plan.h"

enum { MAX_POINTS = 10000000 };
typedef LIST(Point) PointList;

evs_status points_read(Lines *lines, PointList *points, Fault *fault);
