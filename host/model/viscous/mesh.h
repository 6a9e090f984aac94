/* Fitting the domain and the mesh to a profile. */
#pragma once
#include "model/viscous/profile.h"

typedef void (*StateFunction)(const void *data, double x, double *state);

/* Fills the profile's points from a function. */
void mesh_sample(Profile *profile, StateFunction function, const void *data);
/* Whether the mesh resolves the profile and the domain holds it, with no gross waste. */
bool mesh_suffices(const Profile *profile, double accuracy);
/* Moves the profile to the domain and mesh that `accuracy` asks for. */
evs_status mesh_adapt(Profile *profile, double accuracy, Fault *fault);
