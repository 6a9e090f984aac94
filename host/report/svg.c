/* Draws axes, lines, marks and legends as SVG. All text is escaped. */
#include "report/svg.h"

#include "base/memory.h"

#include <math.h>
#include <png.h>
#include <string.h>

enum {
    PANEL_WIDTH = 380,
    PANEL_HEIGHT = 294,
    LEFT_MARGIN = 76,
    RIGHT_MARGIN = 84,
    TOP_MARGIN = 84,
    BOTTOM_MARGIN = 108,
    LINE_HEIGHT = 18,
    /* Panels stand one above the other, so that the type keeps its size in a column of a paper. */
    PITCH = PANEL_HEIGHT + BOTTOM_MARGIN
};

static Colour blend(const Colour *stops, int count, double fraction) {
    double at = fmin(fmax(fraction, 0), 1) * (count - 1);
    int index = at < count - 1 ? (int)at : count - 2;
    Colour mixed = 0;
    for (int shift = 0; shift < 24; shift += 8) {
        double from = stops[index] >> shift & 255, to = stops[index + 1] >> shift & 255;
        mixed |= (Colour)lround(from + (at - index) * (to - from)) << shift;
    }
    return mixed;
}

/* Samples of viridis, by van der Walt and Smith. */
Colour svg_sequential(double fraction) {
    static const Colour STOPS[] = {0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c,
                                   0x28ae80, 0x5ec962, 0xaddc30, 0xfde725};
    return blend(STOPS, LENGTH(STOPS), fraction);
}

/* Dark, blue, light, orange: a loop that needs no red-green vision. */
Colour svg_cyclic(double fraction) {
    static const Colour STOPS[] = {0x2b2140, 0x3f5aa6, 0x72a8d0, 0xeeeae2, 0xe8ac58, 0xa85a28, 0x2b2140};
    return blend(STOPS, LENGTH(STOPS), fraction);
}

void range_include(Range *range, double value) {
    if (isfinite(value)) *range = (Range){fmin(range->low, value), fmax(range->high, value)};
}

Range range_padded(Range range) {
    if (range.low > range.high) return (Range){-1, 1};
    double size = range.high - range.low, scale = fmax(fabs(range.low), fabs(range.high));
    double margin = size > 1e-9 * scale ? 0.06 * size : scale > 0 ? 0.1 * scale : 1;
    return (Range){range.low - margin, range.high + margin};
}

static void write_label(FILE *file, double x, double y, const char *anchor, const char *attributes,
                        const char *text) {
    fprintf(file, "<text transform=\"translate(%.1f %.1f)%s\" text-anchor=\"%s\">", x, y, attributes, anchor);
    for (; *text; text++)
        if (strchr("<>&", *text))
            fprintf(file, "&#%d;", *text);
        else
            fputc((unsigned char)*text < ' ' ? '?' : *text, file);
    fputs("</text>\n", file);
}

void svg_begin(FILE *file, int panels, const char *title, const char *caption) {
    int width = LEFT_MARGIN + PANEL_WIDTH + RIGHT_MARGIN, height = TOP_MARGIN + panels * PITCH;
    fprintf(file,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<svg xmlns=\"http://www.w3.org/2000/svg\" "
            "xmlns:xlink=\"http://www.w3.org/1999/xlink\" "
            "width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\" font-family=\"Helvetica, Arial, sans-serif\" "
            "font-size=\"15\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
            width, height, width, height);
    write_label(file, width / 2.0, 22, "middle", " scale(1.1)", title);
    /* A long caption is broken after commas. */
    enum { LINE = 84, LINES = 3 };
    for (int line = 0; line < LINES && *caption; line++) {
        size_t length = strlen(caption);
        char text[400];
        if (length > LINE && line + 1 < LINES)
            for (length = LINE; length > 1 && caption[length - 1] != ',';) length--;
        snprintf(text, sizeof text, "%.*s", (int)length, caption);
        write_label(file, width / 2.0, 42 + 15 * line, "middle", " scale(0.8)", text);
        caption += length;
    }
}

void svg_end(FILE *file) {
    fputs("</svg>\n", file);
}

static double fraction_of(Range range, double value) {
    return fmin(fmax((value - range.low) / (range.high - range.low), -100), 100);
}

static double page_x(const Axes *axes, double x) {
    return axes->left + axes->width * fraction_of(axes->x, x);
}

static double page_y(const Axes *axes, double y) {
    return axes->top + axes->height * (1 - fraction_of(axes->y, y));
}

static void write_box(const Axes *axes, const char *attributes) {
    fprintf(axes->file, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"%s/>", axes->left,
            axes->top, axes->width, axes->height, attributes);
}

Axes axes_start(FILE *file, int panel, Range x, Range y) {
    Axes axes = {file, LEFT_MARGIN, TOP_MARGIN + panel * PITCH, PANEL_WIDTH, PANEL_HEIGHT,
                 x,    y,           .legend = LEFT_MARGIN};
    fprintf(file, "<clipPath id=\"panel%d\">", panel);
    write_box(&axes, "");
    fprintf(file, "</clipPath>\n<g clip-path=\"url(#panel%d)\">\n", panel);
    return axes;
}

typedef enum { BELOW, ON_LEFT, ON_RIGHT } Edge;

static void write_ticks(const Axes *axes, Edge edge, double least_step) {
    Range range = edge == BELOW ? axes->x : axes->y;
    double rough = fabs(range.high - range.low) / 6, decade = pow(10, floor(log10(rough))),
           digit = rough / decade;
    double step = fmax(decade * (digit < 1.5 ? 1 : digit < 3.5 ? 2 : digit < 7.5 ? 5 : 10), least_step);
    double first = ceil(fmin(range.low, range.high) / step - 1e-9);
    for (int i = 0; i < 20 && (first + i) * step <= fmax(range.low, range.high) + 1e-9 * step; i++) {
        char text[32];
        double value = (first + i) * step + 0.0;
        snprintf(text, sizeof text, "%s%.10g", value < 0 ? "−" : "", fabs(value));
        double x = edge == BELOW ? page_x(axes, value) : axes->left + (edge == ON_RIGHT ? axes->width : 0);
        double y = edge == BELOW ? axes->top + axes->height : page_y(axes, value);
        fprintf(axes->file, "<path d=\"M%.1f %.1f%s\" stroke=\"black\"/>", x, y,
                edge == BELOW     ? "v5"
                : edge == ON_LEFT ? "h-5"
                                  : "h4");
        if (edge == BELOW)
            write_label(axes->file, x, y + 19, "middle", " scale(0.9)", text);
        else
            write_label(axes->file, x + (edge == ON_LEFT ? -8 : 6), y + 4, edge == ON_LEFT ? "end" : "start",
                        " scale(0.9)", text);
    }
}

void axes_finish(const Axes *axes, const char *x_label, const char *y_label) {
    fputs("</g>\n", axes->file);
    write_box(axes, " fill=\"none\" stroke=\"black\"");
    write_ticks(axes, BELOW, 0);
    write_ticks(axes, ON_LEFT, 0);
    write_label(axes->file, axes->left + axes->width / 2, axes->top + axes->height + 40, "middle", "",
                x_label);
    write_label(axes->file, axes->left - 58, axes->top + axes->height / 2, "middle", " rotate(-90)", y_label);
}

void axes_line_begin(Axes *axes, Colour colour, Style style, double thickness) {
    fprintf(axes->file,
            "<path fill=\"none\" stroke=\"#%06x\" stroke-width=\"%g\" stroke-linejoin=\"round\" %s d=\"",
            colour, thickness, style == DASHED ? "stroke-dasharray=\"5 3\"" : "stroke-linecap=\"round\"");
    axes->pen_down = false;
}

void axes_line_to(Axes *axes, double x, double y) {
    bool finite = isfinite(x) && isfinite(y);
    if (finite)
        fprintf(axes->file, "%c%.2f %.2f", axes->pen_down ? 'L' : 'M', page_x(axes, x), page_y(axes, y));
    axes->pen_down = finite;
}

void axes_line_end(const Axes *axes) {
    fputs("\"/>\n", axes->file);
}

void axes_segment(Axes *axes, double x0, double y0, double x1, double y1, Colour colour, double thickness) {
    axes_line_begin(axes, colour, SOLID, thickness);
    axes_line_to(axes, x0, y0);
    axes_line_to(axes, x1, y1);
    axes_line_end(axes);
}

void axes_shade(const Axes *axes, Range x, Range y) {
    double left = page_x(axes, x.low), top = page_y(axes, y.high), right = page_x(axes, x.high),
           bottom = page_y(axes, y.low);
    if (right > left && bottom > top)
        fprintf(
            axes->file,
            "<path d=\"M%.2f %.2fH%.2fV%.2fH%.2fz\" fill=\"#%06x\" stroke=\"#%06x\" stroke-width=\"0.6\"/>\n",
            left, top, right, bottom, left, SHADE, SHADE);
}

void axes_cross(Axes *axes) {
    axes_segment(axes, axes->x.low, 0, axes->x.high, 0, GREY, 0.6);
    axes_segment(axes, 0, axes->y.low, 0, axes->y.high, GREY, 0.6);
}

static void write_mark(FILE *file, double x, double y, Colour colour, Style style) {
    static const char *const SHAPES[] = {[SOLID] = "m-9 0h18",
                                         [DASHED] = "m-9 0h5m2 0h5m2 0h4",
                                         [DOT] = "m-2.6 0a2.6 2.6 0 1 0 5.2 0a2.6 2.6 0 1 0 -5.2 0",
                                         [RING] = "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0",
                                         [DIAMOND] = "m-5 0l5 5l5 -5l-5 -5z",
                                         [TRIANGLE] = "m0 -5l4.5 8h-9z",
                                         [SQUARE] = "m-4 -4h8v8h-8z"};
    fprintf(file, "<path d=\"M%.2f %.2f%s\" fill=\"#%06x\" stroke=\"#%06x\" stroke-width=\"%g\"/>\n", x, y,
            SHAPES[style], style == DOT || style == SQUARE ? colour : WHITE, colour,
            style == SOLID ? 2 : 1.4);
}

void axes_mark(const Axes *axes, double x, double y, Colour colour, Style style) {
    if (isfinite(x) && isfinite(y)) write_mark(axes->file, page_x(axes, x), page_y(axes, y), colour, style);
}

void axes_note(const Axes *axes, double x, double y, const char *text) {
    write_label(axes->file, page_x(axes, x), page_y(axes, y) + 4, "middle", "", text);
}

static void write_base64(FILE *file, const unsigned char *bytes, size_t size) {
    static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t i = 0; i < size; i += 3) {
        unsigned group = 0;
        for (size_t j = i; j < i + 3; j++) group = group << 8 | (j < size ? bytes[j] : 0);
        for (size_t j = 0; j < 4; j++) fputc(i + j <= size ? DIGITS[group >> (18 - 6 * j) & 63] : '=', file);
    }
}

bool axes_raster(const Axes *axes, const Colour *pixels, size_t columns, size_t rows) {
    /* Coarse grids are enlarged here, because many viewers would blur them. */
    size_t across = 1 + 800 / columns, down = 1 + 600 / rows;
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = columns * across,
                       .height = rows * down,
                       .format = PNG_FORMAT_RGB};
    size_t count = (size_t)image.width * image.height;
    png_alloc_size_t size = 4 * count + 4096;
    SCOPED unsigned char *channels = memory_new(count, 3);
    SCOPED unsigned char *encoded = memory_new(size, 1);
    if (!channels || !encoded) return false;
    for (size_t i = 0; i < 3 * count; i++)
        channels[i] =
            pixels[(rows - 1 - i / 3 / image.width / down) * columns + i / 3 % image.width / across] >>
                (16 - 8 * (i % 3)) &
            255;
    if (!png_image_write_to_memory(&image, encoded, &size, 0, channels, 0, NULL)) return false;
    fprintf(axes->file,
            "<image x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" preserveAspectRatio=\"none\" "
            "xlink:href=\"data:image/png;base64,",
            axes->left, axes->top, axes->width, axes->height);
    write_base64(axes->file, encoded, size);
    fputs("\"/>\n", axes->file);
    return true;
}

void axes_legend(Axes *axes, Colour colour, Style style, const char *label) {
    double width = 36 + 6.8 * (double)strlen(label);
    if (axes->legend > axes->left && axes->legend + width > axes->left + axes->width + RIGHT_MARGIN) {
        axes->legend = axes->left;
        axes->legend_drop += LINE_HEIGHT;
    }
    double y = axes->top + axes->height + 60 + axes->legend_drop;
    write_mark(axes->file, axes->legend + 9, y - 4, colour, style);
    write_label(axes->file, axes->legend + 22, y, "start", " scale(0.9)", label);
    axes->legend += width;
}

void axes_colour_bar(const Axes *axes, ColourMap map, Range range, int levels, const char *label) {
    Axes bar = *axes;
    bar.left += axes->width + 10;
    bar.width = 12;
    bar.y = levels ? (Range){range.low - 0.5, range.high + 0.5} : range;
    int stripes = levels && levels < 64 ? levels : 64;
    for (int i = 0; i < stripes; i++) {
        Axes stripe = bar;
        char fill[64];
        stripe.height = bar.height * (stripes - i) / stripes;
        snprintf(fill, sizeof fill, " fill=\"#%06x\"", map(i / fmax(stripes - 1, 1)));
        write_box(&stripe, fill);
    }
    write_box(&bar, " fill=\"none\" stroke=\"black\"");
    write_ticks(&bar, ON_RIGHT, levels ? 1 : 0);
    write_label(bar.file, bar.left + 68, bar.top + bar.height / 2, "middle", " rotate(-90)", label);
}
