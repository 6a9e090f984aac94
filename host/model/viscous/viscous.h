/* The viscous detonation of the reactive Navier-Stokes equations. */
#pragma once
#include "model/gas/detonation.h"

evs_status viscous_create(const WaveParams *params, const Wave *wave, Model **model, Fault *fault);
