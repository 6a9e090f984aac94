/* A zero may be born on the axis, or D may not go beyond it. Its crossing is then approached from the right
 * by secants that stop a little short, and extrapolated. */
#include "continuation/locate.h"

/* Each secant leaves this fraction of the way. The first local search is this fraction of the way from the
 * guess to the unstable end. */
static const double LEFT_OVER = 0.04, FIRST_FRACTION = 0.2;
/* In units of the tolerance, the error that is always assumed. */
static const double LEAST_ERROR = 0.1;
enum { MOST_LOCAL_SEARCHES = 60, MOST_MISSES = 7 };

typedef struct {
    double t;
    double complex z;
    double scale, unit;
} Sighting;

/* Looks for the zero near `sighting->z`, which gets what is found. */
static evs_status local(Family *family, const Line *line, int level, Sighting *sighting, Fault *fault) {
    SCOPED_BY(searches_free) PointSearches locals = {0};
    double place[2];
    line_place(line, sighting->t, place);
    PUSH(locals, local_search_near(place, sighting->z, line->radius, level), fault);
    locals.at->right_of_axis = true;
    TRY(family_search(family, &locals, fault));
    sighting->scale = locals.at->scale;
    sighting->unit = locals.at->unit;
    return local_search_nearest(locals.at, 1, &sighting->z, fault);
}

/* Right of the axis, where the line expects the zero. */
static evs_status first_sighting(Family *family, const Line *line, Sighting *sighting, Fault *fault) {
    const double fractions[] = {creal(line->z) > 0 ? 0 : FIRST_FRACTION, FIRST_FRACTION * 3, 1};
    double end = line->slope > 0 ? line->high : line->low;
    evs_status status = EVS_UNRESOLVED;
    for (size_t i = 0; i < LENGTH(fractions) && status == EVS_UNRESOLVED; i++) {
        double move = fractions[i] * (end - line->guess);
        *sighting = (Sighting){line->guess + move, .z = fmax(creal(line->z), 0) + line->slope * move +
                                                        I * cimag(line->z + line->velocity * move)};
        status = local(family, line, local_search_level(family), sighting, fault);
    }
    return status;
}

/* Goes toward `root`, and nearer to the last sighting each time that the zero is not there. */
static evs_status next_sighting(Family *family, const Line *line, const Sighting *last, double root,
                                double complex velocity, Sighting *next, Fault *fault) {
    evs_status status = EVS_UNRESOLVED;
    double move = (1 - LEFT_OVER) * (fmin(fmax(root, line->low), line->high) - last->t);
    for (int miss = 0; miss < MOST_MISSES && status == EVS_UNRESOLVED; miss++, move /= 2) {
        *next = (Sighting){last->t + move, .z = last->z + move * velocity};
        status = local(family, line, local_search_level(family), next, fault);
        if (!status && !(creal(next->z) < creal(last->z)))
            status =
                FAIL(fault, EVS_UNRESOLVED, "lost the zero near %.6g%+.6gi", creal(last->z), cimag(last->z));
    }
    return status;
}

evs_status locate_from_right(Family *family, Locating *event, Fault *fault) {
    const Line *line = &event->line;
    Sighting last, next;
    TRY(first_sighting(family, line, &last, fault));
    double complex velocity = line->slope + I * cimag(line->velocity);
    double root = last.t - creal(last.z) / line->slope, error = INFINITY,
           allowed = locate_tolerance(family, line, last.t, last.unit);
    for (int locals = 0; locals < MOST_LOCAL_SEARCHES && error > allowed / 2; locals++) {
        evs_status status = next_sighting(family, line, &last, root, velocity, &next, fault);
        /* An estimate that stands is given with its error. */
        if (status == EVS_UNRESOLVED && isfinite(error)) break;
        TRY(status);
        velocity = (next.z - last.z) / (next.t - last.t);
        double better = next.t - creal(next.z) / creal(velocity);
        /* A secant's error shrinks at least as fast as the way that is left. */
        if (locals) error = 2 * fabs((better - root) * (next.t - better) / (last.t - better));
        root = better;
        last = next;
        if (fabs(root - fmin(fmax(root, line->low), line->high)) > fmax(error, allowed))
            return FAIL(fault, EVS_UNRESOLVED, "the zero near %.6g%+.6gi does not reach the axis there",
                        creal(last.z), cimag(last.z));
    }
    next = last;
    if (level_exists(family->tol, local_search_level(family) + 1))
        TRY(local(family, line, local_search_level(family) + 1, &next, fault));
    double correction = creal(last.z - next.z) / creal(velocity);
    event->found = (Located){root + correction,
                             .error = LEAST_ERROR + (error + 2 * fabs(correction)) / allowed,
                             .z = I * cimag(next.z + (root - last.t) * velocity),
                             .slope = creal(velocity),
                             .scale = last.scale,
                             .base_z = last.z};
    line_place(line, event->found.t, event->found.place);
    line_place(line, last.t, event->found.base);
    return EVS_OK;
}
