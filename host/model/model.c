/* The defaults for what a model leaves unsaid. */
#include "model/model.h"

void model_free(Model **model) {
    if (*model && (*model)->ops->release) (*model)->ops->release(*model);
    free(*model);
    *model = NULL;
}

evs_status model_check_left(const Model *model, double leftmost, Fault *fault) {
    /* The limit that is quoted must still be inside after it is rounded to three digits. */
    const double inside = 0.99;
    if (leftmost >= model->left_limit) return EVS_OK;
    return FAIL(
        fault, EVS_UNRESOLVED,
        "D cannot be continued as far left as Re lambda = %.6g: for this wave keep Re lambda above %.3g",
        leftmost, inside * model->left_limit);
}

evs_status model_choose_modes(const Model *model, const Table *table, const Domain *domain,
                              ModeChoice *choice, Fault *fault) {
    *choice = (ModeChoice){.k = model->k};
    return model->ops->choose_modes ? model->ops->choose_modes(model, table, domain, choice, fault) : EVS_OK;
}

void model_advise(const Model *model, Fault *fault) {
    if (model->ops->advise)
        model->ops->advise(model, fault);
    else
        fault_append(fault, "; try a looser tolerance, or move the region");
}
