/* Pictures of families of waves. */
#include "report/plot.h"

#include "base/memory.h"
#include "base/sorted.h"
#include "report/report.h"

static const struct {
    const char *kind;
    Colour colour;
    Style style;
} EVENTS[] = {{"crossing", VERMILION, RING}, {"collision", BLACK, DIAMOND}, {"turning", BLUE, TRIANGLE}};

static const json_t *axis_of(const json_t *result, size_t axis) {
    return json_array_get(json_object_get(result, "vary"), axis);
}

static Range axis_range(const json_t *result, size_t axis) {
    double from = tree_number(axis_of(result, axis), "from"), to = tree_number(axis_of(result, axis), "to");
    return (Range){fmin(from, to), fmax(from, to)};
}

static Axes draw_paths(FILE *file, int panel, const json_t *result, const char *x_key, const char *y_key) {
    const json_t *inviscid = json_object_get(result, "znd");
    Range parameter = axis_range(result, 0), x = panel ? parameter : (Range){0, 0}, y = {0, 0};
    for (int model = 0; model < 2; model++)
        TREE_EACH (branch, model ? inviscid : result, "branches") {
            plot_include(&x, branch, "points", x_key);
            plot_include(&y, branch, "points", y_key);
        }
    Axes axes = axes_start(file, panel, range_padded(x), range_padded(y));
    axes_shade(&axes, panel ? axes.x : (Range){0, axes.x.high}, panel ? (Range){0, axes.y.high} : axes.y);
    axes_cross(&axes);
    TREE_EACH (branch, inviscid, "branches") plot_line(&axes, branch, "points", x_key, y_key, GREY, DASHED);
    TREE_EACH (branch, result, "branches")
        TREE_EACH (to, branch, "points") {
            const json_t *from =
                json_array_get(json_object_get(branch, "points"), to_index ? to_index - 1 : 0);
            double fraction = ((tree_number(from, "value") + tree_number(to, "value")) / 2 - parameter.low) /
                              (parameter.high - parameter.low);
            axes_segment(&axes, tree_number(from, x_key), tree_number(from, y_key), tree_number(to, x_key),
                         tree_number(to, y_key), svg_sequential(fraction), 2.2);
        }
    TREE_EACH (event, result, "events")
        for (size_t i = 0; i < LENGTH(EVENTS); i++) {
            if (!tree_is(event, "kind", EVENTS[i].kind)) continue;
            axes_mark(&axes, tree_number(event, x_key), tree_number(event, y_key), EVENTS[i].colour,
                      EVENTS[i].style);
            if (!panel)
                axes_mark(&axes, tree_number(event, x_key), -tree_number(event, y_key), EVENTS[i].colour,
                          EVENTS[i].style);
        }
    return axes;
}

void plot_track(FILE *file, const json_t *result) {
    plot_begin(file, 2, "Paths of the zeros", result);
    Axes axes = draw_paths(file, 0, result, "re", "im");
    axes_finish(&axes, "Re λ", "Im λ");
    axes_colour_bar(&axes, svg_sequential, axis_range(result, 0), 0, tree_varied(result, 0));
    for (size_t i = 0; i < LENGTH(EVENTS); i++)
        axes_legend(&axes, EVENTS[i].colour, EVENTS[i].style, EVENTS[i].kind);
    axes_legend(&axes, SHADE, SQUARE, "Re λ > 0");
    if (json_object_get(result, "znd")) axes_legend(&axes, GREY, DASHED, "ZND");
    axes = draw_paths(file, 1, result, "value", "re");
    axes_finish(&axes, tree_varied(result, 0), "Re λ");
}

static void draw_fit(Axes *axes, const json_t *fit, double from) {
    enum { SAMPLES = 100 };
    axes_line_begin(axes, BLACK, DASHED, 1);
    for (int i = 0; i <= SAMPLES; i++) {
        double x = from + (tree_number(fit, "limit") - from) * pow((double)i / SAMPLES, 2),
               logarithmic = tree_number(fit, "log");
        axes_line_to(axes, x,
                     tree_number(fit, "constant") + tree_number(fit, "linear") * x +
                         (logarithmic != 0 ? logarithmic * log(x) : 0));
    }
    axes_line_end(axes);
}

/* Writes "stable" and "unstable" on the two sides of one point of the curve. */
static void label_sides(const Axes *axes, const json_t *result) {
    const json_t *rows = json_object_get(result, "rows"), *best = NULL;
    double wanted = axes->x.low + 0.3 * (axes->x.high - axes->x.low),
           gap = 0.1 * (axes->y.high - axes->y.low);
    const char *x = tree_varied(result, 0), *y = tree_varied(result, 1);
    bool upper = false;
    TREE_EACH (row, result, "rows") upper |= tree_is(row, "side", "upper");
    TREE_EACH (row, result, "rows")
        if (tree_is(row, "side", upper ? "upper" : "lower") &&
            (!best || fabs(tree_number(row, x) - wanted) < fabs(tree_number(best, x) - wanted)))
            best = row;
    if (!best || json_array_size(rows) < 2) return;
    axes_note(axes, tree_number(best, x), tree_number(best, y) + gap, upper ? "stable" : "unstable");
    axes_note(axes, tree_number(best, x), tree_number(best, y) - gap, upper ? "unstable" : "stable");
}

/* Shades one thin column: above each lower curve that passes it, and below each upper one, as far as the
 * next. */
static void shade_column(const Axes *axes, const json_t *result, Range column) {
    enum { MOST_CURVES = 32 };
    const char *x = tree_varied(result, 0), *y = tree_varied(result, 1);
    double middle = (column.low + column.high) / 2, heights[MOST_CURVES + 2], lowest = INFINITY;
    size_t count = 1;
    bool unstable = false;
    TREE_EACH (row, result, "rows") {
        const json_t *last = json_array_get(json_object_get(result, "rows"), row_index ? row_index - 1 : 0);
        double from = tree_number(last, x), to = tree_number(row, x);
        if (tree_number(last, "curve") != tree_number(row, "curve") || (from < middle) == (to < middle) ||
            count > MOST_CURVES)
            continue;
        double height = tree_number(last, y) +
                        (middle - from) / (to - from) * (tree_number(row, y) - tree_number(last, y));
        heights[count++] = height;
        if (height < lowest)
            unstable = tree_is(row, "side", "upper") ||
                       (tree_is(row, "side", "nose") && tree_is(last, "side", "upper"));
        lowest = fmin(lowest, height);
    }
    if (count == 1) return;
    heights[0] = axis_range(result, 1).low;
    heights[count++] = axis_range(result, 1).high;
    sorted_make(heights, count);
    for (size_t i = !unstable; i + 1 < count; i += 2)
        axes_shade(axes, column, (Range){heights[i], heights[i + 1]});
}

static void shade_unstable(const Axes *axes, const json_t *result) {
    enum { COLUMNS = 300 };
    Range range = axis_range(result, 0);
    double width = (range.high - range.low) / COLUMNS;
    for (int i = 0; i < COLUMNS; i++)
        shade_column(axes, result, (Range){range.low + i * width, range.low + (i + 1) * width});
}

void plot_boundary(FILE *file, const json_t *result) {
    const char *x = tree_varied(result, 0), *y = tree_varied(result, 1), *side;
    double inviscid = tree_number(result, "znd_neutral");
    Range across = axis_range(result, 0);
    if (!isnan(inviscid)) range_include(&across, 0);
    plot_begin(file, 1, "Neutral stability boundary", result);
    Axes axes = axes_start(file, 0, range_padded(across), range_padded(axis_range(result, 1)));
    if (json_is_true(json_object_get(result, "traced"))) shade_unstable(&axes, result);
    TREE_EACH (row, result, "rows") {
        const json_t *last = row_index ? json_array_get(json_object_get(result, "rows"), row_index - 1) : row;
        if (!json_is_true(json_object_get(result, "traced")))
            axes_mark(&axes, tree_number(row, x), tree_number(row, y), BLUE, DOT);
        else if (tree_number(last, "curve") == tree_number(row, "curve"))
            axes_segment(&axes, tree_number(last, x), tree_number(last, y), tree_number(row, x),
                         tree_number(row, y), BLUE, 2.2);
    }
    json_t *fit, *fits = json_object_get(result, "fits");
    json_object_foreach(fits, side, fit) draw_fit(&axes, fit, axis_range(result, 0).low);
    TREE_EACH (nose, result, "noses")
        axes_mark(&axes, tree_number(nose, x), tree_number(nose, y), BLACK, DIAMOND);
    axes_mark(&axes, 0, inviscid, VERMILION, SQUARE);
    label_sides(&axes, result);
    axes_finish(&axes, x, y);
    axes_legend(&axes, BLUE, json_is_true(json_object_get(result, "traced")) ? SOLID : DOT, "neutral");

    if (json_array_size(json_object_get(result, "noses"))) axes_legend(&axes, BLACK, DIAMOND, "nose");
    if (!isnan(inviscid)) axes_legend(&axes, VERMILION, SQUARE, "ZND");
    json_object_foreach(fits, side, fit) {
        char formula[FORMULA_SIZE];
        report_fit(fit, x, y, formula);
        axes_legend(&axes, BLACK, DASHED, formula);
    }
}

static const char *const MAP_LABELS[] = {"number of zeros", "largest growth rate"};

static double cell_value(Point cell, int panel) {
    return panel ? cell.im : cell.re;
}

static void draw_map_line(FILE *file, int panel, const json_t *result, const Point *cells, size_t done,
                          Range values) {
    const json_t *axis = axis_of(result, 0);
    double from = tree_number(axis, "from"),
           step = (tree_number(axis, "to") - from) / fmax(tree_number(axis, "size") - 1, 1);
    Axes axes = axes_start(file, panel, range_padded(axis_range(result, 0)), range_padded(values));
    for (size_t i = 0; i < done; i += 1 + done / 4000)
        axes_mark(&axes, from + (double)i * step, isnan(cells[i].re) ? 0 : cell_value(cells[i], panel),
                  isnan(cells[i].re) ? VERMILION : BLUE, isnan(cells[i].re) ? DIAMOND : DOT);
    axes_finish(&axes, tree_varied(result, 0), MAP_LABELS[panel]);
    if (!panel) axes_legend(&axes, BLUE, DOT, "computed");
    if (!panel) axes_legend(&axes, VERMILION, DIAMOND, "no answer");
}

static bool draw_map_grid(FILE *file, int panel, const json_t *result, const Point *cells, size_t done,
                          Range values) {
    size_t sizes[2], shown[2];
    Range extent[2];
    for (size_t i = 0; i < 2; i++) {
        sizes[i] = (size_t)tree_number(axis_of(result, i), "size");
        shown[i] = size_min(sizes[i], 1000);
        extent[i] = plot_pixel_range(tree_number(axis_of(result, i), "from"),
                                     tree_number(axis_of(result, i), "to"), sizes[i]);
    }
    SCOPED Colour *pixels = memory_new(shown[0] * shown[1], sizeof *pixels);
    if (!pixels) return false;
    if (values.high == values.low) values.high += 1;
    for (size_t i = 0; i < shown[0] * shown[1]; i++) {
        size_t index = i % shown[0] * sizes[0] / shown[0] * sizes[1] + i / shown[0] * sizes[1] / shown[1];
        if (index >= done)
            pixels[i] = WHITE;
        else if (isnan(cells[index].re))
            pixels[i] = VERMILION;
        else
            pixels[i] = cells[index].re == 0 ? PALE
                                             : svg_sequential((cell_value(cells[index], panel) - values.low) /
                                                              (values.high - values.low));
    }
    Axes axes = axes_start(file, panel, extent[0], extent[1]);
    if (!axes_raster(&axes, pixels, shown[0], shown[1])) return false;
    axes_finish(&axes, tree_varied(result, 0), tree_varied(result, 1));
    axes_colour_bar(&axes, svg_sequential, values, panel ? 0 : (int)(values.high - values.low) + 1,
                    MAP_LABELS[panel]);
    if (!panel) axes_legend(&axes, PALE, SQUARE, "no zero");
    if (!panel) axes_legend(&axes, VERMILION, SQUARE, "no answer");
    return true;
}

bool plot_map(FILE *file, const json_t *result, const Point *cells, size_t done) {
    bool grid = axis_of(result, 1);
    plot_begin(file, 2, "Stability map", result);
    for (int panel = 0; panel < 2; panel++) {
        Range values = grid && !panel ? (Range){1, 1} : (Range){0, 0};
        for (size_t i = 0; i < done; i++)
            if (cells[i].re > 0) range_include(&values, cell_value(cells[i], panel));
        if (!grid)
            draw_map_line(file, panel, result, cells, done, values);
        else if (!draw_map_grid(file, panel, result, cells, done, values))
            return false;
    }
    return true;
}
