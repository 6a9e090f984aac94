/* Scans stream through in chunks, so that their memory does not grow with their size. */
#include "base/suggest.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/scan_writer.h"
#include "cli/signals.h"
#include "input/npy_points.h"
#include "report/plot.h"

enum { CHUNK = 1 << 17, PLOTTED_SIDE = 700, PLOTTED_NODES = 4000 };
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
        TRY((npy_is_next(&lines) ? npy_points_read : points_read)(&lines, &nodes->points, &job->fault));
        if (*lines.warning.text) fprintf(stderr, "evanscan: warning: %s\n", lines.warning.text);
        nodes->total = nodes->points.count;
    }
    nodes->strides[0] = 1 + (nodes->total - 1) / PLOTTED_NODES;
    return EVS_OK;
}

static double grid_value(const Nodes *nodes, size_t axis, size_t index) {
    const double *range = nodes->grid + 3 * axis;
    double fraction = index ? (double)index / (range[2] - 1) : 0;
    return (1 - fraction) * range[0] + fraction * range[1];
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

/* The factor belongs to one plan, which must reach the furthest node. */
static evs_status allow_factor(Job *job, const Nodes *nodes) {
    const double margin = 1.001;
    enum { SAMPLES = 4096 };
    double reach = hypot(fmax(-nodes->grid[0], nodes->grid[1]), fmax(-nodes->grid[3], nodes->grid[4]));
    for (size_t i = 0; i < nodes->points.count; i++)
        reach = fmax(reach, hypot(nodes->points.at[i].re, nodes->points.at[i].im));
    for (size_t i = 0; i < SAMPLES && !nodes->points.count && !nodes->sizes[0]; i++) {
        double node[2];
        evs_region_nodes(job->region, SAMPLES, i, 1, node);
        reach = fmax(reach, margin * hypot(node[0], node[1]));
    }
    TRY(job_call(job, evs_context_set_number(job->context, "expected_radius", reach)));
    return job_call(job, evs_context_set_number(job->context, "up_to_factor", 1));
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

/* The checked count, or NaN if there is none. The phase at the nodes alone could miss a turn. */
static double count_inside(Job *job) {
    evs_result *result = NULL;
    double count = evs_count(job->problem, job->region, &result) ? NAN : evs_result_number(result, "count");
    evs_result_destroy(result);
    return count;
}

/* Turns --radius auto into a contour. */
static evs_status find_radii(Job *job) {
    const char *radius = job->options.value[OPT_RADIUS];
    if (!radius || !same_key(radius, "auto")) return EVS_OK;
    evs_result *result;
    TRY(job_call(job, evs_count(job->problem, job->region, &result)));
    SCOPED_BY(tree_free) json_t *tree = job_tree(job, result);
    const json_t *found = json_object_get(tree, "region");
    job_warn(tree);
    evs_region_destroy(job->region);
    return job_call(job, evs_region_half_annulus(job->context, tree_number(found, "inner_radius"),
                                                 tree_number(found, "radius"), &job->region));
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
                   !nodes->points.count, nodes->points.count ? NAN : count_inside(job));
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
static evs_status stream(Job *job, Nodes *nodes, Point *buffers, ScanWriter *writer, json_t **tree) {
    size_t chunk = size_min(nodes->total, CHUNK);
    SCOPED_BY(progress_clear) ProgressLine progress = progress_start();
    for (size_t first = 0; first < nodes->total; first += chunk) {
        size_t count = size_min(chunk, nodes->total - first);
        /* The writer may still have the other pair of buffers. */
        Point *lambda = buffers + first / chunk % 2 * 2 * chunk, *log_d = lambda + chunk;
        make_nodes(job, nodes, first, count, lambda);
        TRY(job_call(job, evs_eval(job->problem, count, (double *)lambda, (double *)log_d)));
        TRY(describe(job, tree));
        TRY(first ? scan_writer_wait(writer, &job->fault) : scan_writer_begin(writer, *tree, &job->fault));
        scan_writer_add(writer, count, lambda, log_d, tree_is(*tree, "backend", "cuda"));
        if (!writer->busy) TRY(scan_writer_wait(writer, &job->fault));
        if (job->options.value[OPT_PLOT]) TRY(keep_for_plot(nodes, first, count, lambda, log_d, &job->fault));
        progress_report(&progress, (double)(first + count) / (double)nodes->total);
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
    TRY(find_radii(job));
    if (job->options.value[OPT_UP_TO_FACTOR]) TRY(allow_factor(job, &nodes));
    SCOPED Point *buffers = NULL;
    NEW(buffers, 4 * size_min(nodes.total, CHUNK), &job->fault);
    SCOPED_BY(scan_writer_free) ScanWriter writer = {job, &output, .total = nodes.total};
    SCOPED_BY(tree_free) json_t *tree = NULL;
    evs_status status = stream(job, &nodes, buffers, &writer, &tree);
    TRY(scan_writer_wait(&writer, &job->fault));
    if (!writer.sheet.rows) return status;
    job_warn(tree);
    TRY(scan_writer_end(&writer, tree, !status, &job->fault));
    if (status) fault_prefix(&job->fault, "stopped after %zu of %zu nodes: ", writer.sheet.rows, nodes.total);
    return plot.file && !status ? draw(job, &nodes, tree, &plot) : status;
}
