/* One node at a time: the frames at both ends, an adaptive integration of each, and their match. */
#include "backend/reference.h"

#include "numerics/schur.h"
#include "plan/forgetting.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <lapacke.h>
#include <string.h>

/* MAX_MINORS is 12 choose 6, which is less than FRAME. */
enum { FRAME = MAX_ORDER * MAX_ORDER, MAX_MINORS = 924, MAX_STEPS = 5000000, MAX_STIFF_STEPS = 100000 };
/* Above this rate, an explicit method would take more steps than a stiff one costs. */
static const double STIFF_RATE = 300;

/* One side, as Y' = B Y in x: B is G on the right and -G^T on the left. */
typedef struct {
    const Table *table;
    int n, k, side;
    double complex power[MAX_DEGREE + 1];
    const double *scale;
    Piece piece; /* that is being crossed */
    int minors;
    unsigned short subset[MAX_MINORS],
        position[1 << MAX_EXTERIOR_ORDER]; /* each minor's rows as bits, and back */
} Half;

typedef struct {
    int row, column;
    double complex value;
} Coupling;

static Coupling coupling(const Half *half, const double *values, size_t index) {
    Entry entry = half->table->entries[index];
    double complex value =
        values[index] * half->power[entry.power] * (half->scale[entry.column] / half->scale[entry.row]);
    if (entry.imaginary) value *= I;
    return half->side == LEFT ? (Coupling){entry.column, entry.row, -value}
                              : (Coupling){entry.row, entry.column, value};
}

/* Omega' = (I - Omega Omega*) B Omega and (log rho)' = tr(Omega* B Omega). log rho follows the frame. */
static int polar_rhs(double x, const double *state, double *slope, void *data) {
    const Half *half = data;
    int n = half->n, k = half->k;
    const double complex *frame = (const double complex *)state;
    double complex *result = (double complex *)slope, trace = 0;
    double values[TABLE_MAX_WIDTH];
    table_at(half->table, &half->piece, x, values);
    memset(result, 0, (size_t)n * k * sizeof *result);
    for (size_t i = 0; i < half->table->entry_count; i++) {
        Coupling entry = coupling(half, values, i);
        for (int a = 0; a < k; a++) result[a * n + entry.row] += entry.value * frame[a * n + entry.column];
    }
    for (int a = 0; a < k; a++) {
        double complex along[MAX_ORDER];
        for (int b = 0; b < k; b++) {
            along[b] = 0;
            for (int i = 0; i < n; i++) along[b] += conj(frame[b * n + i]) * result[a * n + i];
        }
        for (int b = 0; b < k; b++)
            for (int i = 0; i < n; i++) result[a * n + i] -= along[b] * frame[b * n + i];
        trace += along[a];
    }
    result[(ptrdiff_t)n * k] = trace;
    return GSL_SUCCESS;
}

/* The k-th compound of B on the frame's minors, with their growth moved into a last component. */
static int exterior_rhs(double x, const double *state, double *slope, void *data) {
    const Half *half = data;
    const double complex *minor = (const double complex *)state;
    double complex *result = (double complex *)slope, growth = 0;
    double values[TABLE_MAX_WIDTH], norm = 0;
    table_at(half->table, &half->piece, x, values);
    memset(result, 0, half->minors * sizeof *result);
    for (size_t i = 0; i < half->table->entry_count; i++) {
        Coupling entry = coupling(half, values, i);
        unsigned from = 1U << entry.column, to = 1U << entry.row;
        for (int m = 0; m < half->minors; m++) {
            unsigned rest = half->subset[m] & ~from;
            if (!(half->subset[m] & from) || (rest & to)) continue;
            double sign = __builtin_parity(rest & ((from - 1) ^ (to - 1))) ? -1 : 1;
            result[half->position[rest | to]] += sign * entry.value * minor[m];
        }
    }
    for (int m = 0; m < half->minors; m++) {
        growth += conj(minor[m]) * result[m];
        norm += creal(conj(minor[m]) * minor[m]);
    }
    result[half->minors] = growth / norm;
    for (int m = 0; m < half->minors; m++) result[m] -= result[half->minors] * minor[m];
    return GSL_SUCCESS;
}

static void take_minors(Half *half, const double complex *frame, double complex *minor) {
    half->minors = 0;
    for (unsigned subset = 0; subset < 1U << half->n; subset++) {
        if (__builtin_popcount(subset) != half->k) continue;
        int rows[MAX_ORDER], count = 0;
        for (int row = 0; row < half->n; row++)
            if (subset >> row & 1) rows[count++] = row;
        half->subset[half->minors] = (unsigned short)subset;
        half->position[subset] = (unsigned short)half->minors;
        minor[half->minors++] = frame_minor(half->n, half->k, frame, rows);
    }
}

/* The last of the state is log rho. A stiff wave takes so many steps that rounding would pile up in it, so it
 * starts each from 0, and each is as long as x's rounding makes it. */
static bool propagation(Half *half, gsl_odeiv2_system system, double x, double tolerance,
                        double complex *state, const atomic_int *stop) {
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, 1, tolerance, 1e-15);
    if (!driver) return false;
    double h = -1e-2 * x, last_end = NAN;
    double complex *log_radius = state + system.dimension / 2 - 1;
    long double complex sum = 0;
    for (int step = 0; x != 0 && step < MAX_STEPS && !(stop && atomic_load(stop)); step++) {
        h = (x + copysign(fmin(fabs(h), table_reach(half->table, x)), h)) - x;
        half->piece = table_piece(half->table, x);
        double end = copysign(half->piece.stop, x);
        /* The solver would take the last slope before a jump for the first after it. */
        if (end != last_end) gsl_odeiv2_driver_reset(driver);
        last_end = end;
        if (gsl_odeiv2_evolve_apply(driver->e, driver->c, driver->s, &system, &x, end, &h, (double *)state) ||
            isnan(creal(state[0])))
            break;
        sum += *log_radius;
        *log_radius = 0;
    }
    *log_radius = (double complex)sum;
    gsl_odeiv2_driver_free(driver);
    return x == 0;
}

/* Y' = B Y itself, for one column, and its Jacobian in real and imaginary parts. */
static int linear_rhs(double x, const double *state, double *slope, void *data) {
    const Half *half = data;
    double values[TABLE_MAX_WIDTH];
    table_at(half->table, NULL, x, values);
    memset(slope, 0, half->n * sizeof(double complex));
    for (size_t i = 0; i < half->table->entry_count; i++) {
        Coupling entry = coupling(half, values, i);
        ((double complex *)slope)[entry.row] += entry.value * ((const double complex *)state)[entry.column];
    }
    return GSL_SUCCESS;
}

static int linear_jacobian(double x, const double *state, double *jacobian, double *drift, void *data) {
    const double dx = 1e-5;
    int size = 2 * ((const Half *)data)->n;
    double other[2 * MAX_SLOW_ORDER] = {0};
    for (int column = 0; column < size; column++) {
        double unit[2 * MAX_SLOW_ORDER] = {0};
        unit[column] = 1;
        linear_rhs(x, unit, other, data);
        for (int row = 0; row < size; row++) jacobian[row * size + column] = other[row];
    }
    linear_rhs(x + dx, state, drift, data);
    linear_rhs(x - dx, state, other, data);
    for (int row = 0; row < size; row++) drift[row] = (drift[row] - other[row]) / (2 * dx);
    return GSL_SUCCESS;
}

/* Whether the modes beside a table's slow one are too fast at x for an explicit method, or may grow. */
static bool is_stiff(const Half *half, double x) {
    double values[TABLE_MAX_WIDTH], fastest = 0;
    if (half->table->tail_start > 0) return true;
    table_at(half->table, NULL, x, values);
    for (size_t i = 0; i < half->table->entry_count; i++)
        if (half->table->entries[i].power) fastest = fmax(fastest, cabs(coupling(half, values, i).value));
    return fastest > (creal(half->power[1]) < 0 && -x > half->table->implicit_beyond ? 1 : STIFF_RATE);
}

/* Crosses the stiff part of such a table's tail by GSL's semi-implicit extrapolation, and moves x. Returns
 * the log of the length gained, or NaN. */
static double cross_stiff_tail(Half *half, double *x, double tolerance, double complex *vector,
                               const atomic_int *stop) {
    if (!half->table->has_slow_mode || half->side != LEFT || !is_stiff(half, *x)) return 0;
    gsl_odeiv2_system system = {linear_rhs, linear_jacobian, (size_t)2 * half->n, half};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_bsimp, 1, tolerance, 0);
    if (!driver) return NAN;
    double h = 1, gained = 0;
    for (int step = 0; !isnan(gained) && *x < 0 && is_stiff(half, *x); step++) {
        double length = 0, end = *x < -half->table->tail_start ? -half->table->tail_start : 0;
        h = fmin(h, half->table->tail_start > 0 ? table_reach(half->table, *x) : 1);
        if (step == MAX_STIFF_STEPS || (stop && atomic_load(stop)) ||
            gsl_odeiv2_evolve_apply(driver->e, driver->c, driver->s, &system, x, end, &h, (double *)vector))
            length = NAN;
        if (*x == end && end < 0) {
            for (int i = half->n; i-- > 0;) vector[i] /= vector[0];
            gained = 0;
        }
        for (int i = 0; i < half->n; i++) length = hypot(length, cabs(vector[i]));
        for (int i = 0; i < half->n; i++) vector[i] /= length;
        gained += log(length);
        gsl_odeiv2_driver_reset(driver);
    }
    gsl_odeiv2_driver_free(driver);
    return gained;
}

/* Returns log det R. */
static double complex orthonormalise(int n, int k, double complex *frame) {
    double complex reflectors[MAX_ORDER], work[FRAME], determinant = 1;
    LAPACKE_zgeqrf_work(LAPACK_COL_MAJOR, n, k, frame, n, reflectors, work, FRAME);
    for (int a = 0; a < k; a++) determinant *= frame[a * n + a];
    LAPACKE_zungqr_work(LAPACK_COL_MAJOR, n, k, k, frame, n, reflectors, work, FRAME);
    return clog(determinant);
}

/* The frame at one end of a table that has a chart. Returns the log of the factor that brings it to the
 * chart. */
static double complex chart_frame(const Evaluator *evaluator, int side, double complex lambda,
                                  double complex *frame) {
    const Plan *plan = &evaluator->plan;
    int n = plan->n, k = plan->k;
    if (evaluator->table->ends[side].wall) {
        evaluator_wall_frame(evaluator, side, lambda, frame);
        return 0;
    }
    double complex factors[2 * FRAME];
    Pencil pencil = evaluator_pencil(evaluator, side);
    Splitting found = schur_split(&pencil, &evaluator->modes, lambda, &(Modes){.lambda = NAN}, factors);
    if (found.dimension != k) return NAN;
    memcpy(frame, factors + (side == LEFT ? n * k : 0), (size_t)n * k * sizeof *frame);
    return from_point(found.growth) * plan->grown_length[side] -
           clog(frame_minor(n, k, frame, evaluator->table->ends[side].chart));
}

double complex reference_value(const Evaluator *evaluator, bool exterior, double complex lambda,
                               const double complex *frames, const atomic_int *stop) {
    const Plan *plan = &evaluator->plan;
    lambda = moved_off_origin(plan, to_point(lambda));
    int n = plan->n, k = plan->k, size = n * k;
    Half half = {.table = evaluator->table, .n = n, .k = k, .power = {1}, .scale = evaluator->scale};
    for (int power = 1; power <= MAX_DEGREE; power++) half.power[power] = half.power[power - 1] * lambda;
    const Model *model = evaluator->model;
    /* D is small near its zero at the origin, and needs as much more absolute accuracy there. */
    double smallness = model->zero_at_origin ? fmin(1, 10 * cabs(lambda) * model->time_scale) : 1;
    double tolerance = fmax(0.1 * evaluator->accuracy * smallness, 1e-14);
    double complex state[SIDES][FRAME + 1], logarithm = 0, product = 0;
    for (int side = 0; side < SIDES; side++) {
        double complex frame[FRAME];
        if (frames)
            memcpy(frame, frames + (ptrdiff_t)side * size, size * sizeof *frame);
        else
            logarithm += chart_frame(evaluator, side, lambda, frame);
        if (isnan(creal(logarithm))) return NAN;
        logarithm += orthonormalise(n, k, frame);
        half.side = side;
        double x = side == LEFT ? -plan->length[side] : plan->length[side];
        if (side == LEFT && half.table->tail_start > 0) {
            Forgetting forgetting = forgetting_measure(half.table, lambda, -log(tolerance));
            x = fmax(x, -forgetting_reach(&forgetting));
            logarithm = 0;
        }
        logarithm += cross_stiff_tail(&half, &x, tolerance, frame, stop);
        if (isnan(creal(logarithm))) return NAN;
        if (exterior)
            take_minors(&half, frame, state[side]);
        else
            memcpy(state[side], frame, size * sizeof *frame);
        size_t unknowns = exterior ? half.minors : size;
        state[side][unknowns] = 0;
        gsl_odeiv2_system system = {exterior ? exterior_rhs : polar_rhs, NULL, 2 * (unknowns + 1), &half};
        if (!propagation(&half, system, x, tolerance, state[side], stop)) return NAN;
        logarithm += state[side][unknowns];
    }
    for (int m = 0; m < half.minors; m++) product += state[LEFT][m] * state[RIGHT][m];
    if (!exterior) product = frame_overlap(n, k, state[LEFT], state[RIGHT]);
    if (plan->bare) return clog(product);
    if (plan->nearest > 0) product *= (plan->zeros_only ? 1 : lambda) / (lambda - plan->origin);
    return principal(logarithm + clog(product));
}
