/* The defaults for what a model leaves unsaid. */
#include "model/model.h"

void model_free(Model **model) {
    if (*model) model_free(&(*model)->coarser);
    if (*model && (*model)->ops->release) (*model)->ops->release(*model);
    free(*model);
    *model = NULL;
}

bool model_excludes(const Model *model, const Region *box) {
    double lowest = fmax(fmax(box->b0, -box->b1), 0), highest = fmax(box->b1, -box->b0);
    return box->a0 < model->excluded_beyond && lowest < model->excluded.to &&
           (highest > model->excluded.from || model->excluded.from == 0);
}

evs_status model_check_left(const Model *model, const Region *region, Fault *fault) {
    /* The limit that is quoted must still be inside after it is rounded to three digits. */
    const double inside = 0.99;
    Region box = region_bounds(region);
    double leftmost = box.a0;
    if (model_excludes(model, &box))
        return FAIL(
            fault, EVS_UNRESOLVED,
            "D cannot be continued as far left as Re lambda = %.6g where |Im lambda| is between %.6g and "
            "%.6g, since it is singular there; keep Re lambda at %.3g or above",
            leftmost, model->excluded.from, model->excluded.to, inside * model->excluded_beyond + 0);

    if (leftmost >= model->left_limit) return EVS_OK;
    return FAIL(
        fault, EVS_UNRESOLVED,
        "D cannot be continued as far left as Re lambda = %.6g: for this wave keep Re lambda above %.3g",
        leftmost, inside * model->left_limit);
}

evs_status model_choose_modes(const Model *model, const Table *table, const Domain *domain,
                              ModeChoice *choice, Fault *fault) {
    *choice = (ModeChoice){.k = model->k};
    if (model->ops->choose_modes) return model->ops->choose_modes(model, table, domain, choice, fault);
    /* Translation comes with slow modes, which all meet at the origin. */
    choice->continued = true;
    choice->detour = model->zero_at_origin ? INFINITY : 0;
    return EVS_OK;
}

evs_status model_tabulate(Model *model, AccuracyLevel precision, Table *table, Fault *fault) {
    if (precision.perturbation != COARSER_PROFILE)
        return model->ops->tabulate(model, precision, table, fault);
    precision.perturbation = 0;
    return model->ops->tabulate(model->coarser, precision, table, fault);
}

const char *model_data_error_cause(const Model *model, int perturbation) {
    /* A model with a coarser profile made its own table, which its user cannot change. */
    return model->coarser ? "it is that sensitive to the error of the profile; try a looser tolerance"
                          : model->data_errors[abs(perturbation) - 1].cause;
}

double model_data_error_size(const Model *model, int perturbation, AccuracyLevel precision, double radius) {
    /* A zero would have to be this many times more sensitive than usual to feel a data error that is passed
     * over.
     */
    const double margin = 100;
    if (abs(perturbation) == COARSER_PROFILE)
        return model->coarser && perturbation > 0 ? precision.accuracy : 0;
    if (!model->data_errors) return 0;
    double size = model->data_errors[abs(perturbation) - 1].size * fmax(1, radius * model->time_scale);
    return margin * size > precision.accuracy ? size : 0;
}

double model_unit(const Model *model) {
    const double ordinary = 100;
    double scale = 1 / model->time_scale;
    return scale > ordinary || scale < 1 / ordinary ? scale : 1;
}

double model_aim(const Model *model) {
    return model->has_relative_tolerance ? model_unit(model) : fmin(1, model_unit(model));
}

double model_relative_unit(const Model *model) {
    return model->has_relative_tolerance ? model_unit(model) : 1;
}

OuterBound outer_bound_of_echo(double induction_time, double glancing_height, double flame_rate) {
    /* An echo from the flame needs several periods in an octave to show. Below the glancing height sound does
     * not reach the flame at all, and just above it the echo is at its strongest. */
    const double radians = 8, beyond_glancing = 1.5;
    return (OuterBound){.radius = fmax(radians / induction_time, beyond_glancing * glancing_height),
                        .flame_rate = flame_rate};
}
