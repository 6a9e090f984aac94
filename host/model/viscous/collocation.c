/* Newton's method on the viscous profile, with the flame pinned to the mesh and k as a possible unknown. */
#include "model/viscous/collocation.h"

#include "base/memory.h"
#include "base/vectorised.h"
#include "numerics/small_solve.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

enum {
    INNER = CELL_STEPS * STATE_SIZE, /* a cell's unknowns after its first point */
    /* Every correction is affine in the change of the cell's first point and of the two scalars. */
    RESIDUAL = STATE_SIZE,
    STRETCH,
    LOG_K,
    RESPONSES,
    SIDES = 3, /* right-hand sides of the band: RESIDUAL, STRETCH and LOG_K */
    MAX_ITERATIONS = 14
};
_Static_assert((int)INNER == (int)DENSE_SIZE && (int)SIDES <= (int)BAND_SIDES,
               "the solvers are made for these sizes");

/* The flame is pinned where this fraction of the reactant is left, which is inside it at any activation
 * energy.
 */
static const double FLAME_LEVEL = 0.4;
/* Sizes of a correction: the largest that is taken whole, one that shows divergence, and one below which a
 * correction that no longer shrinks is rounding. */
static const double LONGEST_CORRECTION = 0.2, DIVERGED = 20, ROUNDING = 1e-9;
/* The second correction is taken to be at most CURVATURE times the square of the first. Later ones are taken
 * to shrink as the last did, in a linear or a quadratic way, with these margins. */
static const double CURVATURE = 1e4, LINEAR_MARGIN = 4, QUADRATIC_MARGIN = 100;

typedef struct {
    Profile *profile;
    size_t flame;         /* the pinned break, or 0 for none */
    double unburnt;       /* y + z there */
    double *width, *give; /* each cell's width, and its fraction of the stretch */
    double (*response)[RESPONSES][INNER];
    BandRow *band;
} Newton;

/* Of each Lagrange polynomial, from 0 to the point of each of a cell's equations. Constant once made. */
static double integrals[CELL_POINTS][INNER];
static pthread_once_t integrals_made = PTHREAD_ONCE_INIT;

static void newton_free(Newton *newton) {
    free(newton->width);
    free(newton->give);
    free(newton->response);
    free(newton->band);
}

static size_t band_size(const Newton *newton) {
    return STATE_SIZE * (newton->profile->cells + 1);
}

/* The Lobatto rule on [0, t] is exact for the Lagrange polynomials. */
static void integrate_basis(void) {
    for (int upper = 1; upper < CELL_POINTS; upper++)
        for (int basis = 0; basis < CELL_POINTS; basis++)
            for (int node = 0; node < CELL_POINTS; node++) {
                double term = LOBATTO[upper] * pow(LOBATTO_WEIGHT[node], 2) / (CELL_POINTS * CELL_STEPS);
                for (int other = 0; other < CELL_POINTS; other++)
                    if (other != basis)
                        term *= (LOBATTO[upper] * LOBATTO[node] - LOBATTO[other]) /
                                (LOBATTO[basis] - LOBATTO[other]);
                for (int i = 0; i < STATE_SIZE; i++) integrals[basis][(upper - 1) * STATE_SIZE + i] += term;
            }
}

static double unburnt_at(const Profile *profile, size_t node) {
    return profile->state[node * CELL_STEPS][REACTANT] + profile->state[node * CELL_STEPS][FLUX];
}

/* The widest cells between shock and flame take most of the stretch, so that both layers keep their mesh. */
static void pin_flame(Newton *newton) {
    const Profile *profile = newton->profile;
    size_t flame = 1;
    while (flame + 1 < profile->cells && unburnt_at(profile, flame) < FLAME_LEVEL) flame++;
    size_t first = size_min(flame, profile->shock), last = flame + profile->shock - first;
    double widest = 0;
    for (size_t cell = first; cell < last; cell++) widest = fmax(widest, newton->width[cell]);
    if (last - first < 5) return;
    for (size_t cell = first; cell < last; cell++) newton->give[cell] = newton->width[cell] / widest;
    newton->flame = flame;
    newton->unburnt = unburnt_at(profile, flame);
}

static evs_status newton_create(Newton *newton, Profile *profile, Fault *fault) {
    newton->profile = profile;
    NEW(newton->width, profile->cells, fault);
    NEW(newton->give, profile->cells, fault);
    newton->response = memory_unset(profile->cells, sizeof *newton->response);
    newton->band = memory_unset(band_size(newton), sizeof *newton->band);
    if (!newton->response || !newton->band) return FAIL_MEMORY(fault);
    for (size_t cell = 0; cell < profile->cells; cell++)
        newton->width[cell] = profile->x[cell + 1] - profile->x[cell];
    pthread_once(&integrals_made, integrate_basis);
    pin_flame(newton);
    return EVS_OK;
}

/* What one point's `rates`, a number for each component, add to each of a cell's equations. */
static inline void integrate_point(int point, double width, const double rates[STATE_SIZE],
                                   double *restrict sums) {
    for (int first = 0; first < INNER; first += STATE_SIZE)
        for (int i = 0; i < STATE_SIZE; i++)
            sums[first + i] += width * rates[i] * integrals[point][first + i];
}

VECTORISED static void condense(Newton *newton, size_t cell) {
    double(*state)[STATE_SIZE] = newton->profile->state + cell * CELL_STEPS, width = newton->width[cell];
    _Alignas(64) double columns[INNER + RESPONSES][INNER] = {{0}};
    double(*sides)[INNER] = columns + INNER, rise[INNER] = {0};
    for (int point = 0; point < CELL_POINTS; point++) {
        double slope[STATE_SIZE], jacobian[STATE_SIZE][STATE_SIZE];
        wave_rhs(&newton->profile->wave, state[point], slope, jacobian);
        integrate_point(point, width, slope, rise);
        integrate_point(point, width,
                        (double[STATE_SIZE]){[FLUX] = jacobian[FLUX][REACTANT] * state[point][REACTANT]},
                        sides[LOG_K]);
        for (int j = 0; j < STATE_SIZE; j++)
            integrate_point(point, point ? -width : width,
                            (double[]){jacobian[0][j], jacobian[1][j], jacobian[2][j], jacobian[3][j]},
                            point ? columns[(point - 1) * STATE_SIZE + j] : sides[j]);
    }
    for (int equation = 0; equation < INNER; equation++) {
        int i = equation % STATE_SIZE;
        columns[equation][equation] += 1;
        sides[i][equation] += 1;
        sides[RESIDUAL][equation] = state[0][i] - state[1 + equation / STATE_SIZE][i] + rise[equation];
        sides[STRETCH][equation] = newton->give[cell] * rise[equation];
    }
    dense_solve(columns, RESPONSES, newton->response[cell]);
}

static void set_entry(Newton *newton, size_t row, size_t column, double value) {
    newton->band[row].entries[BAND_BELOW + column - row] = value;
}

/* The condition that `weights` times the state at a break equals `goal`. */
static void add_condition(Newton *newton, size_t row, size_t node, const double *weights, double goal) {
    for (int i = 0; i < STATE_SIZE; i++) {
        if (weights[i] != 0) set_entry(newton, row, node * STATE_SIZE + i, weights[i]);
        goal -= weights[i] * newton->profile->state[node * CELL_STEPS][i];
    }
    newton->band[row].sides[0] = goal;
}

/* Leaves in the band the correction at the breaks, and its derivatives in the stretch and in log k. */
static bool linearise(Newton *newton) {
    const Profile *profile = newton->profile;
    size_t size = band_size(newton), row = 0;
    memset(newton->band, 0, size * sizeof *newton->band);
    const double *burnt = profile->ends.state[0];
    for (int condition = 0; condition < 2; condition++) {
        const double *weights = profile->ends.projection[condition];
        add_condition(newton, row++, 0, weights, weights[TAU] * burnt[TAU] + weights[ENERGY] * burnt[ENERGY]);
    }
    for (size_t cell = 0; cell < profile->cells; cell++) {
        if (cell == profile->shock)
            add_condition(newton, row++, cell, (double[STATE_SIZE]){[TAU] = 1}, (1 + burnt[TAU]) / 2);
        condense(newton, cell);
        for (int i = 0; i < STATE_SIZE; i++, row++) {
            double(*response)[INNER] = newton->response[cell];
            int last = INNER - STATE_SIZE + i;
            set_entry(newton, row, (cell + 1) * STATE_SIZE + i, 1);
            for (int j = 0; j < STATE_SIZE; j++)
                set_entry(newton, row, cell * STATE_SIZE + j, -response[j][last]);
            for (int side = 0; side < SIDES; side++)
                newton->band[row].sides[side] = response[RESIDUAL + side][last];
        }
    }
    add_condition(newton, row, profile->cells, (double[STATE_SIZE]){[REACTANT] = 1, [FLUX] = 1}, 1);
    return band_solve(newton->band, size);
}

/* The linearised flame pin: equation[0] + equation[1] stretch + equation[2] log k = 0. */
static void flame_equation(const Newton *newton, double equation[SIDES]) {
    for (int side = 0; side < SIDES; side++) {
        const BandRow *change = newton->band + newton->flame * STATE_SIZE;
        equation[side] = newton->flame ? change[REACTANT].sides[side] + change[FLUX].sides[side] : side == 1;
    }
    if (newton->flame) equation[0] += unburnt_at(newton->profile, newton->flame) - newton->unburnt;
}

/* Adds the combination `mix` of the three responses, times `fraction`. If that is 0, it returns the full
 * step's largest part. */
VECTORISED static double correct(Newton *newton, const double mix[SIDES], double fraction) {
    Profile *profile = newton->profile;
    double largest = fmax(fabs(mix[1]), fabs(mix[2])) / 4;
    for (size_t cell = 0; cell < profile->cells; cell++) {
        double cause[RESPONSES] = {[RESIDUAL] = mix[0], [STRETCH] = mix[1], [LOG_K] = mix[2]};
        for (int i = 0; i < STATE_SIZE; i++)
            for (int side = 0; side < SIDES; side++)
                cause[i] += mix[side] * newton->band[cell * STATE_SIZE + i].sides[side];
        for (int i = 0; i < STATE_SIZE && !cell; i++) profile->state[0][i] += fraction * cause[i];
        double changes[INNER] = {0};
        for (int j = 0; j < RESPONSES; j++)
            for (int unknown = 0; unknown < INNER; unknown++)
                changes[unknown] += newton->response[cell][j][unknown] * cause[j];
        for (int unknown = 0; unknown < INNER; unknown++) {
            double change = changes[unknown],
                   *state = profile->state[cell * CELL_STEPS + 1 + unknown / STATE_SIZE];
            if (fraction > 0) {
                state[unknown % STATE_SIZE] += fraction * change;
                continue;
            }
            double part = fabs(unknown % STATE_SIZE == TAU ? change / (2 * state[TAU]) : change);
            if (part > largest || isnan(part)) largest = part;
        }
        if (fraction > 0) newton->width[cell] *= exp(fraction * mix[1] * newton->give[cell]);
    }
    if (fraction > 0 && mix[2] != 0) {
        profile->wave.log_k += fraction * mix[2];
        profile->ends = wave_ends(&profile->wave);
    }
    return largest;
}

static double next_correction(double size, double previous) {
    double ratio = size / previous;
    return size * fmin(1, isinf(previous) ? CURVATURE * size
                                          : ratio * fmin(LINEAR_MARGIN, QUADRATIC_MARGIN * ratio));
}

/* Iterates with corrections at right angles to `normal`. */
static evs_status iterate(Newton *newton, Heading normal, double accuracy, int *iterations, Fault *fault) {
    double previous = INFINITY;
    for (*iterations = 1; *iterations <= MAX_ITERATIONS; ++*iterations) {
        TRY(fault_poll(fault));
        if (!linearise(newton)) break;
        double flame[SIDES];
        flame_equation(newton, flame);
        double along = -flame[0] / (flame[1] * normal.log_k - flame[2] * normal.stretch);
        double mix[SIDES] = {1, along * normal.log_k, -along * normal.stretch};
        double size = correct(newton, mix, 0);
        bool at_rounding = size < ROUNDING && size > previous / 4;
        if (!(size < DIVERGED) || (size > 2 * previous && *iterations > 2 && !at_rounding)) break;
        correct(newton, mix, fmin(1, LONGEST_CORRECTION / size));
        if (next_correction(size, previous) < accuracy || at_rounding) {
            double *x = newton->profile->x;
            for (size_t cell = newton->profile->shock; cell < newton->profile->cells; cell++)
                x[cell + 1] = x[cell] + newton->width[cell];
            for (size_t cell = newton->profile->shock; cell-- > 0;)
                x[cell] = x[cell + 1] - newton->width[cell];
            return EVS_OK;
        }
        previous = size;
    }
    return FAIL(fault, EVS_UNRESOLVED, "Newton's method did not converge on the profile");
}

evs_status collocation_solve(Profile *profile, double accuracy, Fault *fault) {
    SCOPED_BY(newton_free) Newton newton = {0};
    TRY(newton_create(&newton, profile, fault));
    int iterations;
    return iterate(&newton, (Heading){1, 0}, accuracy, &iterations, fault);
}

evs_status collocation_advance(Profile *profile, Heading *heading, double length, double log_k_limit,
                               double accuracy, int *iterations, Fault *fault) {
    SCOPED_BY(newton_free) Newton newton = {0};
    TRY(newton_create(&newton, profile, fault));
    if (!linearise(&newton)) return FAIL(fault, EVS_UNRESOLVED, "the profile equations are singular");
    double flame[SIDES];
    flame_equation(&newton, flame);
    Heading tangent = {flame[1], -flame[2]};
    double agreement = tangent.log_k * heading->log_k + tangent.stretch * heading->stretch;
    double scale = copysign(1 / hypot(tangent.log_k, tangent.stretch), agreement);
    *heading = (Heading){tangent.log_k * scale, tangent.stretch * scale};

    double room = log_k_limit - profile->wave.log_k;
    bool lands = length * heading->log_k >= room;
    if (lands) length = room / heading->log_k;
    correct(&newton, (double[SIDES]){0, length * heading->stretch, length * heading->log_k}, 1);
    if (lands) profile->wave.log_k = log_k_limit;
    TRY(iterate(&newton, lands ? (Heading){1, 0} : *heading, accuracy, iterations, fault));
    if (profile->wave.log_k > log_k_limit) return FAIL(fault, EVS_UNRESOLVED, "the step overshot k");
    return EVS_OK;
}
