/* The Chapman-Jouguet wave: the slowest whose Rayleigh line meets the Hugoniot curve of the burnt gas. */
#pragma once
#include "model/mixture/hugoniot.h"

typedef struct {
    double mass_flux;
    double state[MAX_STATE];
} ChapmanJouguet;

evs_status cj_find(const Ahead *ahead, ChapmanJouguet *found, Fault *fault);
