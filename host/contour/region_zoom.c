/* Zeros often crowd along a curve. Halving would take many rounds to close in on them, and the moments show
 * at once where they are. */
#include "contour/region.h"

/* The moments of a slice with this many zeros can usually place them. */
static const double ZEROS_PER_SLICE = 4.5;
/* The points are the nodes of a Gauss rule for the zeros, and fall short of the outermost. The margin is the
 * first fraction of their extent, and the second over the square of their number. */
static const double MARGIN = 0.12, SHORTFALL = 1.5;
/* Points that span less than this fraction of the whole are a cluster. One slice must have less than the
 * second fraction of its area. */
static const double CLUSTER = 1e-2, WORTHWHILE = 0.3;

/* The range of the points in the region's own coordinates; of the upper ones alone if it is mirrored. */
static Region range_of(const Part *whole, const double complex *points, int count) {
    const Region *region = &whole->region;
    Region range = {region->polar, region->centre, INFINITY, -INFINITY, INFINITY, -INFINITY};
    for (int i = 0; i < count; i++) {
        double complex z = points[i] - from_point(region->centre);
        double a = region->polar ? cabs(z) : creal(z), b = region->polar ? carg(z) : cimag(z);
        if (whole->mirror) b = fabs(b);
        range.a0 = fmin(range.a0, a);
        range.a1 = fmax(range.a1, a);
        range.b0 = fmin(range.b0, b);
        range.b1 = fmax(range.b1, b);
    }
    return range;
}

static double area(const Region *region) {
    return (region->a1 - region->a0) * (region->b1 - region->b0) *
           (region->polar ? region->a0 + region->a1 : 1);
}

int region_zoom(const Part *whole, const double complex *points, int point_count, int zeros, int most,
                Part *slices) {
    const Region *region = &whole->region;
    int copies = whole->mirror ? 2 : 1;
    if (point_count < 2 * copies || (region->polar && fmax(-region->b0, region->b1) > M_PI / 2)) return 0;
    Region snug = range_of(whole, points, point_count);
    double unit = region->polar ? (snug.a0 + snug.a1) / 2 : 1; /* the length of a step in b */
    double along = snug.a1 - snug.a0, across = unit * (snug.b1 - snug.b0), extent = fmax(along, across);
    double margin = extent * (MARGIN + SHORTFALL * pow((double)copies / point_count, 2));
    snug.a0 = fmax(snug.a0 - margin, region->a0);
    snug.a1 = fmin(snug.a1 + margin, region->a1);
    snug.b0 = fmax(snug.b0 - margin / unit, region->b0);
    snug.b1 = fmin(snug.b1 + margin / unit, region->b1);
    int count = (int)fmin(most, ceil(zeros / ZEROS_PER_SLICE / copies));
    bool is_sound = snug.a0 < snug.a1 && snug.b0 < snug.b1 && (!whole->mirror || snug.b0 > 0) &&
                    extent > CLUSTER * region_contour(region, false).scale;
    if (!is_sound || (count < 2 && area(&snug) > WORTHWHILE * area(region))) return 0;
    for (int i = 0; i < count; i++) slices[i] = (Part){snug, false, whole->twin || whole->mirror};
    for (int i = 1; i < count; i++) {
        /* No simple fractions, since zeros like to lie at those. */
        double fraction = (i + 0.0613) / count;
        if (along > across)
            slices[i - 1].region.a1 = slices[i].region.a0 = snug.a0 + fraction * (snug.a1 - snug.a0);
        else
            slices[i - 1].region.b1 = slices[i].region.b0 = snug.b0 + fraction * (snug.b1 - snug.b0);
    }
    return count;
}
