/* A region's geometry, its first panels, and the cuts that split it. */
#include "contour/region.h"

Region region_box(double re0, double re1, double im0, double im1) {
    return (Region){false, {0, 0}, re0, re1, im0, im1};
}

Region region_of_point(Point point) {
    return region_box(point.re, point.re, point.im, point.im);
}

Region region_disc(double complex centre, double radius) {
    return (Region){true, to_point(centre), 0, radius, -M_PI, M_PI};
}

Region region_annulus(double complex centre, double inner_radius, double radius) {
    return (Region){true, to_point(centre), inner_radius, radius, -M_PI, M_PI};
}

Region region_half_annulus(double centre, double inner_radius, double radius) {
    return (Region){true, {centre, 0}, inner_radius, radius, -M_PI / 2, M_PI / 2};
}

Region region_default(void) {
    return region_half_annulus(0, 1e-4, 10);
}

bool region_is_round(const Region *region) {
    return region->polar && region->b1 - region->b0 == 2 * M_PI;
}

bool region_is_disc(const Region *region) {
    return region_is_round(region) && region->a0 == 0;
}

bool region_is_symmetric(const Region *region) {
    return region->b0 == -region->b1 && region->centre.im == 0;
}

Point region_point(const Region *region, double a, double b) {
    if (!region->polar) return (Point){a, b};
    if (fabs(b) == M_PI / 2) return (Point){region->centre.re, region->centre.im + (b > 0 ? a : -a)};
    return (Point){region->centre.re + a * cos(b), region->centre.im + a * sin(b)};
}

double region_depth(const Region *region, double complex z) {
    if (!region->polar)
        return fmin(fmin(creal(z) - region->a0, region->a1 - creal(z)),
                    fmin(cimag(z) - region->b0, region->b1 - cimag(z)));
    double complex offset = z - from_point(region->centre);
    double radius = cabs(offset),
           depth = fmin(region->a1 - radius, region->a0 > 0 ? radius - region->a0 : INFINITY);
    if (region_is_round(region)) return depth;
    double margin = (region->b1 - region->b0) / 2 -
                    fabs(remainder(carg(offset) - (region->b0 + region->b1) / 2, 2 * M_PI));
    return fmin(depth, radius * sin(fmax(fmin(margin, M_PI / 2), -M_PI / 2)));
}

Region region_bounds(const Region *region) {
    if (!region->polar) return *region;
    Region box = region_box(INFINITY, -INFINITY, INFINITY, -INFINITY);
    for (int quarter = -4; quarter <= 4; quarter++)
        for (int outer = 0; outer < 2; outer++) {
            Point z = region_point(region, outer ? region->a1 : region->a0,
                                   fmin(fmax(quarter * M_PI / 2, region->b0), region->b1));
            box = region_box(fmin(box.a0, z.re), fmax(box.a1, z.re), fmin(box.b0, z.im), fmax(box.b1, z.im));
        }
    return box;
}

double region_reach(const Region *region) {
    if (region->polar) return cabs(from_point(region->centre)) + region->a1;
    return hypot(fmax(-region->a0, region->a1), fmax(-region->b0, region->b1));
}

double complex region_inner_point(const Region *region) {
    return from_point(region_point(region, (region->a0 + region->a1) / 2, (region->b0 + region->b1) / 2));
}

Contour region_contour(const Region *region, bool mirror) {
    if (region_is_round(region))
        return (Contour){.centre = region->centre, .scale = region->a1, .mirror = mirror};
    Region box = region_bounds(region);
    return (Contour){.centre = {(box.a0 + box.a1) / 2, mirror ? 0 : (box.b0 + box.b1) / 2},
                     .scale = hypot(box.a1 - box.a0, box.b1 - box.b0) / 2,
                     .mirror = mirror};
}

/* The edge on which a is constant. */
static Panel cross_edge(const Region *region, double a, double from, double to) {
    return region->polar ? (Panel){region->centre, {from, to}, a} : (Panel){{a, from}, {a, to}, 0};
}

static Panel long_edge(const Region *region, double b, double from, double to) {
    return (Panel){region_point(region, from, b), region_point(region, to, b), 0};
}

/* The Gauss rule is exact enough for arcs of up to half a turn. */
static evs_status add_cross_edge(const Region *region, double a, double from, double to, Panels *panels,
                                 Fault *fault) {
    if (region->polar && a == 0) return EVS_OK;
    double middle = region->polar && fabs(to - from) > M_PI ? (from + to) / 2 : to;
    PUSH(*panels, cross_edge(region, a, from, middle), fault);
    if (middle != to) PUSH(*panels, cross_edge(region, a, middle, to), fault);
    return EVS_OK;
}

/* A ray is graded toward the centre, where functions on such regions have their detail. */
static evs_status add_long_edge(const Region *region, double b, bool outward, Panels *panels, Fault *fault) {
    if (region_is_round(region)) return EVS_OK;
    double outer = region->a1;
    for (int piece = 0; outer > region->a0; piece++) {
        double inner = region->polar && piece < 3 && outer > 6 * region->a0 ? outer / 3 : region->a0;
        PUSH(*panels, long_edge(region, b, outward ? inner : outer, outward ? outer : inner), fault);
        outer = inner;
    }
    return EVS_OK;
}

evs_status region_panels(const Region *region, bool mirror, Panels *panels, Fault *fault) {
    double low = mirror ? (region->b0 + region->b1) / 2 : region->b0;
    TRY(add_cross_edge(region, region->a1, low, region->b1, panels, fault));
    TRY(add_long_edge(region, region->b1, false, panels, fault));
    TRY(add_cross_edge(region, region->a0, region->b1, low, panels, fault));
    return mirror ? EVS_OK : add_long_edge(region, region->b0, true, panels, fault);
}

void region_split(const Part *whole, int attempt, double crowd, Part parts[2]) {
    /* No simple fractions, since zeros like to lie at those. */
    static const double FRACTIONS[] = {0.4837, 0.5629, 0.3811, 0.6473};
    double fraction = FRACTIONS[attempt % LENGTH(FRACTIONS)];
    const Region *region = &whole->region;
    Region *first = &parts[0].region, *second = &parts[1].region;
    parts[0] = parts[1] = *whole;
    double width = region->a1 - region->a0, span = region->b1 - region->b0;
    if (region->polar ? region->a0 < 0.45 * region->a1 || width > span * region->a1 : width > span) {
        double cut = region->a0 + fraction * width, snug = crowd * (1 + fraction);
        first->a1 = second->a0 = region->polar && snug > 2 * region->a0 && snug < cut ? snug : cut;
    } else if (!whole->mirror) {
        /* A ring is cut twice, and both cuts must move. */
        double turn = region_is_round(region) ? fraction : 0;
        first->b0 -= turn;
        second->b1 -= turn;
        first->b1 = second->b0 = first->b0 + fraction * span;
    } else if (region_is_round(region)) {
        first->b1 = second->b0 = fraction * M_PI;
        first->b0 = -first->b1;
        second->b1 = 2 * M_PI - first->b1;
    } else {
        /* A strip about the real axis, so that no cut runs through a real zero, and the part above it. */
        double middle = (region->b0 + region->b1) / 2;
        first->b0 = middle - fraction * span / 3;
        first->b1 = second->b0 = middle + fraction * span / 3;
        parts[1].mirror = false;
        parts[1].twin = true;
    }
}
