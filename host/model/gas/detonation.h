/* What the models of a detonation share: their list, their record, and the factory that varies them. */
#pragma once
#include "model/factory.h"
#include "model/gas/params.h"

/* A value of --model.  */
typedef struct {
    const char *name;
    bool inviscid;
    evs_status (*create)(const WaveParams *params, const Wave *wave, Model **model, Fault *fault);
} DetonationKind;

/* NULL past the last. */
const DetonationKind *detonation_kind(size_t index);

/* The first member of each detonation model's struct. */
typedef struct {
    Model model;
    WaveParams params;
    Wave wave;
} Detonation;

evs_status detonation_create(const WaveParams *params, Model **model, Fault *fault);
evs_status detonation_factory(const WaveParams *params, ModelFactory **factory, Fault *fault);

/* The end states, as the far-field kernels take them. */
FarField detonation_far_field(const Wave *wave, FarKind kind);
/* The operation `describe` of every detonation. */
void detonation_describe(const Model *model, Record *record);
/* Records the parameters of `wave` that are the same in all the `others`. */
void detonation_describe_shared(const WaveParams *params, const Wave *wave, const Wave *others,
                                size_t other_count, Record *record);
/* Adds a row of a profile, and the rows of the ZND wave. */
void detonation_add_state(Record *record, json_t *rows, const Wave *wave, double x,
                          const double state[STATE_SIZE]);
/* How far left D goes if the acoustic modes have a branch point at `height`, and in one dimension it would go
 * to `limit`. The fraction `gap` of that height above the point is left out. */
double detonation_limit_near_branch(double limit, double height, double gap);
/* Names a shape whose first values are the changes of tau, u, v / i, e and z, or without a wavenumber of tau,
 * u, e and z, and puts it in the user's units. */
void detonation_finish_shape(const Wave *wave, Shape *shape);
void detonation_add_znd_rows(Record *record, json_t *rows, const Wave *wave);
/* For a wave in classical scales, gives a profile's rows their distance from the shock in half-reaction
 * lengths. Their x is the mass coordinate. */
void detonation_add_distances(const Detonation *detonation, Record *record, json_t *rows);
/* The paper's fits and the viscous delay, from a boundary's rows. See FactoryOps.summarise_boundary. */
evs_status detonation_summarise_boundary(const Key keys[MAX_AXES], double onset, double fit_limit,
                                         Record *record, Fault *fault);
double detonation_flame_distance(const Model *model);
