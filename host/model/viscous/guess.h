/* A first guess: an inert viscous shock laid over the ZND wave. It is good when the reaction is slow. */
#pragma once
#include "model/viscous/profile.h"

evs_status guess_profile(const Wave *wave, double accuracy, Profile *profile, Fault *fault);
