/* At high frequency D is a smooth factor without zeros, times 1 + r(lambda) exp(-lambda T): a signal and its
 * echo. Zeros in the right half-plane need |r| > 1. The echo shows on the imaginary axis as a ripple in
 * log |D|. It is evidence only beyond every scale of the problem. */
#pragma once
#include "spectrum/spectrum.h"

/* Its amplitude in two octaves of |lambda|, the lower first. */
typedef struct {
    double amplitudes[2];
} Ripple;

/* Moves on to the octave that ends at the outer radius of the spectrum's half annulus. */
evs_status ripple_advance(Ripple *ripple, Spectrum *octave, Fault *fault);
/* Whether the echo has died, or is moderate and no longer grows. */
bool ripple_has_settled(const Ripple *ripple);
