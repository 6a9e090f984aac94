/* Regions of the plane: rectangles in Cartesian or polar coordinates, which split into more of the same. */
#pragma once
#include "base/memory.h"
#include "base/point.h"
#include "evaluate/moments.h"

typedef struct evs_region {
    bool polar;
    Point centre;          /* of the polar coordinates */
    double a0, a1, b0, b1; /* re and im, or radius and angle */
} Region;

typedef LIST(Panel) Panels;

Region region_box(double re0, double re1, double im0, double im1);
Region region_of_point(Point point);
Region region_disc(double complex centre, double radius);
Region region_annulus(double complex centre, double inner_radius, double radius);
Region region_half_annulus(double centre, double inner_radius, double radius);
Region region_default(void);
bool region_is_round(const Region *region);
bool region_is_disc(const Region *region);
/* Whether the region is its own mirror image in the real axis. */
bool region_is_symmetric(const Region *region);
/* Positive inside, where it is at most the distance to the boundary, and negative outside. */
double region_depth(const Region *region, double complex z);
/* The smallest box around it. */
Region region_bounds(const Region *region);
/* The largest |z| in it. */
double region_reach(const Region *region);
double complex region_inner_point(const Region *region);

/* An empty contour for the boundary, or for its upper half if `mirror`, and first panels for it. */
Contour region_contour(const Region *region, bool mirror);
evs_status region_panels(const Region *region, bool mirror, Panels *panels, Fault *fault);
/* The point with the region's own coordinates a and b. It is exact on the axes. */
Point region_point(const Region *region, double a, double b);
/* A point of the boundary; t runs once around from 0 to 1. */
Point region_boundary_point(const Region *region, double t);
/* Some of `total` such points at even steps of t. */
void region_nodes(Region region, size_t total, size_t first, size_t count, Point *nodes);

typedef struct {
    Region region;
    bool mirror;
    bool twin; /* stands for its conjugate too */
} Part;

/* Each attempt cuts elsewhere. If `crowd` is positive, the zeros seem to lie within it of the polar centre.
 */
void region_split(const Part *whole, int attempt, double crowd, Part parts[2]);
/* Up to `most` slices of a small part of the whole that holds the points, which roughly mark where its
 * `zeros` lie. Returns how many, or 0 if that would gain nothing. */
int region_zoom(const Part *whole, const double complex *points, int point_count, int zeros, int most,
                Part *slices);
