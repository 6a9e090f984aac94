/* Pictures of results. Those that return false ran out of memory. */
#pragma once
#include "report/svg.h"
#include "report/tree.h"

#include "plan.h"

void plot_profile(FILE *file, const json_t *result);
void plot_mode(FILE *file, const json_t *result);
void plot_roots(FILE *file, const json_t *result);
/* Points and their images under D. If they form a contour, its phase instead, with the number of `zeros`
 * inside unless that is NaN. */
void plot_image(FILE *file, const json_t *result, const Point *lambda, const Point *log_d, size_t count,
                bool joined, double zeros);
/* `lambda` and `log_d` are a grid, by rows. The zeros of `roots` are marked, if it is not null. */
bool plot_portrait(FILE *file, const json_t *result, const Point *lambda, const Point *log_d, size_t columns,
                   size_t rows, const json_t *roots);

void plot_track(FILE *file, const json_t *result);
void plot_boundary(FILE *file, const json_t *result);
/* `cells` holds (count, growth) for the first `done` points of the grid; a failed point's count is NaN. */
bool plot_map(FILE *file, const json_t *result, const Point *cells, size_t done);

/* Starts a figure with the result's parameters as its caption. */
void plot_begin(FILE *file, int panels, const char *title, const json_t *result);
/* The range of a field over a list of records. */
void plot_include(Range *range, const json_t *object, const char *list, const char *key);
/* A line through two fields of a list of records. */
void plot_line(Axes *axes, const json_t *object, const char *list, const char *x, const char *y,
               Colour colour, Style style);
/* The extent of `count` pixels whose centres run from `first` to `last`. */
Range plot_pixel_range(double first, double last, size_t count);
