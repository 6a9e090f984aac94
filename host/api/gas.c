/* A gas of the caller's, and its detonation. */
#include "api/handles.h"

#include "model/mixture/formulas.h"
#include "model/mixture/mixture.h"

static evs_status check_species(int species, Fault *fault) {
    if (species >= 1 && species <= MAX_SPECIES) return EVS_OK;
    return FAIL(fault, EVS_BAD_INPUT, "a gas may have from 1 to %d independent species, and this one has %d",
                MAX_SPECIES, species);
}

evs_status evs_gas_create(evs_context *context, int species, evs_gas_function function, void *user,
                          evs_gas **gas) {
    *gas = NULL;
    TRY(check_species(species, &context->fault));
    if (!function) return FAIL(&context->fault, EVS_BAD_INPUT, "a gas needs a function");
    NEW(*gas, 1, &context->fault);
    **gas = (evs_gas){species, function, .user = user};
    return EVS_OK;
}

evs_status evs_gas_create_formulas(evs_context *context, int species, size_t count,
                                   const evs_instruction *instructions, const int *outputs, evs_gas **gas) {
    SCOPED evs_gas *made = NULL;
    *gas = NULL;
    TRY(check_species(species, &context->fault));
    NEW(made, 1, &context->fault);
    TRY(formulas_create(species, count, instructions, outputs, made, &context->fault));
    *gas = made;
    made = NULL;
    return EVS_OK;
}

int evs_gas_evaluate(const evs_gas *gas, const double *state, double *values, double *derivatives) {
    return gas->function(gas->user, state, values, derivatives);
}

void evs_gas_destroy(evs_gas *gas) {
    if (gas && gas->release) gas->release(gas->user);
    free(gas);
}

evs_status evs_znd_create(evs_context *context, evs_gas *gas, const double *ahead, double overdrive,
                          double wavenumber, evs_problem **problem) {
    SCOPED evs_gas *owned = gas;
    Model *model;
    *problem = NULL;
    TRY(mixture_create(*owned, ahead, overdrive, wavenumber, &model, &context->fault));
    return problem_deliver(context, model, problem);
}
