/* Orders the work on a list of searches. Waves are solved in runs, each from the one before. On the CPU a
 * thread searches a wave as soon as it is solved, while its plans are in the cache. On a GPU all the waves
 * are solved first, and then searched in step. */
#include "continuation/point_search.h"

#include "continuation/search_region.h"

/* A run is serial, so it is no longer than this. */
enum { LONGEST_RUN = 16 };
/* Distances in a family. A wave follows the one before if that is not FAR, and no warm start is NEAR or
 * within twice the distance. */
static const double NEAR = 0.02, FAR = 0.3;
/* The most models that are held at a time. A user's may be large. */
enum { MOST_MODELS = 256, MOST_USERS_MODELS = 16 };
/* A core makes fewer plans than this sooner than a GPU does. */
enum { LEAST_PLANS_FOR_GPU = 4 };

void searches_free(PointSearches *searches) {
    for (size_t i = 0; i < searches->count; i++) {
        problem_free(&searches->at[i].problem);
        spectrum_free(&searches->at[i].spectrum);
    }
    free(searches->at);
    *searches = (PointSearches){0};
}

static double distance(const double a[2], const double b[2]) {
    return hypot(a[0] - b[0], a[1] - b[1]);
}

/* The newest of the nearest; null if there is none. */
static const WarmStart *nearest_warm_start(const Family *family, const double place[2]) {
    const WarmStart *best = NULL;
    for (size_t age = 1; age <= size_min(family->warm_starts_seen, WARM_STARTS); age++) {
        const WarmStart *warm_start = &family->warm_starts[(family->warm_starts_seen - age) % WARM_STARTS];
        if (!best || distance(warm_start->place, place) < distance(best->place, place)) best = warm_start;
    }
    return best;
}

static evs_status searches_open(const Family *family, PointSearch *searches, size_t count, Fault *fault) {
    for (size_t i = 0, run = 0; i < count; i++) {
        PointSearch *search = &searches[i];
        Outcome *outcome = &search->spectrum.outcome;
        TRY(fault_poll(fault));
        outcome->fault.stop = fault->stop;
        if (!outcome->status)
            outcome->status =
                family_open(family, search->place, search->wavenumber, &search->problem, &outcome->fault);
        if (outcome->status != EVS_UNRESOLVED) TRY(outcome_raise(outcome, fault));
        if (outcome->status || !search->problem.model->ops->start_from) continue;
        const WarmStart *warm_start = nearest_warm_start(family, search->place);
        double known = warm_start ? distance(warm_start->place, search->place) : INFINITY,
               step = i && search[-1].problem.model ? distance(search[-1].place, search->place) : INFINITY;
        search->follows = run < LONGEST_RUN && step < FAR && known > fmax(NEAR, 2 * step);
        run = search->follows ? run + 1 : 1;
        if (!search->follows && warm_start)
            TRY(problem_start_from(&search->problem, &(Problem){.model = warm_start->model}, fault));
    }
    return EVS_OK;
}

static void searches_close(Family *family, PointSearch *searches, size_t count) {
    for (PointSearch *search = searches; search < searches + count; search++) {
        if (search->solved && search->problem.model->ops->start_from) {
            WarmStart *slot = &family->warm_starts[family->warm_starts_seen++ % WARM_STARTS];
            model_free(&slot->model);
            *slot = (WarmStart){{search->place[0], search->place[1]}, search->problem.model};
            search->problem.model = NULL;
        }
        problem_free(&search->problem);
    }
}

/* Some searches that follow each other in a list. */
typedef struct {
    const Family *family;
    Engine *engine;
    PointSearch *searches;
    size_t count;
} Party;

static Party part_of(const Party *party, size_t first, size_t count) {
    return (Party){party->family, party->engine, party->searches + first, count};
}

/* A failure of the whole party is each member's. */
static void fail_all(const Party *party, const Outcome *outcome) {
    for (size_t i = 0; i < party->count && outcome->status; i++)
        party->searches[i].spectrum.outcome = *outcome;
}

static void share_out(const Party *party, size_t tasks, PoolTask task, void *data) {
    Outcome outcome = {0};
    outcome.status = engine_parallel(party->engine, tasks, task, data, &outcome.fault);
    fail_all(party, &outcome);
}

/* Solves for the party's first wave, and passes it on to the next if that follows. Returns whether it does.
 */
static bool solve_first(const Party *party) {
    PointSearch *search = party->searches, *next = search + 1;
    Outcome *outcome = &search->spectrum.outcome;
    if (!outcome->status) {
        search->problem.engine = party->engine;
        search->scale = 1 / search->problem.model->time_scale;
        search->unit = model_unit(search->problem.model);
        search_region_set_up(party->family, search, 0);
        outcome->status = spectrum_solve_wave(&search->spectrum, &outcome->fault);
        search->solved = !outcome->status;
    }
    if (party->count == 1 || !next->follows) return false;
    outcome = &next->spectrum.outcome;
    if (!outcome->status)
        outcome->status = problem_start_from(&next->problem, &search->problem, &outcome->fault);
    return true;
}

static void search_together(const Party *party) {
    Outcome outcome = {.fault.stop = party->searches->spectrum.outcome.fault.stop};
    outcome.status =
        search_regions(party->family, party->engine, party->searches, party->count, &outcome.fault);
    fail_all(party, &outcome);
    for (size_t i = 0; i < party->count; i++) problem_forget(&party->searches[i].problem);
}

static void solve_and_search(Party *party);

static void search_first_or_go_on(void *data, size_t task) {
    const Party *party = data;
    Party first = part_of(party, 0, 1), rest = part_of(party, 1, party->count - 1);
    if (task)
        solve_and_search(&rest);
    else
        search_together(&first);
}

/* The run that the party starts with. Another thread may go on with it while this one searches. */
static void solve_and_search(Party *party) {
    size_t tasks = solve_first(party) ? 2 : 1;
    Party run = part_of(party, 0, tasks);
    share_out(&run, tasks, search_first_or_go_on, party);
}

/* There is a task for each search, which does nothing unless a run starts there. */
static void host_task(void *data, size_t index) {
    const Party *party = data;
    Party rest = part_of(party, index, party->count - index);
    if (!rest.searches->follows) solve_and_search(&rest);
}

static void solve_task(void *data, size_t index) {
    const Party *party = data;
    for (bool more = !party->searches[index].follows; more; index++) {
        Party rest = part_of(party, index, party->count - index);
        more = solve_first(&rest);
    }
}

evs_status searches_finish(const Family *family, Engine *engine, PointSearch *searches, size_t count,
                           Fault *fault) {
    Party party = {family, engine, searches, count};
    bool in_step = count && engine_backend(engine)->is_device;
    share_out(&party, count, in_step ? solve_task : host_task, &party);
    if (in_step) search_together(&party);
    for (const PointSearch *search = searches; search < searches + count; search++) {
        const Outcome *outcome = &search->spectrum.outcome;
        /* In a map, a point with bad parameters is only a row without an answer. */
        if (outcome->status > EVS_UNRESOLVED || (search->solved && outcome->status != EVS_UNRESOLVED))
            TRY(outcome_raise(outcome, fault));
    }
    return EVS_OK;
}

static Engine *searches_engine(const Family *family, const PointSearch *searches, size_t count,
                               Engine *host) {
    size_t plans_each = count && searches->want == WANT_UNCHECKED ? 1 : 2;
    if (plans_each * count >= LEAST_PLANS_FOR_GPU) return family->engine;
    *host = engine_on_host(family->engine);
    return host;
}

evs_status searches_run(Family *family, PointSearches *searches, Fault *fault) {
    size_t most = family->factory->forgiving ? MOST_MODELS : MOST_USERS_MODELS;
    for (size_t first = 0; first < searches->count; first += most) {
        size_t count = size_min(most, searches->count - first);
        PointSearch *part = searches->at + first;
        Engine host;
        TRY(searches_open(family, part, count, fault));
        TRY(searches_finish(family, searches_engine(family, part, count, &host), part, count, fault));
        searches_close(family, part, count);
        for (size_t i = 0; i < count; i++)
            if (part[i].spectrum.outcome.status != EVS_UNRESOLVED)
                TRY(outcome_raise(&part[i].spectrum.outcome, fault));
    }
    return EVS_OK;
}
