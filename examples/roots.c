/* The unstable eigenvalues of one viscous detonation. */
#include <evanscan/evanscan.h>

#include <stdio.h>

int main(void) {
    evs_context *context = evs_context_create();
    evs_params *params = evs_params_create();
    evs_problem *wave = NULL;
    evs_result *found = NULL;
    if (!context || !params) return EVS_NO_MEMORY;

    evs_status status = evs_params_set(context, params, "Ea", 5);
    if (!status) status = evs_detonation_create(context, params, &wave);
    if (!status) status = evs_roots(wave, NULL, &found);
    if (status) fprintf(stderr, "%s\n", evs_context_message(context));

    for (size_t i = 0; i < evs_result_length(found, "roots"); i++) {
        char re[48], im[48];
        snprintf(re, sizeof re, "roots/%zu/re", i);
        snprintf(im, sizeof im, "roots/%zu/im", i);
        printf("%.6f %+.6fi\n", evs_result_number(found, re), evs_result_number(found, im));
    }

    evs_result_destroy(found);
    evs_problem_destroy(wave);
    evs_params_destroy(params);
    evs_context_destroy(context);
    return (int)status;
}
