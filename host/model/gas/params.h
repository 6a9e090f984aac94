/* The parameters as the user gives them, and their resolution into a wave. */
#pragma once
#include "base/fault.h"
#include "model/gas/wave.h"

typedef enum {
    KEY_GAMMA,
    KEY_E_PLUS,
    KEY_Q,
    KEY_EA,
    KEY_VISCOSITY,
    KEY_NU,
    KEY_KAPPA,
    KEY_D,
    KEY_HALF_LENGTH,
    KEY_K,
    KEY_IGNITION_WEIGHT,
    KEY_E_IG,
    KEY_OVERDRIVE,
    KEY_Q0,
    KEY_E0,
    KEY_WAVENUMBER,
    KEY_SHEAR,
    KEY_COUNT
} Key;

/* The parameters that are words. Each is stored as its word's index, and 0 is the default. */
typedef enum { CHOICE_MODEL, CHOICE_KINETICS, CHOICE_UNITS, CHOICE_COUNT } Choice;
enum { KINETICS_SHIFTED, KINETICS_ARRHENIUS };
enum { UNITS_PAPER, UNITS_CLASSICAL };

typedef struct {
    size_t chosen[CHOICE_COUNT];
    bool is_chosen[CHOICE_COUNT];
    bool given[KEY_COUNT];
    double value[KEY_COUNT];
} WaveParams;

const char *params_name(Key key);
const char *params_choice_name(Choice choice);
/* NULL past the last. */
const char *params_word(Choice choice, size_t index);
bool params_inviscid(const WaveParams *params);
/* See evs_params_override. */
void params_override(WaveParams *params, const WaveParams *winner);

evs_status params_find(const char *name, Key *key, Fault *fault);
evs_status params_set(WaveParams *params, Key key, double value, Fault *fault);
/* Sets a key to its usual default, as if the user had given it. */
void params_pin_default(WaveParams *params, Key key);
bool params_is_diffusive(Key key);
/* Whether the inviscid model lacks it. */
bool params_is_viscous(Key key);
evs_status params_resolve(const WaveParams *params, Wave *wave, Fault *fault);
