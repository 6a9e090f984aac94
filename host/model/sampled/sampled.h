/* A user's system, given as coefficient matrices on a mesh. */
#pragma once
#include "model/model.h"
#include "model/sampled/samples.h"

evs_status sampled_create(const SystemInput *input, Model **model, Fault *fault);
