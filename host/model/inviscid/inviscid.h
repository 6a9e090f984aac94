/* The inviscid (ZND) detonation: a shock, and a reaction zone behind it. */
#pragma once
#include "model/gas/detonation.h"

evs_status inviscid_create(const WaveParams *params, const Wave *wave, Model **model, Fault *fault);
