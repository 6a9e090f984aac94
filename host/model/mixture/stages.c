/* Newton's method, which keeps its matrix for as long as it converges fast. */
#include "model/mixture/stages.h"

#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 14, MOST_MATRICES = 4 };
static const double SLOW_CONVERGENCE = 0.2;

evs_status stages_create(Stages *stages, const HugoniotLine *line, int count, Fault *fault) {
    *stages = (Stages){line, radau_rule(count), .size = gas_size(line->ahead->gas)};
    size_t unknowns = (size_t)count * stages->size;
    NEW(stages->matrix, unknowns * unknowns, fault);
    NEW(stages->pivots, unknowns, fault);
    return EVS_OK;
}

void stages_free(Stages *stages) {
    free(stages->matrix);
    free(stages->pivots);
}

/* One stage's rows. `time` is that of a particle over the step. */
static void fill_rows(const Stages *stages, int stage, double time, const Properties *properties,
                      const double *gradients) {
    ptrdiff_t size = stages->size, unknowns = stages->rule.stages * size;
    double *rows = stages->matrix + stage * size, *own = rows + stage * size * unknowns,
           v = stages->states[stage + 1][STATE_V];
    for (ptrdiff_t j = 0; j < size; j++)
        for (ptrdiff_t i = 0; i < size; i++)
            own[j * unknowns + i] = i < FIRST_SPECIES
                                        ? gradients[i * size + j]
                                        : -time * (properties->derivatives[i * size + j] -
                                                   (j == STATE_V ? properties->values[i] / v : 0));
    for (int other = 0; other < stages->rule.stages; other++)
        for (ptrdiff_t i = FIRST_SPECIES; i < size; i++)
            rows[(other * size + i) * unknowns + i] += stages->rule.inverse[stage][other];
}

/* Also makes the matrix, if `with_matrix`. */
static bool find_misses(const Stages *stages, double h, bool with_matrix, double *misses) {
    const evs_gas *gas = stages->line->ahead->gas;
    const StageRule *rule = &stages->rule;
    size_t unknowns = (size_t)rule->stages * stages->size;
    if (with_matrix) memset(stages->matrix, 0, unknowns * unknowns * sizeof *stages->matrix);
    for (int stage = 0; stage < rule->stages; stage++, misses += stages->size) {
        const double *state = stages->states[stage + 1];
        double gradients[2 * MAX_STATE], time = h / (stages->line->mass_flux * state[STATE_V]);
        Properties properties;
        if (!(with_matrix ? gas_properties(gas, state, &properties)
                          : gas_values(gas, state, properties.values)))
            return false;
        hugoniot_conditions(stages->line, state, properties.values,
                            with_matrix ? properties.derivatives : NULL, misses, gradients);
        for (int i = FIRST_SPECIES; i < stages->size; i++) {
            misses[i] = -time * properties.values[i];
            for (int other = 0; other < rule->stages; other++)
                misses[i] +=
                    rule->inverse[stage][other] * (stages->states[other + 1][i] - stages->states[0][i]);
        }
        if (with_matrix) fill_rows(stages, stage, time, &properties, gradients);
    }
    return true;
}

bool stages_solve(Stages *stages, double h, const double *allowed) {
    int size = stages->size, unknowns = stages->rule.stages * size, matrices = 0;
    double last = INFINITY, changes[MOST_STAGES * MAX_STATE] = {0};
    bool with_matrix = true;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        matrices += with_matrix;
        if (matrices > MOST_MATRICES || !find_misses(stages, h, with_matrix, changes)) return false;
        if (with_matrix && LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, unknowns, unknowns, stages->matrix, unknowns,
                                               stages->pivots))
            return false;
        LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', unknowns, 1, stages->matrix, unknowns, stages->pivots,
                            changes, unknowns);
        double largest = 0;
        for (int i = 0; i < unknowns; i++) {
            stages->states[1 + i / size][i % size] -= changes[i];
            double own = fabs(changes[i]) / allowed[i % size];
            largest = isnan(own) ? INFINITY : fmax(largest, own);
        }
        double rate = largest / last;
        if (largest <= 1 || (iteration && rate < SLOW_CONVERGENCE && rate * largest <= 1)) return true;
        if (!(rate < 2)) return false;
        with_matrix = rate > SLOW_CONVERGENCE;
        last = largest;
    }
    return false;
}
