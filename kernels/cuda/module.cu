/* The launch code of the CUDA back end. docs/gpu.md gives the design. */
#define EVS_DEVICE
#define EVS_SUBWARPS
#include "any_shape.cuh"
#include "arena.cuh"
#include "planning.cuh"
#include "reduce.cuh"

/* In units of the work that one coefficient of a step makes. The second is for each number of an implicit
 * one. */
static const double FAR_FIELD_WORK = 1e4, IMPLICIT_WORK = 5;
/* That of a Kato step, for each n^3. */
static const double KATO_STEP_WORK_PER_CUBE = 1e3;

/* cuBLAS picks its kernel, and so its rounding, by the product's shape. With one shape, a panel's sums do not
 * depend on its batch. The columns past the last panel are never read. */
enum { PRODUCT_COLUMNS = 512 };

static const char *device_name(const Gpu *gpu) {
    return gpu->name;
}

static double device_peak(const Gpu *gpu) {
    return gpu->peak;
}

static size_t device_room(const Gpu *gpu) {
    return gpu->plan_bytes;
}

static void close_with_arena(Gpu *gpu) {
    GpuCall call = GpuCall();
    int failures = check(&call, "cudaSetDevice", cudaSetDevice(gpu->device));
    if (failures + slab_leave(gpu->slab, &call)) complain(gpu, "closing the GPU", &call);
    device_close(gpu);
}

/* Waits for both streams, so that nothing is in flight after a failure either. */
static GpuStatus drain(Gpu *gpu, GpuStatus status, GpuCall *call) {
    for (Slot &slot : gpu->slots) {
        GpuCall later = GpuCall();
        GpuStatus own =
            check(status ? &later : call, "cudaStreamSynchronize", cudaStreamSynchronize(slot.stream));
        status = status ? status : own;
        slot.count = 0;
    }
    gpu->is_uploading = false;
    return status;
}

/* Uploads do not wait, so whatever uses a plan, or frees the host's copy of one, must. */
static GpuStatus finish_uploads(Gpu *gpu, GpuCall *call) {
    CHECK(cudaSetDevice(gpu->device));
    return gpu->is_uploading ? drain(gpu, GPU_OK, call) : GPU_OK;
}

static void plan_release(Gpu *gpu, GpuPlan *plan) {
    GpuCall call = GpuCall();
    int failures = finish_uploads(gpu, &call);
    if (failures + slab_leave(plan->slab, &call)) complain(gpu, "releasing a table", &call);
    free(plan);
}

static GpuStatus plan_send(Gpu *gpu, const Plan *plan, GpuPlan *made, GpuCall *call) {
    size_t head = (sizeof(Plan) + 255) / 256 * 256, coefficients = plan->coefficient_count * sizeof(double);
    size_t terms = (size_t)(plan->steps[LEFT] + plan->steps[RIGHT]) * sizeof(int);
    size_t limits = (size_t)(plan->limits[LEFT].size + plan->limits[RIGHT].size) * sizeof(Point);
    cudaStream_t stream = gpu->slots[0].stream;
    char *memory = NULL;
    CHECK(cudaSetDevice(gpu->device));
    CHECK(arena_take(gpu, head + limits + coefficients + terms, &made->slab, &memory, call));
    gpu->is_uploading = true;
    made->resident = (Plan *)memory;
    char *body = memory + head;
    Plan *copy = &(made->header = *plan);
    for (int side = 0; side < SIDES && limits; side++) {
        size_t bytes = plan->limits[side].size * sizeof(Point);
        copy->limits[side].entries = (const Point *)body;
        CHECK(cudaMemcpyAsync(body, plan->limits[side].entries, bytes, cudaMemcpyHostToDevice, stream));
        body += bytes;
    }
    copy->coefficients = (const double *)body;
    copy->terms = (const int *)(body + coefficients);
    CHECK(cudaMemcpyAsync(made->resident, copy, sizeof(Plan), cudaMemcpyHostToDevice, stream));
    CHECK(cudaMemcpyAsync(body, plan->coefficients, coefficients, cudaMemcpyHostToDevice, stream));
    CHECK(cudaMemcpyAsync(body + coefficients, plan->terms, terms, cudaMemcpyHostToDevice, stream));
    return GPU_OK;
}

static GpuStatus plan_upload(Gpu *gpu, const Plan *plan, GpuPlan **resident, GpuCall *call) {
    GpuPlan *made = (GpuPlan *)calloc(1, sizeof(GpuPlan));
    if (!made) return failure(call, "calloc", "out of memory");
    size_t step_size = implicit_step_size(plan->n);
    made->work = (double)plan->coefficient_count + FAR_FIELD_WORK +
                 IMPLICIT_WORK * plan->implicit_steps * (double)step_size;
    made->kato_step_work = KATO_STEP_WORK_PER_CUBE * plan->n * plan->n * plan->n;
    GpuStatus status = plan_send(gpu, plan, made, call);
    if (status)
        plan_release(gpu, made);
    else
        *resident = made;
    return status;
}

/* The part of a batch that is not yet launched. */
struct Cursor {
    const GpuSpan *span, *end;
    size_t node;
    bool kato_steps;
};

struct Chunk {
    size_t first;
    EvansArguments arguments;
    unsigned shapes; /* a bit for each Shape */
    int order;       /* the largest n that any_shape_kernel takes */
};

/* A tile goes on into the next span if that has the same plan, as small contours of one wave do. */
static Tile take_tile(Cursor *cursor, size_t chunk_first) {
    const GpuPlan *plan = cursor->span->plan;
    Tile tile = {plan->resident, (int)(cursor->node - chunk_first), 0};
    while (cursor->span < cursor->end && cursor->span->plan == plan && tile.count < WARP) {
        size_t left = cursor->span->first + cursor->span->count - cursor->node, room = WARP - tile.count,
               taken = left < room ? left : room;
        tile.count += (int)taken;
        cursor->node += taken;
        if (taken == left) cursor->span++;
    }
    return tile;
}

template <typename Number> static Number larger(Number a, Number b) {
    return a > b ? a : b;
}

/* The chunk with room for one more plan. Only any_shape_kernel makes Kato steps. */
static Chunk widened(Chunk chunk, const Plan *plan, bool kato_steps) {
    EvansArguments *arguments = &chunk.arguments;
    Shape shape = kato_steps ? ANY_SHAPE : shape_of(plan);
    chunk.shapes |= 1U << shape;
    arguments->frame_size = larger(arguments->frame_size, plan->n * plan->k);
    if (shape != ANY_SHAPE) return chunk;
    chunk.order = larger(chunk.order, plan->n);
    arguments->shared_space = larger(arguments->shared_space, shared_space(plan));
    arguments->global_space = larger(arguments->global_space, global_space(plan, kato_steps));
    return chunk;
}

/* Takes as many tiles as memory and the watchdog allow, and at least one. The slot must be idle. */
static GpuStatus begin_chunk(const Gpu *gpu, Slot *slot, Cursor *cursor, Chunk *chunk, GpuCall *call) {
    *chunk = Chunk();
    chunk->first = cursor->node;
    EvansArguments *arguments = &chunk->arguments;
    int most_tiles = (int)((gpu->chunk_nodes + WARP - 1) / WARP);
    Tile *tiles, *sent;
    CHECK(reserve(call, slot, HOST_TILES, most_tiles, &tiles));
    for (double work = 0; cursor->span < cursor->end && arguments->tile_count < most_tiles;) {
        const GpuPlan *plan = cursor->span->plan;
        Chunk wider = widened(*chunk, &plan->header, cursor->kato_steps);
        size_t bytes = (size_t)(arguments->tile_count + 1) * WARP *
                       (5 * (size_t)wider.arguments.frame_size + wider.arguments.global_space + 16) *
                       sizeof(Point);
        work += (plan->work + (cursor->kato_steps ? plan->kato_step_work : 0)) * WARP;
        if (arguments->tile_count && (work > gpu->chunk_work || bytes > gpu->chunk_bytes)) break;
        Tile tile = take_tile(cursor, chunk->first);
        if (!tile.count) continue;
        *chunk = wider;
        tiles[arguments->tile_count++] = tile;
    }
    arguments->node_count = cursor->node - chunk->first;
    if (!arguments->node_count) return GPU_OK;
    CHECK(send(call, slot, TILES, tiles, arguments->tile_count, slot->stream, &sent));
    arguments->tiles = sent;
    CHECK(reserve(call, slot, FRAMES, arguments->node_count * SIDES * (arguments->frame_size + 1),
                  &arguments->frames));
    CHECK(reserve(call, slot, NODE_WORK, arguments->node_count * arguments->global_space, &arguments->work));
    return reserve(call, slot, VALUES, arguments->node_count, &arguments->values);
}

static unsigned blocks_for(size_t threads, int block_threads = BLOCK_THREADS) {
    return (unsigned)((threads + block_threads - 1) / block_threads);
}

/* A subwarp has a thread for each row, as far as a warp allows. */
static GpuStatus launch_any_shape(const Slot *slot, const Chunk *chunk, GpuCall *call) {
    unsigned width = 1;
    while (width < WARP && (int)width < chunk->order) width *= 2;
    return launch(call, any_shape_kernel, dim3(chunk->arguments.tile_count * width),
                  dim3(width, WARP / width), slot->stream, chunk->arguments,
                  WARP / width * chunk->arguments.shared_space * sizeof(cx));
}

static GpuStatus launch_evans(const Slot *slot, const Chunk *chunk, GpuCall *call) {
#define LIST_KERNEL(n, k) {integrate_fixed_kernel<n, k>, THREADS_FOR_FRAME((n) * (k))},
    const struct {
        void (*kernel)(EvansArguments);
        int threads;
    } integrators[] = { FIXED_SHAPES(LIST_KERNEL) };
    size_t threads = (size_t)chunk->arguments.tile_count * WARP;
    unsigned blocks = blocks_for(threads);
    if (!chunk->arguments.kato_steps)
        CHECK(launch(call, far_field_kernel, dim3(blocks, SIDES), dim3(BLOCK_THREADS), slot->stream,
                     chunk->arguments));
    for (int shape = 0; shape < ANY_SHAPE; shape++)
        if (chunk->shapes >> shape & 1)
            CHECK(launch(call, integrators[shape].kernel,
                         dim3(blocks_for(threads, integrators[shape].threads), SIDES),
                         dim3(integrators[shape].threads), slot->stream, chunk->arguments));
    if (chunk->shapes & ~(1U << ANY_SHAPE))
        CHECK(launch(call, match_kernel, dim3(blocks), dim3(BLOCK_THREADS), slot->stream, chunk->arguments));
    return chunk->order ? launch_any_shape(slot, chunk, call) : GPU_OK;
}

/* Waits for the slot's last chunk, and takes its results if any are on their way. */
static GpuStatus collect(Slot *slot, const NodeBatch *batch, GpuCall *call) {
    CHECK(cudaStreamSynchronize(slot->stream));
    size_t bytes = batch ? slot->count * sizeof(Point) : 0;
    if (bytes) memcpy(batch->values + slot->first, slot->buffers[HOST_VALUES].memory, bytes);
    if (bytes && batch->kato_steps)
        memcpy(batch->changes + slot->first * SIDES, slot->buffers[HOST_CHANGES].memory, SIDES * bytes);
    slot->count = 0;
    return call->should_stop(call->data) ? GPU_STOPPED : GPU_OK;
}

/* Only a copy from or to pinned memory overlaps kernels. */
template <typename Item>
static GpuStatus send_pinned(Slot *slot, int host, int device, const Item *items, size_t count,
                             const Item **sent, GpuCall *call) {
    Item *pinned, *resident;
    CHECK(reserve(call, slot, host, count, &pinned));
    memcpy(pinned, items, count * sizeof(Item));
    CHECK(send(call, slot, device, pinned, count, slot->stream, &resident));
    *sent = resident;
    return GPU_OK;
}

/* The pinned buffer must have been reserved. */
static GpuStatus fetch_pinned(Slot *slot, int host, const Point *resident, size_t count, GpuCall *call) {
    CHECK(cudaMemcpyAsync(slot->buffers[host].memory, resident, count * sizeof(Point), cudaMemcpyDeviceToHost,
                          slot->stream));
    return GPU_OK;
}

/* Sends what the chunk's nodes need, and makes room for their results. */
static GpuStatus send_nodes(Slot *slot, Chunk *chunk, const NodeBatch *batch, GpuCall *call) {
    EvansArguments *arguments = &chunk->arguments;
    size_t count = arguments->node_count, per_node = (size_t)SIDES * arguments->frame_size;
    Point *pinned;
    CHECK(reserve(call, slot, HOST_VALUES, count, &pinned));
    CHECK(send_pinned(slot, HOST_NODES, NODES, batch->nodes + chunk->first, count, &arguments->nodes, call));
    if (batch->frames)
        CHECK(send_pinned(slot, HOST_GIVEN, GIVEN, batch->frames + chunk->first * per_node, count * per_node,
                          &arguments->given, call));
    if (!batch->kato_steps) return GPU_OK;
    CHECK(reserve(call, slot, HOST_CHANGES, SIDES * count, &pinned));
    CHECK(reserve(call, slot, CHANGES, SIDES * count, &arguments->changes));
    return send_pinned(slot, HOST_KATO_STEPS, KATO_STEPS, batch->kato_steps + chunk->first, count,
                       &arguments->kato_steps, call);
}

static GpuStatus run_values(Gpu *gpu, Cursor cursor, const NodeBatch *batch, GpuCall *call) {
    CHECK(finish_uploads(gpu, call));
    for (int turn = 0; cursor.span < cursor.end; turn ^= 1) {
        Slot *slot = &gpu->slots[turn];
        Chunk chunk;
        CHECK(collect(slot, batch, call));
        CHECK(begin_chunk(gpu, slot, &cursor, &chunk, call));
        size_t count = chunk.arguments.node_count;
        if (!count) continue;
        CHECK(send_nodes(slot, &chunk, batch, call));
        CHECK(launch_evans(slot, &chunk, call));
        CHECK(fetch_pinned(slot, HOST_VALUES, chunk.arguments.values, count, call));
        if (batch->kato_steps)
            CHECK(fetch_pinned(slot, HOST_CHANGES, chunk.arguments.changes, SIDES * count, call));
        slot->first = chunk.first;
        slot->count = count;
        if (call->meanwhile) call->meanwhile(call->audit, count);
    }
    for (Slot &slot : gpu->slots) CHECK(collect(&slot, batch, call));
    return GPU_OK;
}

static GpuStatus evaluate(Gpu *gpu, const GpuSpan *spans, size_t span_count, const NodeBatch *batch,
                          GpuCall *call) {
    Cursor cursor = {spans, spans + span_count, 0, batch->kato_steps != NULL};
    return drain(gpu, run_values(gpu, cursor, batch, call), call);
}

/* What comes back from a measurement, in pinned memory. The owners go out through it too. */
struct Results {
    Contour *contours;
    double *singular;
    int *states, *info, *owners;
};

static GpuStatus send_batch(Gpu *gpu, const PanelBatch *batch, MomentArguments *arguments, Results *results,
                            GpuCall *call) {
    size_t contours = batch->contour_count, panels = batch->panel_count;
    cudaStream_t stream = gpu->slots[0].stream;
    char *pinned;
    CHECK(reserve(call, gpu, HOST_RESULTS,
                  contours * (sizeof(Contour) + HANKEL * sizeof(double) + sizeof(int)) +
                      2 * panels * sizeof(int),
                  &pinned));
    results->contours = (Contour *)pinned;
    results->singular = (double *)(results->contours + contours);
    results->states = (int *)(results->singular + contours * HANKEL);
    results->owners = results->states + panels;
    results->info = results->owners + panels;
    for (size_t contour = 0; contour < contours; contour++)
        for (size_t i = 0; i < batch->contours[contour].count; i++)
            results->owners[batch->contours[contour].first + i] = (int)contour;
    PanelRule *rule;
    Panel *sent_panels;
    int *owners;
    CHECK(send(call, gpu, RULE, batch->rule, 1, stream, &rule));
    CHECK(send(call, gpu, CONTOURS, batch->contours, contours, stream, &arguments->contours));
    CHECK(send(call, gpu, PANELS, batch->panels, panels, stream, &sent_panels));
    CHECK(send(call, gpu, OWNERS, results->owners, panels, stream, &owners));
    arguments->rule = rule;
    arguments->panels = sent_panels;
    arguments->owners = owners;
    CHECK(reserve(call, gpu, STATES, panels, &arguments->states));
    CHECK(reserve(call, gpu, SHARES, panels * SHARE_SIZE, &arguments->shares));
    CHECK(reserve(call, gpu, HANKELS, contours * HANKEL * HANKEL, &arguments->hankels));
    /* The other stream reads all this too. */
    CHECK(cudaStreamSynchronize(stream));
    return GPU_OK;
}

/* Spans are whole panels and a tile holds two, so a chunk is whole panels as well. */
static GpuStatus measure_chunk(const Gpu *gpu, Slot *slot, Chunk *chunk, MomentArguments arguments,
                               GpuCall *call) {
    size_t count = chunk->arguments.node_count, panels = count / PANEL_NODES;
    const double one = 1, zero = 0,
                 *rule = (const double *)((const char *)arguments.rule + offsetof(PanelRule, matrix));
    double *rows;
    CHECK(reserve(call, slot, NODES, count, &arguments.nodes));
    size_t columns = (2 * panels + PRODUCT_COLUMNS - 1) / PRODUCT_COLUMNS * PRODUCT_COLUMNS;
    CHECK(reserve(call, slot, SAMPLES, columns * PANEL_NODES, &arguments.samples));
    CHECK(reserve(call, slot, ROWS, columns * RULE_ROWS, &rows));
    arguments.first_panel = chunk->first / PANEL_NODES;
    arguments.panel_count = (int)panels;
    arguments.values = chunk->arguments.values;
    arguments.rows = rows;
    chunk->arguments.nodes = arguments.nodes;
    CHECK(launch(call, place_nodes_kernel, dim3(blocks_for(count)), dim3(BLOCK_THREADS), slot->stream,
                 arguments));
    CHECK(launch_evans(slot, chunk, call));
    CHECK(launch(call, unwrap_kernel, dim3(blocks_for(count)), dim3(BLOCK_THREADS), slot->stream, arguments));
    for (size_t first = 0; first < columns; first += PRODUCT_COLUMNS)
        CHECK(gpu->libraries.cublasDgemm(slot->blas, CUBLAS_OP_N, CUBLAS_OP_N, RULE_ROWS, PRODUCT_COLUMNS,
                                         PANEL_NODES, &one, rule, RULE_ROWS,
                                         arguments.samples + first * PANEL_NODES, PANEL_NODES, &zero,
                                         rows + first * RULE_ROWS, RULE_ROWS));
    return launch(call, panel_moments_kernel, dim3((unsigned)panels), dim3(GAUSS_NODES), slot->stream,
                  arguments);
}

static GpuStatus finish_contours(Gpu *gpu, const PanelBatch *batch, MomentArguments arguments,
                                 const Results *results, GpuCall *call) {
    static_assert(HANKEL <= 32, "the limit of gesvdjBatched");
    size_t count = batch->contour_count;
    cudaStream_t stream = gpu->slots[0].stream;
    cuDoubleComplex *hankels = (cuDoubleComplex *)arguments.hankels, *left, *right, *workspace;
    double *singular;
    int *info, size = 0;
    /* The solver takes the vectors' arrays even when it is asked for none. */
    CHECK(reserve(call, gpu, LEFT_VECTORS, count * HANKEL * HANKEL, &left));
    CHECK(reserve(call, gpu, RIGHT_VECTORS, count * HANKEL * HANKEL, &right));
    CHECK(reserve(call, gpu, SINGULAR, count * HANKEL, &singular));
    CHECK(reserve(call, gpu, INFO, count, &info));
    CHECK(gpu->libraries.cusolverDnZgesvdjBatched_bufferSize(gpu->solver, CUSOLVER_EIG_MODE_NOVECTOR, HANKEL,
                                                             HANKEL, hankels, HANKEL, singular, left, HANKEL,
                                                             right, HANKEL, &size, gpu->jacobi, (int)count));
    CHECK(reserve(call, gpu, WORKSPACE, (size_t)size + 1, &workspace));
    CHECK(launch(call, contour_moments_kernel, dim3((unsigned)count), dim3(HANKEL * HANKEL), stream,
                 arguments));
    CHECK(gpu->libraries.cusolverDnZgesvdjBatched(gpu->solver, CUSOLVER_EIG_MODE_NOVECTOR, HANKEL, HANKEL,
                                                  hankels, HANKEL, singular, left, HANKEL, right, HANKEL,
                                                  workspace, size, info, gpu->jacobi, (int)count));
    CHECK(cudaMemcpyAsync(results->contours, arguments.contours, count * sizeof(Contour),
                          cudaMemcpyDeviceToHost, stream));
    CHECK(cudaMemcpyAsync(results->singular, singular, count * HANKEL * sizeof(double),
                          cudaMemcpyDeviceToHost, stream));
    CHECK(cudaMemcpyAsync(results->info, info, count * sizeof(int), cudaMemcpyDeviceToHost, stream));
    CHECK(cudaMemcpyAsync(results->states, arguments.states, batch->panel_count * sizeof(int),
                          cudaMemcpyDeviceToHost, stream));
    return GPU_OK;
}

static GpuStatus run_measure(Gpu *gpu, Cursor cursor, const PanelBatch *batch, Results *results,
                             GpuCall *call) {
    MomentArguments arguments = MomentArguments();
    CHECK(finish_uploads(gpu, call));
    CHECK(device_start_libraries(gpu, call));
    CHECK(send_batch(gpu, batch, &arguments, results, call));
    for (int turn = 0; cursor.span < cursor.end; turn ^= 1) {
        Chunk chunk;
        CHECK(collect(&gpu->slots[turn], NULL, call));
        CHECK(begin_chunk(gpu, &gpu->slots[turn], &cursor, &chunk, call));
        if (chunk.arguments.node_count) CHECK(measure_chunk(gpu, &gpu->slots[turn], &chunk, arguments, call));
    }
    CHECK(collect(&gpu->slots[1], NULL, call));
    return finish_contours(gpu, batch, arguments, results, call);
}

static GpuStatus measure(Gpu *gpu, const GpuSpan *spans, PanelBatch *batch, GpuCall *call) {
    if (!batch->panel_count) return GPU_OK;
    Cursor cursor = {spans, spans + batch->contour_count, 0, false};
    Results results = Results();
    CHECK(drain(gpu, run_measure(gpu, cursor, batch, &results, call), call));
    /* A positive info means slow convergence. That can spoil only a guess of the rank, which counts then
     * check. */
    for (size_t i = 0; i < batch->contour_count; i++)
        if (results.info[i] < 0) return failure(call, "cusolverDnZgesvdjBatched", "an argument was refused");
    for (size_t i = 0; i < batch->contour_count; i++) {
        memcpy(batch->contours[i].integral, results.contours[i].integral,
               sizeof results.contours[i].integral);
        batch->contours[i].noise = results.contours[i].noise;
        memcpy(batch->contours[i].singular, results.singular + i * HANKEL,
               sizeof batch->contours[i].singular);
    }
    memcpy(batch->states, results.states, batch->panel_count * sizeof(int));
    return GPU_OK;
}

static GpuStatus run_propagations(Gpu *gpu, Propagation *const *propagations, size_t count, GpuSink sink,
                                  GpuCall *call) {
    return drain(gpu, propagate_all(gpu, propagations, count, sink, call), call);
}

extern "C" {
__attribute__((visibility("default"))) GpuModule evs_gpu_module = {
    GPU_MODULE_VERSION, device_open, close_with_arena, device_name, device_peak,           device_room,
    run_propagations,   plan_upload, plan_release,     evaluate,    device_load_libraries, measure};
}
