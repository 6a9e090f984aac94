/* From a loop's moments to its count and its centroid, or to a message. */
#include "contour/reading.h"

/* The quadrature's own estimate of its error is rough, so it counts this many times. */
static const double NOISE_MARGIN = 10;
/* The error of a node's position, relative to its distance from 0. */
static const double POSITION_ROUNDING = 1e-14;
/* How far from a whole number a winding may be. Noise that passes the panels' test stays well below it. */
static const double WINDING_SLACK = 1e-2;
/* A loop need not place its zero better than this fraction of the target. */
static const double TARGET_FRACTION = 1e-2;

evs_status loops_add(Loops *loops, const Search *searches, size_t index, Part part, size_t panel_limit,
                     Fault *fault) {
    Loop loop = {
        .part = part, .contour = region_contour(&part.region, part.mirror), .panel_limit = panel_limit};
    loop.branch_height = searches[index].branch_height;
    loop.contour.function = index;
    loop.contour.inner = panel_limit != REGION_PANELS;
    /* A contour that is hardly larger than the wanted error may be rough. */
    loop.contour.resolution =
        fmax(searches[index].resolution, TARGET_FRACTION * searches[index].target / loop.contour.scale);

    PUSH(*loops, loop, fault);
    return EVS_OK;
}

void loop_sharpen(const Search *search, Loop *loop) {
    Contour *contour = &loop->contour;
    contour->resolution = fmin(contour->resolution, fmax(NOISE_MARGIN * search->noise,
                                                         TARGET_FRACTION * search->target / contour->scale));
}

Part search_whole_region(const Search *search) {
    return (Part){search->region, search->real && region_is_symmetric(&search->region), false};
}

double loop_noise(const Search *search, const Loop *loop) {
    const Contour *contour = &loop->contour;
    return NOISE_MARGIN * contour->noise + search->noise +
           POSITION_ROUNDING * cabs(from_point(contour->centre)) / contour->scale;
}

bool loop_winding(const Loop *loop, int *winding) {
    double complex turns = from_point(contour_moment(&loop->contour, 0));
    *winding = fabs(creal(turns)) < 1e9 ? (int)lround(creal(turns)) : 0;
    return !loop->trouble && cabs(turns - *winding) < WINDING_SLACK;
}

void loop_report(Search *search, const Loop *loop, bool outer) {
    Point at = loop->where;
    Fault *fault = &search->outcome.fault;
    search->outcome.status = EVS_UNRESOLVED;
    if (loop->trouble == PANEL_NOT_FINITE)
        fault_write(fault,
                    "the function is NaN, infinite or beyond the range of its logarithm near %.9g%+.9gi",
                    at.re, at.im);
    else if (loop->panels_used > loop->panel_limit)
        fault_write(fault, "the function is too noisy, or turns too fast, to be resolved near %.9g%+.9gi%s",
                    at.re, at.im, outer ? "; if a zero lies there, move the contour" : "");
    else if (loop->trouble && outer)
        fault_write(fault,
                    "a zero, a pole or a branch cut lies on the contour near %.9g%+.9gi; move the contour",
                    at.re, at.im);
    else if (loop->trouble)
        fault_write(fault, "the function is not analytic near %.9g%+.9gi: a branch cut crosses the region",
                    at.re, at.im);
    else
        fault_write(fault,
                    "the function is not analytic around %.9g%+.9gi: its moments are not those of zeros "
                    "alone, as with a pole or a branch cut",
                    loop->contour.centre.re, loop->contour.centre.im);
    /* Counts that do not add up may come from the function's own error. */
    fault->too_coarse = !loop->trouble;
}

/* Fujiwara's bound on the central moments says how far several zeros can lie from their mean. */
Zero loop_centroid(const Search *search, const Loop *loop, int winding) {
    const Contour *contour = &loop->contour;
    double complex moment[MOMENTS], mean = from_point(contour_moment(contour, 1)) / winding;
    for (int p = 0; p < MOMENTS; p++) moment[p] = from_point(contour_moment(contour, p));
    for (int pass = 1; pass < MOMENTS; pass++)
        for (int p = MOMENTS - 1; p >= pass; p--) moment[p] -= mean * moment[p - 1];
    double noise = loop_noise(search, loop), spread = winding < MOMENTS ? noise : INFINITY;
    for (int p = 2; p <= winding && p < MOMENTS; p++)
        spread = fmax(spread, 2 * pow(cabs(moment[p]) + noise * p * pow(1 + cabs(mean), p), 1.0 / p));
    return (Zero){
        from_point(contour->centre) + contour->scale * mean,   winding,
        contour->scale * fmin(spread, 1 + cabs(mean)),         loop->part.twin,
        contour->scale * contour->scale * moment[2] / winding, .mean_error = contour->scale * noise};
}
