#include "study/spectrum.h"

#include "evans/kato.h"

enum { COARSE, FINE };

/* One pass over the spectra that are still open. All arrays run parallel to them. */
typedef struct {
    Engine *engine;
    size_t count;
    Spectrum **open;
    Search *searches;
    Resolution *(*resolutions)[2];
    Evaluator *(*evaluators)[2];
    Outcome (*planned)[2];
    ModeChoice *modes;
    int stage; /* which of the two levels is being measured */
} Pass;

static void pass_free(Pass *pass) {
    for (size_t i = 0; i < pass->count && pass->searches; i++) free(pass->searches[i].zeros.at);
    void *blocks[] = {pass->open,       pass->searches, pass->resolutions,
                      pass->evaluators, pass->planned,  pass->modes};
    for (size_t i = 0; i < LENGTH(blocks); i++) free(blocks[i]);
}

void spectrum_free(Spectrum *spectrum) {
    free(spectrum->zeros.at);
    spectrum->zeros = (Zeros){0};
}

static evs_status measure(void *data, PanelBatch *batch, Fault *fault) {
    const Pass *pass = data;
    SCOPED Span *spans = NULL;
    NEW(spans, batch->contour_count, fault);
    for (size_t i = 0; i < batch->contour_count; i++) {
        const Contour *contour = &batch->contours[i];
        spans[i] = (Span){pass->evaluators[contour->function][pass->stage], contour->first * PANEL_NODES,
                          contour->count * PANEL_NODES};
    }
    bool kato = problem_uses_kato(pass->open[0]->problem), done = false;
    if (!kato) TRY(engine_measure(pass->engine, spans, batch, &done, fault));
    if (done) return EVS_OK;

    size_t count = batch->panel_count * PANEL_NODES, runs = 0;
    SCOPED Point *nodes = NULL;
    NEW(nodes, 2 * count, fault);
    quadrature_nodes(batch, nodes);
    for (size_t i = 0; i < batch->contour_count; i++) {
        if (runs && spans[runs - 1].evaluator == spans[i].evaluator)
            spans[runs - 1].count += spans[i].count;
        else
            spans[runs++] = spans[i];
    }
    if (!kato) TRY(engine_values(pass->engine, spans, runs, nodes, NULL, nodes + count, fault));
    for (const Span *span = spans; span < spans + runs && kato; span++)
        TRY(kato_values(pass->engine, span->evaluator, NULL, nodes + span->first, span->count,
                        nodes + count + span->first, fault));
    quadrature_reduce(batch, nodes + count);
    return EVS_OK;
}

/* The reference's adaptive steps make its error jump from node to node, which quadrature must see as small.
 */
static double working_tol(const Spectrum *spectrum) {
    return spectrum->problem->engine->active == BACKEND_REFERENCE ? fmin(spectrum->tol, 1e-6) : spectrum->tol;
}

static evs_status tabulate(const Pass *pass, size_t index, Fault *fault) {
    Spectrum *spectrum = pass->open[index];
    Problem *problem = spectrum->problem;
    Resolution **resolutions = pass->resolutions[index];
    TRY(model_check_left(problem->model, region_bounds(&spectrum->region).a0, fault));
    if (!spectrum->unchecked)
        TRY(problem_resolution(problem, level_fineness(working_tol(spectrum), spectrum->level),
                               &resolutions[COARSE], fault));
    TRY(problem_resolution(problem,
                           level_fineness(working_tol(spectrum), spectrum->level + !spectrum->unchecked),
                           &resolutions[FINE], fault));
    Domain domain = {spectrum->region, region_inner_point(&spectrum->region), .analytic = true};
    return model_choose_modes(problem->model, &resolutions[FINE]->table, &domain, &pass->modes[index], fault);
}

static void prepare(Pass *pass, const atomic_int *stop) {
#pragma omp parallel for schedule(dynamic) num_threads(pass->engine->threads) if (pass->count > 1)
    for (size_t i = 0; i < pass->count; i++) {
        Outcome *outcome = &pass->searches[i].outcome;
        outcome->fault.stop = pass->planned[i][COARSE].fault.stop = pass->planned[i][FINE].fault.stop = stop;
        outcome->status = tabulate(pass, i, &outcome->fault);
    }
#pragma omp parallel for schedule(dynamic) num_threads(pass->engine->threads)
    for (size_t task = 0; task < 2 * pass->count; task++) {
        size_t i = task / 2, stage = task % 2;
        if (pass->searches[i].outcome.status || !pass->resolutions[i][stage]) continue;
        Outcome *outcome = &pass->planned[i][stage];
        outcome->status = resolution_evaluator(pass->resolutions[i][stage], pass->engine, FOR_ZEROS,
                                               pass->modes[i], region_reach(&pass->open[i]->region),
                                               &pass->evaluators[i][stage], &outcome->fault);
    }
    for (size_t i = 0; i < pass->count; i++) {
        const Spectrum *spectrum = pass->open[i];
        Search *search = &pass->searches[i];
        for (int stage = 0; stage < 2; stage++)
            if (pass->planned[i][stage].status) search->outcome = pass->planned[i][stage];
        if (search->outcome.status) continue;
        bool rough = pass->engine->active == BACKEND_REFERENCE || problem_uses_kato(spectrum->problem);
        double accuracy = pass->resolutions[i][FINE]->fineness.accuracy;
        search->region = spectrum->region;
        search->real = !spectrum->problem->model->is_complex;
        search->target = fmin(0.1 * spectrum->tol, spectrum->unchecked ? 1e-2 * accuracy : 1e-6);
        search->cluster = spectrum->cluster;
        search->noise = 1e-11 + (rough ? fmin(accuracy, 1e-4) : 0);
        search->resolution = fmax(1e-5, 10 * search->noise);
    }
}

/* Adds what the comparison of two levels can miss, and applies the tolerance. */
static evs_status judge(const Spectrum *spectrum, Search *search, const Evaluator *fine) {
    Fault *fault = &search->outcome.fault;
    double time_scale = fine->model->time_scale,
           floor = fine->accuracy * (time_scale > 0 ? 1 / time_scale : 1) + fabs(fine->plan.origin);
    if (floor > spectrum->tol)
        return FAIL(fault, EVS_UNRESOLVED,
                    "the error of a zero stays at %.1e or more, with the one at the origin %.1e off", floor,
                    fine->plan.origin);
    if (search->clearance < floor)
        return FAIL(fault, EVS_UNRESOLVED,
                    "a zero lies too near the contour at %.9g%+.9gi to tell on which side",
                    search->closest.re, search->closest.im);
    for (Zero *zero = search->zeros.at; zero < search->zeros.at + search->zeros.count; zero++) {
        zero->error += floor;
        if (zero->error > fmin(spectrum->tol, region_depth(&search->region, zero->z)))
            return FAIL(fault, EVS_UNRESOLVED,
                        "the zero near %.9g%+.9gi has an error of %.1e, which is more than %s",
                        creal(zero->z), cimag(zero->z), zero->error,
                        zero->error > spectrum->tol ? "the tolerance" : "its distance from the contour");
    }
    return EVS_OK;
}

static evs_status deliver(Spectrum *spectrum, Search *search, const Evaluator *fine, Fault *fault) {
    spectrum_free(spectrum);
    spectrum->zeros = search->zeros;
    search->zeros = (Zeros){0};
    spectrum->count = search->count;
    spectrum->drift = fine->plan.origin;
    return zeros_complete(&spectrum->zeros, fault);
}

/* Leaves in `open` the spectra that need a finer level. */
static evs_status run_pass(Pass *pass, Fault *fault) {
    for (size_t i = 0; i < pass->count; i++) {
        free(pass->searches[i].zeros.at);
        pass->searches[i] = (Search){0};
        pass->planned[i][COARSE].status = pass->planned[i][FINE].status = EVS_OK;
    }
    prepare(pass, fault->stop);
    pass->stage = FINE;
    TRY(zeros_find(pass->searches, pass->count, (Sampler){measure, pass}, fault));
    for (size_t i = 0; i < pass->count; i++) {
        pass->open[i]->outcome = pass->searches[i].outcome;
        if (pass->open[i]->outcome.status != EVS_UNRESOLVED)
            TRY(outcome_raise(&pass->open[i]->outcome, fault));
    }
    pass->stage = COARSE;
    bool checked = !pass->open[0]->unchecked;
    if (checked) TRY(zeros_confirm(pass->searches, pass->count, 2, (Sampler){measure, pass}, fault));
    size_t remaining = 0;
    for (size_t i = 0; i < pass->count; i++) {
        Spectrum *spectrum = pass->open[i];
        Search *search = &pass->searches[i];
        if (checked && !search->outcome.status)
            search->outcome.status = judge(spectrum, search, pass->evaluators[i][FINE]);
        if (!search->outcome.status) TRY(deliver(spectrum, search, pass->evaluators[i][FINE], fault));
        if (!search->outcome.status || spectrum->outcome.status) continue;
        if (level_exists(working_tol(spectrum), spectrum->level + 2) &&
            spectrum->level < spectrum->problem->model->top_level) {
            spectrum->level++;
            pass->open[remaining++] = spectrum;
        } else {
            spectrum->outcome = search->outcome;
            model_advise(spectrum->problem->model, &spectrum->outcome.fault);
        }
    }
    for (; pass->count > remaining; pass->count--) free(pass->searches[pass->count - 1].zeros.at);
    return EVS_OK;
}

evs_status spectrum_find_all(Engine *engine, Spectrum *spectra, size_t count, Fault *fault) {
    SCOPED_BY(pass_free) Pass pass = {.engine = engine};
    NEW(pass.open, count, fault);
    NEW(pass.searches, count, fault);
    NEW(pass.resolutions, count, fault);
    NEW(pass.evaluators, count, fault);
    NEW(pass.planned, count, fault);
    NEW(pass.modes, count, fault);
    for (size_t i = 0; i < count; i++)
        if (!spectra[i].outcome.status) pass.open[pass.count++] = &spectra[i];
    while (pass.count) TRY(run_pass(&pass, fault));
    return EVS_OK;
}

evs_status spectrum_find(Spectrum *spectrum, Fault *fault) {
    spectrum->outcome.status = EVS_OK;
    TRY(spectrum_find_all(spectrum->problem->engine, spectrum, 1, fault));
    return outcome_raise(&spectrum->outcome, fault);
}

const Zero *spectrum_leader(const Spectrum *spectrum) {
    const Zero *leader = NULL;
    for (size_t i = 0; i < spectrum->zeros.count; i++)
        if (!leader || creal(spectrum->zeros.at[i].z) > creal(leader->z)) leader = &spectrum->zeros.at[i];
    return leader;
}
