/* The inviscid detonation's frames: on the left the forward acoustic mode, and on the right the shock. */
#pragma once
#include "../lane.h"
#include "../plan.h"

/* The amplitudes of the characteristic waves. The last is there only with a wavenumber. */
enum { FORWARD_WAVE, BACKWARD_WAVE, ENTROPY_WAVE, REACTANT_WAVE, SHEAR_WAVE };

/* sqrt(lambda^2 + height^2), cut along the lines that run left from its branch points. */
KERNEL cx acoustic_root(cx lambda, double height) {
    return cx_mul(cx_sqrt(cx_make(lambda.re, lambda.im + height)),
                  cx_sqrt(cx_make(lambda.re, lambda.im - height)));
}

/* The table has removed the growth that the forward mode has in one dimension. */
KERNEL cx inviscid_frame(const Plan *plan, int side, cx lambda, cx *frame) {
    const FarField *far = &plan->far;
    if (side == RIGHT) {
        for (int i = 0; i < plan->n; i++)
            frame[i] = cx_plus(cx_times(lambda, far->jump[i]), far->ignition[i]);
        return cx_of(0);
    }
    double tau = far->tau[LEFT], lead = far->lead, c = 1 + lead;
    cx growth = cx_of(0);
    frame[FORWARD_WAVE] = cx_of(1);
    frame[BACKWARD_WAVE] = frame[ENTROPY_WAVE] = cx_of(0);
    if (plan->n > SHEAR_WAVE) {
        double height = far->wavenumber * tau * sqrt(lead * (c + 1));
        /* The branch points of a cut tail belong to the cut alone, so a search moves them off the axis. */
        cx root = acoustic_root(cx_plus(lambda, far->is_cut && plan->zeros_only ? height : 0), height);
        cx slant = cx_times(cx_inverse(cx_add(root, lambda)), far->wavenumber * tau);
        growth = cx_times(slant, c * far->wavenumber * tau);
        frame[SHEAR_WAVE] = cx_times(slant, lead / (c * tau));
        frame[BACKWARD_WAVE] = cx_times(cx_mul(slant, slant), -lead * lead);
    }
    double heating = far->Gamma * far->q * far->rate / (2 * c * c * tau * tau);
    cx decay = cx_add(cx_plus(cx_times(lambda, c / lead), far->rate), growth);
    frame[REACTANT_WAVE] = cx_mul(cx_times(cx_plus(frame[BACKWARD_WAVE], 1), heating), cx_inverse(decay));
    /* The table's variable is log z. */
    return cx_times(growth, 1 / far->rate);
}
