/* The burnt gas as a far field: how it carries sound, and what kernels/evaluate/far_relaxing.h needs of it.
 */
#pragma once
#include "model/mixture/linearised.h"

/* The sound speed at which the reactions keep up. Refuses a gas that amplifies sound or leaves its
 * equilibrium, since its essential spectrum is unstable. */
evs_status burnt_sound_speed(const Local *local, double *speed, Fault *fault);
/* Sets the table's far field and its ends. */
evs_status burnt_add_far_field(const Linearised *system, Table *table, Fault *fault);
