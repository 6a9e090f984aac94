/* The essential spectrum of a user's system: the lambda at which a far-field mode neither grows nor decays.
 */
#pragma once
#include "contour/region.h"
#include "model/table.h"

/* Refuses a region that meets it. */
evs_status essential_check(const Table *table, const Region *region, Fault *fault);
