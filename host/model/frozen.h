/* What the eigenvalues of G, with x frozen, say of the scales of lambda. */
#pragma once
#include "model/table.h"

/* The largest lambda, from `scale` up, at which the modes inside the wave still change against those at its
 * end. Beyond it the terms in lambda rule everywhere. */
double frozen_last_change(const Table *table, double scale);
