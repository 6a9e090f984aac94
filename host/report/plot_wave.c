/* Pictures of one wave. */
#include "report/plot.h"

#include "base/memory.h"
#include "report/report.h"

void plot_begin(FILE *file, int panels, const char *title, const json_t *result) {
    char caption[400];
    report_caption(result, caption, sizeof caption);
    svg_begin(file, panels, title, caption);
}

void plot_include(Range *range, const json_t *object, const char *list, const char *key) {
    TREE_EACH (record, object, list) range_include(range, tree_number(record, key));
}

void plot_line(Axes *axes, const json_t *object, const char *list, const char *x, const char *y,
               Colour colour, Style style) {
    axes_line_begin(axes, colour, style, style == DASHED ? 1.1 : 2);
    TREE_EACH (record, object, list) axes_line_to(axes, tree_number(record, x), tree_number(record, y));
    axes_line_end(axes);
}

Range plot_pixel_range(double first, double last, size_t count) {
    if (count < 2 || first == last) return range_padded((Range){first, first});
    double half = (last - first) / (double)(count - 1) / 2;
    return (Range){first - half, last + half};
}

/* Where the wave differs visibly from its end states. */
static void include_wave(Range *range, const json_t *result, const char *list) {
    double burnt = tree_number(json_object_get(result, "states"), "tau_minus");
    TREE_EACH (row, result, list) {
        double tau = tree_number(row, "tau"), z = tree_number(row, "z");
        if (fmin(fabs(tau - burnt) + z, fabs(1 - tau) + 1 - z) > 2e-3)
            range_include(range, tree_number(row, "x"));
    }
}

void plot_profile(FILE *file, const json_t *result) {
    static const struct {
        const char *key, *label;
        Colour colour;
    } CURVES[] = {
        {"tau", "τ", BLUE}, {"u", "u", ORANGE}, {"e", "e", VERMILION}, {"z", "z", GREEN}, {"y", "y", PURPLE}};
    bool viscous = json_object_get(result, "znd");
    size_t curves = LENGTH(CURVES) - !viscous;
    Range x = EMPTY_RANGE, y = EMPTY_RANGE;
    include_wave(&x, result, "rows");
    include_wave(&x, result, "znd");
    range_include(&x, -0.08 * x.low);
    for (size_t i = 0; i < curves; i++) plot_include(&y, result, "rows", CURVES[i].key);
    plot_begin(file, 1, viscous ? "Viscous detonation profile" : "ZND detonation profile", result);
    Axes axes = axes_start(file, 0, range_padded(x), range_padded(y));
    for (size_t i = 0; i < curves; i++) {
        /* Beyond its mesh the wave is at its end states. */
        const json_t *rows = json_object_get(result, "rows"), *first = json_array_get(rows, 0),
                     *last = json_array_get(rows, json_array_size(rows) - 1);
        double burnt = tree_number(first, CURVES[i].key), fresh = tree_number(last, CURVES[i].key);
        axes_segment(&axes, fmin(axes.x.low, tree_number(first, "x")), burnt, tree_number(first, "x"), burnt,
                     CURVES[i].colour, 2);
        axes_segment(&axes, fmax(axes.x.high, tree_number(last, "x")), fresh, tree_number(last, "x"), fresh,
                     CURVES[i].colour, 2);
        plot_line(&axes, result, "rows", "x", CURVES[i].key, CURVES[i].colour, SOLID);
        if (i + 1 < LENGTH(CURVES))
            plot_line(&axes, result, "znd", "x", CURVES[i].key, CURVES[i].colour, DASHED);
    }
    axes_finish(&axes, "x", "state");
    for (size_t i = 0; i < curves; i++) axes_legend(&axes, CURVES[i].colour, SOLID, CURVES[i].label);
    if (viscous) axes_legend(&axes, BLACK, DASHED, "ZND");
}

void plot_mode(FILE *file, const json_t *result) {
    static const Colour COLOURS[] = {BLUE, ORANGE, VERMILION, GREEN, PURPLE, BLACK};
    /* The picture ends where the mode has fallen to this fraction of its size. */
    const double visible = 0.01;
    char title[128], columns[LENGTH(COLOURS)][2][32];
    const json_t *names = json_object_get(result, "variables"), *zero = json_object_get(result, "zero");
    size_t shown = size_min(json_array_size(names), LENGTH(COLOURS));
    Range x = EMPTY_RANGE, y = {0, 0};
    for (size_t i = 0; i < 2 * shown; i++) {
        char *column = columns[i / 2][i % 2];
        snprintf(column, sizeof columns[0][0], "%s_%s", json_string_value(json_array_get(names, i / 2)),
                 i % 2 ? "im" : "re");
        plot_include(&y, result, "rows", column);
        TREE_EACH (row, result, "rows")
            if (fabs(tree_number(row, column)) > visible) range_include(&x, tree_number(row, "x"));
    }
    snprintf(title, sizeof title, "Eigenfunction at λ = %.6g%+.6gi", tree_number(zero, "re"),
             tree_number(zero, "im"));
    plot_begin(file, 1, title, result);
    Axes axes = axes_start(file, 0, range_padded(x), range_padded(y));
    for (size_t i = 0; i < 2 * shown; i++)
        plot_line(&axes, result, "rows", "x", columns[i / 2][i % 2], COLOURS[i / 2], i % 2 ? DASHED : SOLID);
    axes_finish(&axes, "x", "Re (solid), Im (dashed)");
    for (size_t i = 0; i < shown; i++)
        axes_legend(&axes, COLOURS[i], SOLID, json_string_value(json_array_get(names, i)));
}

static void draw_essential(Axes *axes, const json_t *result) {
    TREE_EACH (curve, result, "curves") {
        axes_line_begin(axes, GREEN, SOLID, 2);
        TREE_EACH (re, curve, "re")
            axes_line_to(axes, json_number_value(re),
                         json_number_value(json_array_get(json_object_get(curve, "im"), re_index)));
        axes_line_end(axes);
    }
}

void plot_roots(FILE *file, const json_t *result) {
    Range x = {0, 0}, y = {0, 0};
    plot_include(&x, result, "roots", "re");
    plot_include(&y, result, "roots", "im");
    char title[96];
    snprintf(title, sizeof title, "Zeros of the Evans function: %.0f in the region, %s",
             tree_number(result, "count"), tree_text(result, "verdict"));
    plot_begin(file, 1, title, result);
    double edge = tree_number(json_object_get(result, "essential"), "growth");
    /* What is at the origin to rounding must not set the scale. */
    range_include(&x, tree_is(json_object_get(result, "essential"), "verdict", "marginal") ? 0 : edge);
    if (x.high - x.low + y.high - y.low < tree_number(result, "tol")) x = y = (Range){0, 0};
    /* Some of the stable side, and of what lies behind the essential spectrum's edge. */
    range_include(&x, x.low - (isnan(edge) ? 0.1 : 0.3) * (x.high - x.low));
    Axes axes = axes_start(file, 0, range_padded(x), range_padded(y));
    axes_shade(&axes, (Range){0, axes.x.high}, axes.y);
    axes_cross(&axes);
    draw_essential(&axes, result);
    bool resonances = false;
    TREE_EACH (root, result, "roots") {
        bool resonance = json_object_get(root, "resonance"),
             grows = !resonance && tree_number(root, "re") > tree_number(root, "error");
        resonances |= resonance;
        axes_mark(&axes, tree_number(root, "re"), tree_number(root, "im"), grows ? VERMILION : BLUE,
                  resonance ? DIAMOND
                  : grows   ? DOT
                            : RING);
    }
    axes_finish(&axes, "Re λ", "Im λ");
    axes_legend(&axes, VERMILION, DOT, "unstable");
    if (tree_number(result, "unstable") < tree_number(result, "count"))
        axes_legend(&axes, BLUE, RING, "not unstable");
    if (resonances) axes_legend(&axes, BLUE, DIAMOND, "resonance");
    if (!isnan(edge)) axes_legend(&axes, GREEN, SOLID, "essential");
    axes_legend(&axes, SHADE, SQUARE, "Re λ > 0");
}

/* Widens one range so that circles look round in a panel. */
static void equalise(Range *x, Range *y) {
    const double aspect = 440.0 / 340;
    double width = fmax(x->high - x->low, (y->high - y->low) * aspect), re = (x->low + x->high) / 2,
           im = (y->low + y->high) / 2;
    *x = range_padded((Range){re - width / 2, re + width / 2});
    *y = range_padded((Range){im - width / aspect / 2, im + width / aspect / 2});
}

typedef struct {
    const Point *values;
    bool image, compressed;
    Range size; /* of log |D| */
} View;

static Point view_point(const View *view, size_t i) {
    Point value = view->values[i];
    if (!view->image) return value;
    double radius =
        view->compressed ? 1 + (value.re - view->size.low) / M_LN10 : exp(value.re - view->size.high);
    return (Point){radius * cos(value.im), radius * sin(value.im)};
}

static Axes draw_view(FILE *file, const View *view, size_t count, bool joined) {
    Range x = {0, 0}, y = {0, 0};
    for (size_t i = 0; i < count; i++) {
        range_include(&x, view_point(view, i).re);
        range_include(&y, view_point(view, i).im);
    }
    equalise(&x, &y);
    Axes axes = axes_start(file, view->image, x, y);
    axes_cross(&axes);
    for (size_t i = 0; i < count; i++) {
        Point from = view_point(view, i), to = view_point(view, (i + 1) % count);
        Colour colour = svg_sequential((double)i / (double)count);
        if (joined)
            axes_segment(&axes, from.re, from.im, to.re, to.im, colour, 1.8);
        else
            axes_mark(&axes, from.re, from.im, colour, DOT);
    }
    if (view->image) axes_mark(&axes, 0, 0, VERMILION, DOT);
    return axes;
}

/* The phase of D as it adds up along the contour, in turns. Its net rise is the winding number. */
static void draw_phase(FILE *file, const Point *log_d, size_t count, double zeros) {
    Range turns = {0, 0};
    double phase = 0, largest_step = 0;
    for (size_t i = 0; i < count; i++) {
        double step = remainder(log_d[(i + 1) % count].im - log_d[i].im, 2 * M_PI) / (2 * M_PI);
        largest_step = fmax(largest_step, fabs(step));
        range_include(&turns, phase += step);
    }
    Axes axes = axes_start(file, 1, range_padded((Range){0, 1}), range_padded(turns));
    axes_cross(&axes);
    axes_segment(&axes, 0, phase, 1, phase, VERMILION, 0.8);
    phase = 0;
    for (size_t i = 0; i < count; i++) {
        double next = phase + remainder(log_d[(i + 1) % count].im - log_d[i].im, 2 * M_PI) / (2 * M_PI);
        axes_segment(&axes, (double)i / (double)count, phase, (double)(i + 1) / (double)count, next,
                     svg_sequential((double)i / (double)count), 2.2);
        phase = next;
    }
    axes_mark(&axes, 1, phase, VERMILION, DOT);
    axes_finish(&axes, "share of the nodes", "accumulated arg D, in turns");
    char label[96];
    if (round(phase) == zeros || (isnan(zeros) && largest_step < 0.25))
        snprintf(label, sizeof label, "net turns: %.0f", round(phase) + 0.0);
    else
        snprintf(label, sizeof label, "too few nodes to follow the phase");
    axes_legend(&axes, VERMILION, DOT, label);
}

void plot_image(FILE *file, const json_t *result, const Point *lambda, const Point *log_d, size_t count,
                bool joined, double zeros) {
    char title[96] = "The points and their images under D";
    if (joined)
        snprintf(title, sizeof title,
                 isnan(zeros) ? "The contour and the phase of D"
                              : "The contour and the phase of D: count %.0f",
                 zeros);
    plot_begin(file, 2, title, result);
    Axes axes = draw_view(file, &(View){.values = lambda}, count, joined);
    axes_finish(&axes, "Re λ", "Im λ");
    axes_colour_bar(&axes, svg_sequential, (Range){0, 1}, 0, "share of the nodes");
    if (joined) {
        draw_phase(file, log_d, count, zeros);
        return;
    }
    View image = {log_d, true, false, EMPTY_RANGE};
    for (size_t i = 0; i < count; i++) range_include(&image.size, log_d[i].re);
    image.compressed = image.size.high - image.size.low > 5;
    axes = draw_view(file, &image, count, joined);
    axes_finish(&axes,
                image.compressed ? "Re w;  arg w = arg D, |w| = 1 + log₁₀(|D| / min |D|)" : "Re D / max |D|",
                image.compressed ? "Im w" : "Im D / max |D|");
    axes_legend(&axes, VERMILION, DOT, "origin");
}

static Colour shaded(Colour colour, double brightness) {
    Colour result = 0;
    for (int shift = 0; shift < 24; shift += 8)
        result |= (Colour)((colour >> shift & 255) * brightness) << shift;
    return result;
}

bool plot_portrait(FILE *file, const json_t *result, const Point *lambda, const Point *log_d, size_t columns,
                   size_t rows, const json_t *roots) {
    size_t count = columns * rows;
    SCOPED Colour *pixels = memory_new(count, sizeof *pixels);
    if (!pixels) return false;
    for (size_t i = 0; i < count; i++) {
        double band = isfinite(log_d[i].re) ? log_d[i].re - floor(log_d[i].re) : 0;
        pixels[i] = shaded(svg_cyclic(0.5 + log_d[i].im / (2 * M_PI)), 0.84 + 0.16 * band);
    }
    plot_begin(file, 1, "Phase portrait of D, shaded in bands of log |D|", result);
    Axes axes = axes_start(file, 0, plot_pixel_range(lambda[0].re, lambda[count - 1].re, columns),
                           plot_pixel_range(lambda[0].im, lambda[count - 1].im, rows));
    if (!axes_raster(&axes, pixels, columns, rows)) return false;
    TREE_EACH (root, roots, "roots")
        axes_mark(&axes, tree_number(root, "re"), tree_number(root, "im"), BLACK, RING);
    axes_finish(&axes, "Re λ", "Im λ");
    axes_colour_bar(&axes, svg_cyclic, (Range){-M_PI, M_PI}, 0, "arg D");
    if (roots) axes_legend(&axes, BLACK, RING, "zero");
    return true;
}
