/* Just enough of a plotting library: panels with axes, lines, marks, rasters, legends and colour bars. */
#pragma once
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef uint32_t Colour;
/* From the colour-blind-safe palette of Okabe and Ito. */
enum {
    BLACK = 0x000000,
    BLUE = 0x0072b2,
    VERMILION = 0xd55e00,
    GREEN = 0x009e73,
    ORANGE = 0xe69f00,
    PURPLE = 0xcc79a7,
    GREY = 0x8c8c8c,
    SHADE = 0xfbe9dd, /* of what is unstable */
    PALE = 0xe4e4e4,
    WHITE = 0xffffff
};
typedef Colour (*ColourMap)(double fraction);
Colour svg_sequential(double fraction);
Colour svg_cyclic(double fraction);

typedef enum { SOLID, DASHED, DOT, RING, DIAMOND, TRIANGLE, SQUARE } Style;

typedef struct {
    double low, high;
} Range;

#define EMPTY_RANGE ((Range){INFINITY, -INFINITY})
void range_include(Range *range, double value);
/* With a margin, and never empty. */
Range range_padded(Range range);

typedef struct {
    FILE *file;
    double left, top, width, height;
    Range x, y;
    double legend, legend_drop; /* where the next legend entry starts */
    bool pen_down;
} Axes;

void svg_begin(FILE *file, int panels, const char *title, const char *caption);
void svg_end(FILE *file);
/* Starts a panel. What is drawn until axes_finish is clipped to it. */
Axes axes_start(FILE *file, int panel, Range x, Range y);
void axes_finish(const Axes *axes, const char *x_label, const char *y_label);

/* A line through the points given to axes_line_to; one that is not finite breaks it. */
void axes_line_begin(Axes *axes, Colour colour, Style style, double thickness);
void axes_line_to(Axes *axes, double x, double y);
void axes_line_end(const Axes *axes);
void axes_segment(Axes *axes, double x0, double y0, double x1, double y1, Colour colour, double thickness);
void axes_shade(const Axes *axes, Range x, Range y);
/* The lines x = 0 and y = 0. */
void axes_cross(Axes *axes);
void axes_mark(const Axes *axes, double x, double y, Colour colour, Style style);
void axes_note(const Axes *axes, double x, double y, const char *text);
/* Fills the panel with pixels, the lowest row first. Returns false if memory runs out. */
bool axes_raster(const Axes *axes, const Colour *pixels, size_t columns, size_t rows);

/* These go outside the panel, after axes_finish. With `levels`, the bar shows that many whole numbers. */
void axes_legend(Axes *axes, Colour colour, Style style, const char *label);
void axes_colour_bar(const Axes *axes, ColourMap map, Range range, int levels, const char *label);
