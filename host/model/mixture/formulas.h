/* A gas whose properties are a list of arithmetic instructions. Their derivatives are exact. */
#pragma once
#include "model/mixture/gas.h"

/* The arguments are those of evs_gas_create_formulas. */
evs_status formulas_create(int species, size_t count, const evs_instruction *instructions, const int *outputs,
                           evs_gas *gas, Fault *fault);
