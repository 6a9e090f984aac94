/* The walk around a region's boundary, on which a scan's nodes lie. */
#include "contour/region.h"

/* With a GPU, a sine and some divisions for each node of a dense scan would be a good part of what the host
 * does. So nodes come in runs. On an arc a run is turned from its first node by a series, which is exact up
 * to SHORT_TURN. */
enum { RUN = 64 };
static const double SHORT_TURN = 1e-3;

/* A point in a region's own coordinates. On a long edge, `out` goes from 0 at a0 to 1 at a1. */
typedef struct {
    double a, b;
    bool on_long_edge;
    double out;
} Place;

/* Nodes crowd toward the centre of a polar region. */
static inline double long_edge_coordinate(const Region *region, double out) {
    return region->a0 + (region->a1 - region->a0) * (region->polar ? out * out * out : out);
}

static inline Place boundary_place(const Region *region, double t) {
    if (region_is_round(region)) return (Place){.a = region->a1, .b = 2 * M_PI * t};
    /* The walk starts in the middle of the right edge, and its second half retraces the first from the far
     * side. */
    double middle = (region->b0 + region->b1) / 2, edge = t <= 0.5 ? region->b1 : region->b0,
           along = 2 * (t <= 0.5 ? t : 1 - t);
    double height = region->b1 - middle, width = region->a1 - region->a0;
    double front = region->polar ? 0.4 : height / (2 * height + width), back = region->polar ? 0.04 : front;
    /* Fractions are kept from passing 1 by rounding, which would put a node outside the region. */
    if (along < front)
        return (Place){.a = region->a1, .b = middle + (edge - middle) * fmin(along / front, 1)};
    if (along >= 1 - back)
        return (Place){.a = region->a0, .b = middle + (edge - middle) * fmin((1 - along) / back, 1)};
    double out = (1 - back - along) / (1 - back - front);
    return (Place){long_edge_coordinate(region, out), edge, true, out};
}

Point region_boundary_point(const Region *region, double t) {
    Place place = boundary_place(region, t);
    return region_point(region, place.a, place.b);
}

/* Nodes `first` to `first + count - 1` of the run that has `from` as node 0, and `to` as node RUN. */
typedef struct {
    Place from, to;
    int first, count;
} Run;

/* Nodes on the axes are exact, so a run that reaches one is no short arc. */
static bool is_short_arc(const Region *region, Place from, Place to) {
    return region->polar && from.a == to.a && fabs(to.b - from.b) < SHORT_TURN && from.b * to.b > 0 &&
           fabs(from.b) != M_PI / 2 && fabs(to.b) != M_PI / 2;
}

static void turn_along_arc(Point centre, Run run, Point *nodes) {
    double re = run.from.a * cos(run.from.b), im = run.from.a * sin(run.from.b);
    double step = (run.to.b - run.from.b) / RUN;
    for (int i = 0; i < run.count; i++) {
        double angle = (run.first + i) * step, square = angle * angle;
        double cosine = 1 - square * (0.5 - square * (1.0 / 24)), sine = angle * (1 - square * (1.0 / 6));
        nodes[i] = (Point){centre.re + (re * cosine - im * sine), centre.im + (im * cosine + re * sine)};
    }
}

static void slide_along_edge(Region region, Run run, Point *nodes) {
    Point base = region_point(&region, 0, run.from.b);
    Point direction = region.polar ? region_point(&(Region){.polar = true}, 1, run.from.b) : (Point){1, 0};
    double step = (run.to.out - run.from.out) / RUN;
    for (int i = 0; i < run.count; i++) {
        double a = long_edge_coordinate(&region, run.from.out + (run.first + i) * step);
        nodes[i] = (Point){base.re + a * direction.re, base.im + a * direction.im};
    }
}

/* Runs start at multiples of RUN, so that no node depends on how a scan is split. */
void region_nodes(Region region, size_t total, size_t first, size_t count, Point *nodes) {
    for (size_t done = 0; done < count;) {
        size_t lead = (first + done) % RUN;
        double start = (double)(first + done - lead);
        Run run = {boundary_place(&region, start / (double)total),
                   boundary_place(&region, (start + RUN) / (double)total), (int)lead,
                   (int)size_min(RUN - lead, count - done)};
        if (is_short_arc(&region, run.from, run.to))
            turn_along_arc(region.centre, run, nodes + done);
        else if (run.from.on_long_edge && run.to.on_long_edge && run.from.b == run.to.b)
            slide_along_edge(region, run, nodes + done);
        else
            for (int i = 0; i < run.count; i++)
                nodes[done + i] = region_boundary_point(&region, (start + (run.first + i)) / (double)total);
        done += run.count;
    }
}
