/* A user's system, given as coefficient matrices on a mesh. */
#pragma once
#include "model/model.h"

/* The arguments are those of evs_system_create. */
evs_status sampled_create(int n, int degree, size_t points, const double *x, const double *coefficients,
                          bool is_complex, Model **model, Fault *fault);
