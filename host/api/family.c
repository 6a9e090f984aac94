/* From the public parameters to a family, and from a range of wavenumbers to one problem. */
#include "api/handles.h"

#include "continuation/humps.h"
#include "model/gas/detonation.h"

evs_status open_family(evs_context *context, const evs_params *params, const evs_region *region,
                       Family *family) {
    *family = (Family){&context->engine, .region = region_or_default(region), .tol = context->tol,
                       .scope = region && !half_plane_is_wanted(region) ? SCOPE_REGION : SCOPE_HALF_PLANE,
                       .progress = context->progress};
    if (params) family->wavenumbers = params->wavenumbers;
    if (params && params->family.make) return callback_factory(context, &params->family, &family->factory);
    return detonation_factory(params ? &params->wave : &(WaveParams){0}, &family->factory, &context->fault);
}

evs_status start_family(Family *family, double searches, Fault *fault) {
    family->finds_radii = half_plane_is_wanted(&family->region);
    if (family->finds_radii) family->region = region_default();
    TRY(family_add_wavenumbers(family, fault));
    TRY(family_check(family, fault));
    if (family->unit > 0) family->region = region_in_unit(family->region, family->unit);
    family->finds_radii |= family->scope != SCOPE_REGION && family->lacks_default_region;
    TRY(engine_choose(family->engine, searches * NODES_PER_SEARCH, fault));
    if (family->finds_radii) TRY(family_find_radii(family, fault));
    return family_find_symmetry_zeros(family, fault);
}

evs_status problem_create_ranged(evs_context *context, const evs_params *params, evs_problem **problem) {
    SCOPED_BY(family_free) Family family = {0};
    SCOPED evs_params *copy = NULL;
    Model *model;
    NEW(copy, 1, &context->fault);
    *copy = *params;
    TRY(open_family(context, params, NULL, &family));
    TRY(family_add_wavenumbers(&family, &context->fault));
    TRY(family_make(&family, (double[2]){0}, 0, &model, &context->fault));
    TRY(problem_deliver(context, model, problem));
    (*problem)->ranged = copy;
    copy = NULL;
    return EVS_OK;
}

evs_status problem_choose_wavenumber(evs_problem *problem, const evs_region *region, Fault *gap) {
    Fault *fault = &problem->context->fault;
    SCOPED_BY(family_free) Family family = {0};
    SCOPED_BY(searches_free) PointSearches searches = {0};
    if (!problem->ranged) return EVS_OK;
    TRY(open_family(problem->context, problem->ranged, region, &family));
    TRY(start_family(&family, 1, fault));
    PUSH(searches,
         ((PointSearch){.kind = family.finds_radii ? SEARCH_HALF_PLANE : SEARCH_REGION,
                        .want = WANT_COUNT,
                        .judged = true}),
         fault);
    TRY(family_search(&family, &searches, fault));
    TRY(outcome_raise(&searches.at->spectrum.outcome, fault));
    if (searches.at->verdict.kind == VERDICT_UNKNOWN) *gap = searches.at->verdict.coverage.gap;
    Problem chosen = {0};
    TRY(family_open(&family, searches.at->place, searches.at->wavenumber, &chosen, fault));
    problem_free(&problem->problem);
    problem->problem = chosen;
    return EVS_OK;
}

evs_status problem_refuse_range(const evs_problem *problem) {
    if (!problem->ranged) return EVS_OK;
    return FAIL(&problem->context->fault, EVS_BAD_INPUT,
                "this needs one wavenumber, and no range; roots tells which is the most unstable");
}
