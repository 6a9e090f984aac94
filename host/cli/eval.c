/* Scans stream through in chunks, so that their memory does not grow with their size. */
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/signals.h"
#include "input/points.h"
#include "report/plot.h"

enum { CHUNK = 1 << 17, SLICE = 512, SLICES = 32, PLOTTED_SIDE = 700, PLOTTED_NODES = 4000 };
/* The library has its own limit, which depends on the problem. */
static const double MAX_GRID_COORDINATE = 1e50;
static const size_t MAX_NODES = 10000000000;

typedef struct {
    size_t total, sizes[2]; /* sizes are 0 but for a grid */
    double grid[6];
    PointList points;
    /* What is kept for the plot: every stride-th node, or column and row. */
    size_t strides[2];
    PointList shown, shown_values;
} Nodes;

static void nodes_free(Nodes *nodes) {
    free(nodes->points.at);
    free(nodes->shown.at);
    free(nodes->shown_values.at);
}

static evs_status read_grid(Job *job, Nodes *nodes) {
    TRY(job_numbers(job, OPT_GRID, job->options.value[OPT_GRID], "::,::", nodes->grid));
    nodes->total = 1;
    for (size_t i = 0; i < 2; i++) {
        const double *axis = nodes->grid + 3 * i;
        TRY(job_whole(job, OPT_GRID, axis[2], MAX_NODES, &nodes->sizes[i]));
        if (nodes->sizes[i] > MAX_NODES / nodes->total)
            return FAIL(&job->fault, EVS_BAD_INPUT, "--grid: %.3g nodes are more than the limit of %zu",
                        nodes->grid[2] * axis[2], MAX_NODES);
        if (axis[0] > axis[1] || (axis[0] == axis[1] && axis[2] > 1) ||
            fmax(-axis[0], axis[1]) > MAX_GRID_COORDINATE)
            return FAIL(&job->fault, EVS_BAD_INPUT,
                        "--grid: the range %g:%g is empty or too wide: it must go from lower to higher, "
                        "within %g of 0",
                        axis[0], axis[1], MAX_GRID_COORDINATE);
        nodes->total *= nodes->sizes[i];
        nodes->strides[i] = 1 + (nodes->sizes[i] - 1) / PLOTTED_SIDE;
    }
    return EVS_OK;
}

static evs_status read_nodes(Job *job, Nodes *nodes) {
    TRY(job_exclusive(job, OPT_RADIUS, OPT_NODES, OPT_GRID));
    TRY(job_exclusive(job, OPT_RADIUS, OPT_GRID, OPT_POINTS));
    if (job->options.value[OPT_GRID]) return read_grid(job, nodes);
    nodes->total = 400;
    TRY(job_count(job, OPT_NODES, MAX_NODES, &nodes->total));
    if (job->options.value[OPT_POINTS]) {
        SCOPED_BY(lines_close) Lines lines = {0};
        TRY(lines_open(&lines, job->options.value[OPT_POINTS], &job->fault));
        TRY(points_read(&lines, &nodes->points, &job->fault));
        if (*lines.warning.text) fprintf(stderr, "evanscan: warning: %s\n", lines.warning.text);
        nodes->total = nodes->points.count;
    }
    nodes->strides[0] = 1 + (nodes->total - 1) / PLOTTED_NODES;
    return EVS_OK;
}

static double grid_value(const Nodes *nodes, size_t axis, size_t index) {
    const double *range = nodes->grid + 3 * axis;
    double share = index ? (double)index / (range[2] - 1) : 0;
    return (1 - share) * range[0] + share * range[1];
}

static void make_nodes(const Job *job, const Nodes *nodes, size_t first, size_t count, Point *lambda) {
    size_t columns = nodes->sizes[0];
    if (nodes->points.count)
        memcpy(lambda, nodes->points.at + first, count * sizeof *lambda);
    else if (!columns)
        evs_region_nodes(job->region, nodes->total, first, count, (double *)lambda);
    for (size_t i = 0; i < count && columns; i++)
        lambda[i] =
            (Point){grid_value(nodes, 0, (first + i) % columns), grid_value(nodes, 1, (first + i) / columns)};
}

static evs_status keep_for_plot(Nodes *nodes, size_t first, size_t count, const Point *lambda,
                                const Point *log_d, Fault *fault) {
    size_t columns = nodes->sizes[0];
    for (size_t i = 0; i < count; i++) {
        size_t index = first + i;
        if (columns ? index % columns % nodes->strides[0] || index / columns % nodes->strides[1]
                    : index % nodes->strides[0])
            continue;
        PUSH(nodes->shown, lambda[i], fault);
        PUSH(nodes->shown_values, log_d[i], fault);
    }
    return EVS_OK;
}

/* Up to SLICES slices of rows, which threads format side by side. */
typedef struct {
    const Sheet *sheet;
    size_t count;
    const Point *lambda, *log_d;
    char *text, *ends[SLICES];
} Page;

static char *slice_text(const Page *page, size_t slice) {
    return page->text + slice * SLICE * ROW_SIZE;
}

static void format_slice(void *data, size_t slice) {
    Page *page = data;
    char *at = slice_text(page, slice);
    for (size_t i = slice * SLICE; i < size_min((slice + 1) * SLICE, page->count); i++)
        at = sheet_format(
            page->sheet, page->sheet->rows + i,
            (double[]){page->lambda[i].re, page->lambda[i].im, page->log_d[i].re, page->log_d[i].im}, at);
    page->ends[slice] = at;
}

static evs_status write_rows(Job *job, Sheet *sheet, size_t count, const Point *lambda, const Point *log_d,
                             char *text) {
    for (size_t first = 0; first < count; first += (size_t)SLICE * SLICES) {
        Page page = {sheet, size_min(count - first, (size_t)SLICE * SLICES), lambda + first, log_d + first,
                     .text = text};
        size_t slices = (page.count + SLICE - 1) / SLICE;
        TRY(pool_run(job->pool, job->threads, false, slices, format_slice, &page, &job->fault));
        for (size_t slice = 0; slice < slices; slice++)
            fwrite(slice_text(&page, slice), 1, page.ends[slice] - slice_text(&page, slice), sheet->file);
        sheet->rows += page.count;
    }
    return EVS_OK;
}

/* The box is a little larger than the grid if it can be, since grids often end on the real axis, where zeros
 * lie. */
static json_t *zeros_on_grid(Job *job, const double *grid) {
    double across = 1.3e-3 * (grid[1] - grid[0]), up = 1.3e-3 * (grid[4] - grid[3]);
    for (int attempt = 0; attempt < 3; attempt++) {
        evs_region *box = NULL;
        evs_result *result = NULL;
        double margin = attempt < 2;
        if (!evs_region_box(job->context, grid[0] - (attempt ? 0 : across), grid[1] + margin * across,
                            grid[3] - margin * up, grid[4] + margin * up, &box))
            evs_roots(job->problem, box, &result);
        evs_region_destroy(box);
        if (result) return job_tree(job, result);
    }
    fprintf(stderr, "evanscan: warning: the zeros are not marked in the plot: %s\n",
            evs_context_message(job->context));
    return NULL;
}

static evs_status draw(Job *job, const Nodes *nodes, const json_t *tree, Output *plot) {
    if (nodes->sizes[0]) {
        SCOPED_BY(tree_free) json_t *roots = zeros_on_grid(job, nodes->grid);
        size_t columns = 1 + (nodes->sizes[0] - 1) / nodes->strides[0];
        if (!plot_portrait(plot->file, tree, nodes->shown.at, nodes->shown_values.at, columns,
                           nodes->shown.count / columns, roots))
            return FAIL_MEMORY(&job->fault);
    } else
        plot_image(plot->file, tree, nodes->shown.at, nodes->shown_values.at, nodes->shown.count,
                   !nodes->points.count);
    svg_end(plot->file);
    return output_commit(plot, true, &job->fault);
}

static evs_status describe(Job *job, json_t **tree) {
    evs_result *result;
    TRY(job_call(job, evs_describe(job->problem, &result)));
    json_decref(*tree);
    *tree = job_tree(job, result);
    return *tree ? EVS_OK : FAIL_MEMORY(&job->fault);
}

/* The heading waits for the first chunk, so that a scan that cannot start prints nothing. */
static evs_status stream(Job *job, Nodes *nodes, Output *output, Sheet *sheet, json_t **tree) {
    size_t chunk = size_min(nodes->total, CHUNK);
    SCOPED Point *lambda = NULL;
    SCOPED char *text = NULL;
    NEW(lambda, 2 * chunk, &job->fault);
    NEW(text, size_min(chunk, (size_t)SLICE * SLICES) * ROW_SIZE, &job->fault);
    SCOPED_BY(progress_clear) ProgressLine progress = progress_start();
    for (size_t first = 0; first < nodes->total; first += chunk) {
        size_t count = size_min(chunk, nodes->total - first);
        make_nodes(job, nodes, first, count, lambda);
        TRY(job_call(job, evs_eval(job->problem, count, (double *)lambda, (double *)(lambda + chunk))));
        TRY(describe(job, tree));
        if (!first) sheet_begin(sheet, *tree);
        TRY(write_rows(job, sheet, count, lambda, lambda + chunk, text));
        TRY(output_flush(output, &job->fault));
        if (job->options.value[OPT_PLOT])
            TRY(keep_for_plot(nodes, first, count, lambda, lambda + chunk, &job->fault));
        progress_report(&progress, (double)sheet->rows / (double)nodes->total);
    }
    return EVS_OK;
}

evs_status command_eval(Job *job) {
    SCOPED_BY(nodes_free) Nodes nodes = {0};
    TRY(read_nodes(job, &nodes));
    TRY(job_call(job, evs_context_set_number(job->context, "expected_nodes", (double)nodes.total)));
    signals_catch(job->context);
    SCOPED_BY(output_discard) Output output = {0};
    SCOPED_BY(output_discard) Output plot = {0};
    TRY(output_open(&output, job->options.value[OPT_OUTPUT], &job->fault));
    if (job->options.value[OPT_PLOT]) TRY(output_open(&plot, job->options.value[OPT_PLOT], &job->fault));
    Sheet sheet = {output.file, job->format, {"re", "im", "log_abs", "arg"}, 0};
    SCOPED_BY(tree_free) json_t *tree = NULL;
    evs_status status = stream(job, &nodes, &output, &sheet, &tree);
    if (!sheet.rows || status == EVS_IO_FAILURE) return status;
    job_warn(tree);
    sheet_end(&sheet, !status);
    TRY(output_commit(&output, !status, &job->fault));
    if (status) fault_prefix(&job->fault, "stopped after %zu of %zu nodes: ", sheet.rows, nodes.total);
    return plot.file && !status ? draw(job, &nodes, tree, &plot) : status;
}
