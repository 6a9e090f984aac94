/* The Chapman-Jouguet wave: the slowest whose Rayleigh line meets the Hugoniot curve of the burnt gas. */
#pragma once
#include "model/mixture/zone.h"

typedef struct {
    double mass_flux;
    double state[MAX_STATE];
} ChapmanJouguet;

evs_status cj_find(const Ahead *ahead, ChapmanJouguet *found, Fault *fault);
/* Where reactions that go one way compete, the burnt gas depends on how hot the wave is. The first of these
 * tells whether the gas that a zone has burnt gives the same CJ speed. The second tries shocks at the speed
 * that was found until it stays, which makes it right to about a hundredth. */
evs_status cj_check(const Ahead *ahead, const ChapmanJouguet *cj, const Zone *zone, bool *agrees,
                    Fault *fault);
evs_status cj_refine(const Ahead *ahead, ChapmanJouguet *cj, Fault *fault);
