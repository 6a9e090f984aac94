#pragma once
#include "continuation/track.h"

/* As track_run, for a family with a range of wavenumbers. */
evs_status envelope_run(Family *family, size_t steps, Track *track, Fault *fault);
