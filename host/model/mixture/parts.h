/* The mixture model's struct, and the operations that report on it. */
#pragma once
#include "model/mixture/linearised.h"
#include "model/model.h"

typedef struct {
    Model model;
    evs_gas gas;
    Ahead ahead;
    ChapmanJouguet cj;
    double overdrive, wavenumber;
    /* Solved when the model is made, since the scales come from it. */
    SteadyWave wave;
    bool cj_is_exact; /* see cj_check */
    ZoneFeatures features;
    Linearised system;
    double equilibrium_sound; /* of the burnt gas */
} Mixture;

void mixture_describe(const Model *model, Record *record);
evs_status mixture_profile(Model *model, AccuracyLevel precision, Record *record, Fault *fault);
double mixture_removed_growth(const Model *model, double x);
evs_status mixture_physical(Model *model, AccuracyLevel precision, Shape *shape, Fault *fault);
