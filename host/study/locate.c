/* Solves for the place at which one zero crosses the axis, collides or turns, at rising levels until two
 * agree. */
#include "study/locate.h"

/* A turning point's differences span this share of the bracket, or of the way to its nearer end. They narrow
 * by NARROWING at each level, so that comparing levels shows their error too. */
static const double DIFFERENCE_SHARE = 0.03, DIFFERENCE_ROOM = 0.2, NARROWING = 0.6;
/* An event is placed to at least this share of its bracket. */
static const double BRACKET_SHARE = 1e-2;
/* In units of the tolerance: the correction at which the secant method stops, the error that is always
 * assumed, and the shortest chord whose slope is more than noise. */
static const double CONVERGED = 0.3, LEAST_ERROR = 0.1, SHORTEST_CHORD = 10;
enum { MAX_ITERATIONS = 30 };

static evs_status lost(double complex near, Fault *fault) {
    return FAIL(fault, EVS_UNRESOLVED, "lost the zero near %.6g%+.6gi", creal(near), cimag(near));
}

/* The `wanted` zeros nearest to `near`, with multiplicity. */
static evs_status nearest_zeros(Family *family, const double place[2], double complex near, double radius,
                                int level, int wanted, double complex *z, Fault *fault) {
    SCOPED_BY(spectrum_free) Spectrum spectrum = {0};
    TRY(family_look(family, place, near, radius, level, &spectrum, fault));
    for (int taken = 0; taken < wanted; taken++) {
        Zero *best = NULL;
        for (Zero *zero = spectrum.zeros.at; zero < spectrum.zeros.at + spectrum.zeros.count; zero++)
            if (zero->multiplicity && (!best || cabs(zero->z - near) < cabs(best->z - near))) best = zero;
        if (!best) return lost(near, fault);
        /* A close pair comes as one cluster, whose moments place it far better than small contours could. */
        if (best->multiplicity == 2) {
            double complex half =
                csqrt(best->variance) * (creal(csqrt(best->variance) * conj(near - best->z)) < 0 ? -1 : 1);
            z[taken] = best->z + half;
            best->z -= half;
        } else
            z[taken] = best->z;
        best->multiplicity--;
    }
    return EVS_OK;
}

evs_status locate_zero(Family *family, const double place[2], double complex near, double radius, int level,
                       double complex *z, Fault *fault) {
    return nearest_zeros(family, place, near, radius, level, 1, z, fault);
}

static void set_place(const Line *line, double t, double place[2]) {
    for (int i = 0; i < 2; i++) place[i] = line->origin[i] + t * line->direction[i];
}

static evs_status zeros_at(const Line *line, double t, int level, int wanted, double complex *z,
                           Fault *fault) {
    double place[2];
    set_place(line, t, place);
    return nearest_zeros(line->family, place, line->z + (t - line->guess) * line->velocity, line->radius,
                         level, wanted, z, fault);
}

/* The quantity that vanishes at the event, and the zero. */
static evs_status residual(const Line *line, EventKind kind, double t, int level, double *value,
                           double complex *z, Fault *fault) {
    double complex near[4] = {0};
    if (kind == EVENT_TURNING) {
        /* Fourth-order differences. */
        static const double OFFSET[4] = {-2, -1, 1, 2};
        double step = fmin(DIFFERENCE_SHARE * (line->high - line->low),
                           DIFFERENCE_ROOM * fmin(t - line->low, line->high - t)) *
                      pow(NARROWING, level);
        for (int i = 0; i < 4; i++) TRY(zeros_at(line, t + OFFSET[i] * step, level, 1, &near[i], fault));
        *value = creal(near[0] - near[3] + 8 * (near[2] - near[1])) / (12 * step);
        *z = (4 * (near[1] + near[2]) - near[0] - near[3]) / 6;
        return EVS_OK;
    }
    TRY(zeros_at(line, t, level, kind == EVENT_COLLISION ? 2 : 1, near, fault));
    *z = kind == EVENT_COLLISION ? creal(near[0] + near[1]) / 2 : near[0];
    *value = creal(kind == EVENT_COLLISION ? (near[0] - near[1]) * (near[0] - near[1]) : near[0]);
    return EVS_OK;
}

static double tolerance(const Line *line, double t) {
    double place[2], allowed = INFINITY;
    set_place(line, t, place);
    for (size_t i = 0; i < LENGTH(place) && i < line->family->axis_count; i++)
        allowed = fmin(allowed, axis_tolerance(&line->family->axes[i], place[i], line->family->tol) /
                                    fabs(line->direction[i]));
    /* The zero is wanted to the tolerance too. */
    return fmin(allowed,
                fmin(line->family->tol * model_unit(line->family->problem.model) / cabs(line->velocity),
                     BRACKET_SHARE * (line->high - line->low)));
}

/* The secant method inside a bracket. `first_step` gets the size of the first correction. */
static evs_status converge(const Line *line, EventKind kind, int level, Located *found, double *first_step,
                           Fault *fault) {
    double low = line->low, high = line->high, allowed = tolerance(line, found->t), last_t = NAN,
           last_value = NAN;
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        double value, t = found->t;
        TRY(residual(line, kind, t, level, &value, &found->z, fault));
        if (level == locate_level(line->family)) {
            set_place(line, t, found->base);
            found->base_z = found->z;
        }
        double secant = (value - last_value) / (t - last_t);
        if (secant * found->slope > 0 && fabs(t - last_t) > SHORTEST_CHORD * allowed) found->slope = secant;
        double step = -value / found->slope;
        if (!iteration) *first_step = fabs(step);
        *(step < 0 ? &high : &low) = t;
        found->t = t + step;
        if (fabs(step) <= CONVERGED * allowed) return EVS_OK;
        if (!(found->t > low && found->t < high)) found->t = (low + high) / 2;
        if (high - low < CONVERGED * allowed)
            return low > line->low && high < line->high ? EVS_OK : lost(found->z, fault);
        last_t = t;
        last_value = value;
    }
    return lost(found->z, fault);
}

evs_status locate(const Line *line, EventKind kind, Located *found, Fault *fault) {
    *found = (Located){.t = line->guess, .slope = line->slope, .error = INFINITY};
    double change = 0;
    /* Where the zero moves slowly, a small error in it is a large one in the parameter, so levels rise until
     * two agree. */
    int first = locate_level(line->family);
    TRY(converge(line, kind, first, found, &change, fault));
    for (int level = first + 1;
         found->error > 1 && level <= TOP_LEVEL && level_exists(line->family->tol, level); level++) {
        TRY(converge(line, kind, level, found, &change, fault));
        found->error = LEAST_ERROR + 2 * change / tolerance(line, found->t);
    }
    set_place(line, found->t, found->place);
    if (kind == EVENT_CROSSING) found->z = __builtin_complex(0.0, cimag(found->z));
    return EVS_OK;
}
