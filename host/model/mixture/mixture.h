/* The inviscid detonation of any reacting gas, as a model. */
#pragma once
#include "model/mixture/gas.h"
#include "model/model.h"

/* The arguments are those of evs_znd_create. The model takes over what the gas holds, whatever the status. */
evs_status mixture_create(evs_gas gas, const double *ahead, double overdrive, double wavenumber,
                          Model **model, Fault *fault);
