/* The zero nearest to a point. */
#pragma once
#include "spectrum/spectrum.h"

/* Searches the spectrum's region if `within_region`, and otherwise boxes of its own around the point. */
evs_status spectrum_nearest(Spectrum *spectrum, double complex near, bool within_region, Zero *zero,
                            Fault *fault);
