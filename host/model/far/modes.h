/* The far field of a table that has no closed form: which modes D is built from, how far it can be continued
 * across the essential spectrum, and what a zero there means. */
#pragma once
#include "contour/zero_list.h"
#include "model/model.h"

/* ModelOps.choose_modes for any such model. */
evs_status far_choose_modes(const Model *model, const Table *table, const Domain *domain, ModeChoice *choice,
                            Fault *fault);

typedef struct {
    double growth; /* the largest real part in it; minus infinity if there is none */
    double
        weighted_growth; /* the same in the model's exponential weight, or else the best if one is needed */
    double weights[SIDES];
    double neutral; /* a growth rate within this of 0 is 0 */
} EssentialVerdict;

static inline bool essential_grows(const EssentialVerdict *verdict) {
    return verdict->weighted_growth > verdict->neutral;
}

evs_status far_judge_essential(const Model *model, const Table *table, double reach,
                               EssentialVerdict *verdict, Fault *fault);
/* Sets `resonance` if the zero's solution grows at an end, against the verdict's weights. */
evs_status far_is_resonance(const Table *table, const ModeChoice *choice, const EssentialVerdict *verdict,
                            const Zero *zero, bool *resonance, Fault *fault);
