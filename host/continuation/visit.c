/* Orders the work on a list of visits. Waves are solved in runs, each from the one before. On the CPU a
 * thread searches a wave as soon as it is solved, while its plans are in the cache. On a GPU whole groups of
 * waves are searched in step, and the host solves one group while the device has the other. */
#include "continuation/visit.h"

#include "continuation/watch.h"

/* A run is serial, so it is no longer than this. */
enum { LONGEST_RUN = 16 };
/* Distances in a family. A wave follows the one before if that is not FAR, and no warm start is NEAR or
 * within twice the distance. */
static const double NEAR = 0.02, FAR = 0.3;
/* The most models that are held at a time. A user's may be large. */
enum { MOST_MODELS = 256, MOST_USERS_MODELS = 16 };
/* A core makes fewer plans than this sooner than a GPU does. */
enum { LEAST_PLANS_FOR_GPU = 4 };
/* So many waves are worth two groups. */
enum { LEAST_FOR_OVERLAP = 32, GROUPS = 2 };

void visits_free(Visits *visits) {
    for (size_t i = 0; i < visits->count; i++) {
        problem_free(&visits->at[i].problem);
        spectrum_free(&visits->at[i].spectrum);
    }
    free(visits->at);
    *visits = (Visits){0};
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

static evs_status visits_open(const Family *family, Visit *visits, size_t count, Fault *fault) {
    for (size_t i = 0, run = 0; i < count; i++) {
        Visit *visit = &visits[i];
        Outcome *outcome = &visit->spectrum.outcome;
        TRY(fault_poll(fault));
        outcome->fault.stop = fault->stop;
        if (!outcome->status)
            outcome->status =
                family_open(family, visit->place, visit->wavenumber, &visit->problem, &outcome->fault);
        if (outcome->status != EVS_UNRESOLVED) TRY(outcome_raise(outcome, fault));
        if (outcome->status || !visit->problem.model->ops->start_from) continue;
        const WarmStart *warm_start = nearest_warm_start(family, visit->place);
        double known = warm_start ? distance(warm_start->place, visit->place) : INFINITY,
               step = i && visit[-1].problem.model ? distance(visit[-1].place, visit->place) : INFINITY;
        visit->follows = run < LONGEST_RUN && step < FAR && known > fmax(NEAR, 2 * step);
        run = visit->follows ? run + 1 : 1;
        if (!visit->follows && warm_start)
            TRY(problem_start_from(&visit->problem, &(Problem){.model = warm_start->model}, fault));
    }
    return EVS_OK;
}

static void visits_close(Family *family, Visit *visits, size_t count) {
    for (Visit *visit = visits; visit < visits + count; visit++) {
        if (visit->solved && visit->problem.model->ops->start_from) {
            WarmStart *slot = &family->warm_starts[family->warm_starts_seen++ % WARM_STARTS];
            model_free(&slot->model);
            *slot = (WarmStart){{visit->place[0], visit->place[1]}, visit->problem.model};
            visit->problem.model = NULL;
        }
        problem_free(&visit->problem);
    }
}

/* Some visits that follow each other in a list. */
typedef struct {
    const Family *family;
    Engine *engine;
    Visit *visits;
    size_t count;
} Party;

static Party part_of(const Party *party, size_t first, size_t count) {
    return (Party){party->family, party->engine, party->visits + first, count};
}

/* A failure of the whole party is each member's. */
static void fail_all(const Party *party, const Outcome *outcome) {
    for (size_t i = 0; i < party->count && outcome->status; i++) party->visits[i].spectrum.outcome = *outcome;
}

static void share_out(const Party *party, size_t tasks, PoolTask task, void *data) {
    Outcome outcome = {0};
    outcome.status = engine_parallel(party->engine, tasks, task, data, &outcome.fault);
    fail_all(party, &outcome);
}

/* Solves for the party's first wave, and passes it on to the next if that follows. Returns whether it does.
 */
static bool solve_first(const Party *party) {
    Visit *visit = party->visits, *next = visit + 1;
    Outcome *outcome = &visit->spectrum.outcome;
    if (!outcome->status) {
        visit->problem.engine = party->engine;
        visit->scale = 1 / visit->problem.model->time_scale;
        visit->unit = model_unit(visit->problem.model);
        watch_set_up(party->family, visit, 0);
        outcome->status = spectrum_solve_wave(&visit->spectrum, &outcome->fault);
        visit->solved = !outcome->status;
    }
    if (party->count == 1 || !next->follows) return false;
    outcome = &next->spectrum.outcome;
    if (!outcome->status)
        outcome->status = problem_start_from(&next->problem, &visit->problem, &outcome->fault);
    return true;
}

static void search_together(const Party *party) {
    Outcome outcome = {.fault.stop = party->visits->spectrum.outcome.fault.stop};
    outcome.status = watch_all(party->family, party->engine, party->visits, party->count, &outcome.fault);
    fail_all(party, &outcome);
    for (size_t i = 0; i < party->count; i++) problem_forget(&party->visits[i].problem);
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

/* There is a task for each visit, which does nothing unless a run starts there. */
static void host_task(void *data, size_t index) {
    const Party *party = data;
    Party rest = part_of(party, index, party->count - index);
    if (!rest.visits->follows) solve_and_search(&rest);
}

static void solve_task(void *data, size_t index) {
    const Party *party = data;
    for (bool more = !party->visits[index].follows; more; index++) {
        Party rest = part_of(party, index, party->count - index);
        more = solve_first(&rest);
    }
}

static void group_task(void *data, size_t index) {
    Party *group = (Party *)data + index;
    share_out(group, group->count, solve_task, group);
    search_together(group);
}

static void search_on_device(const Party *party) {
    size_t half = party->count < LEAST_FOR_OVERLAP ? party->count : party->count / GROUPS;
    while (half < party->count && party->visits[half].follows) half++;
    Party groups[GROUPS] = {part_of(party, 0, half), part_of(party, half, party->count - half)};
    share_out(party, half < party->count ? GROUPS : 1, group_task, groups);
}

evs_status visits_search(const Family *family, Engine *engine, Visit *visits, size_t count, Fault *fault) {
    Party party = {family, engine, visits, count};
    if (count && engine_backend(engine)->is_device)
        search_on_device(&party);
    else
        share_out(&party, count, host_task, &party);
    for (const Visit *visit = visits; visit < visits + count; visit++) {
        const Outcome *outcome = &visit->spectrum.outcome;
        /* In a map, a point with bad parameters is only a row without an answer. */
        if (outcome->status > EVS_UNRESOLVED || (visit->solved && outcome->status != EVS_UNRESOLVED))
            TRY(outcome_raise(outcome, fault));
    }
    return EVS_OK;
}

static Engine *visits_engine(const Family *family, const Visit *visits, size_t count, Engine *host) {
    size_t plans_each = count && visits->want == WANT_UNCHECKED ? 1 : 2;
    if (plans_each * count >= LEAST_PLANS_FOR_GPU) return family->engine;
    *host = engine_on_host(family->engine);
    return host;
}

evs_status visits_make(Family *family, Visits *visits, Fault *fault) {
    size_t most = family->factory->forgiving ? MOST_MODELS : MOST_USERS_MODELS;
    for (size_t first = 0; first < visits->count; first += most) {
        size_t count = size_min(most, visits->count - first);
        Visit *part = visits->at + first;
        Engine host;
        TRY(visits_open(family, part, count, fault));
        TRY(visits_search(family, visits_engine(family, part, count, &host), part, count, fault));
        visits_close(family, part, count);
        for (size_t i = 0; i < count; i++)
            if (part[i].spectrum.outcome.status != EVS_UNRESOLVED)
                TRY(outcome_raise(&part[i].spectrum.outcome, fault));
    }
    return EVS_OK;
}
