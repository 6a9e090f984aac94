/* The launch code of the CUDA back end. docs/gpu.md gives the design. */
#define EVS_DEVICE
#include "device.cuh"
#include "evans.cuh"
#include "planning.cuh"
#include "reduce.cuh"

/* In units of the work that one coefficient of a step makes. The second is for each number of an implicit
 * one. */
static const double FAR_FIELD_WORK = 1e4, IMPLICIT_WORK = 5;
/* That of a hop, for each n^3. */
static const double HOP_WORK_PER_CUBE = 1e3;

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

static void plan_release(Gpu *gpu, GpuPlan *plan) {
    GpuCall call = GpuCall();
    int failures = check(&call, "cudaSetDevice", cudaSetDevice(gpu->device));
    failures += check(&call, "cudaFree", cudaFree(plan->resident));
    if (failures) complain(gpu, "releasing a table", &call);
    free(plan);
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
    return status;
}

static GpuStatus header_send(Gpu *gpu, const GpuPlan *plan, GpuCall *call) {
    CHECK(cudaSetDevice(gpu->device));
    CHECK(cudaMemcpyAsync(plan->resident, &plan->header, sizeof(Plan), cudaMemcpyHostToDevice,
                          gpu->slots[0].stream));
    return GPU_OK;
}

static GpuStatus plan_send(Gpu *gpu, const Plan *plan, GpuPlan *made, GpuCall *call) {
    size_t head = (sizeof(Plan) + 255) / 256 * 256, coefficients = plan->coefficient_count * sizeof(double);
    size_t terms = (size_t)(plan->steps[LEFT] + plan->steps[RIGHT]) * sizeof(int);
    size_t limits = (size_t)(plan->limits[LEFT].size + plan->limits[RIGHT].size) * sizeof(Point);
    cudaStream_t stream = gpu->slots[0].stream;
    void *memory = NULL;
    CHECK(cudaSetDevice(gpu->device));
    CHECK(cudaMalloc(&memory, head + limits + coefficients + terms));
    made->resident = (Plan *)memory;
    char *body = (char *)memory + head;
    Plan *copy = &(made->header = *plan);
    for (int side = 0; side < SIDES && limits; side++) {
        size_t bytes = plan->limits[side].size * sizeof(Point);
        copy->limits[side].entries = (const Point *)body;
        CHECK(cudaMemcpyAsync(body, plan->limits[side].entries, bytes, cudaMemcpyHostToDevice, stream));
        body += bytes;
    }
    copy->coefficients = (const double *)body;
    copy->terms = (const int *)(body + coefficients);
    CHECK(header_send(gpu, made, call));
    CHECK(cudaMemcpyAsync(body, plan->coefficients, coefficients, cudaMemcpyHostToDevice, stream));
    CHECK(cudaMemcpyAsync(body + coefficients, plan->terms, terms, cudaMemcpyHostToDevice, stream));
    return GPU_OK;
}

static GpuStatus plan_upload(Gpu *gpu, const Plan *plan, GpuPlan **resident, GpuCall *call) {
    GpuPlan *made = (GpuPlan *)calloc(1, sizeof(GpuPlan));
    if (!made) return failure(call, "calloc", "out of memory");
    made->shape = shape_of(plan);
    made->slow_order = plan->implicit_steps ? plan->n : 0;
    made->frame_size = plan->n * plan->k;
    made->work = (double)plan->coefficient_count + FAR_FIELD_WORK +
                 IMPLICIT_WORK * plan->implicit_steps * (double)implicit_step_size(plan->n);
    made->hop_space = transport_work(plan->n, plan->k);
    made->hop_work = HOP_WORK_PER_CUBE * plan->n * plan->n * plan->n;
    GpuStatus status = drain(gpu, plan_send(gpu, plan, made, call), call);
    if (status)
        plan_release(gpu, made);
    else
        *resident = made;
    return status;
}

static GpuStatus plan_amend(Gpu *gpu, GpuPlan *resident, const Plan *plan, GpuCall *call) {
    resident->header.tilt = plan->tilt;
    resident->header.origin = plan->origin;
    resident->header.nearest = plan->nearest;
    return drain(gpu, header_send(gpu, resident, call), call);
}

/* The part of a batch that is not yet launched. */
struct Cursor {
    const GpuSpan *span, *end;
    size_t node;
    bool hops;
};

struct Chunk {
    size_t first;
    EvansArguments arguments;
    unsigned shapes; /* a bit for each Shape */
    int slow_order;  /* the largest n that takes implicit steps */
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
        int frame_size = plan->frame_size > arguments->frame_size ? plan->frame_size : arguments->frame_size;
        int hop_space =
            cursor->hops && plan->hop_space > arguments->hop_space ? plan->hop_space : arguments->hop_space;
        size_t bytes = (size_t)(arguments->tile_count + 1) * WARP *
                       (5 * frame_size + SIDES * hop_space + 16) * sizeof(Point);
        work += (plan->work + (cursor->hops ? plan->hop_work : 0)) * WARP;
        if (arguments->tile_count && (work > gpu->chunk_work || bytes > gpu->chunk_bytes)) break;
        Tile tile = take_tile(cursor, chunk->first);
        if (!tile.count) continue;
        tiles[arguments->tile_count++] = tile;
        arguments->frame_size = frame_size;
        arguments->hop_space = hop_space;
        if (plan->slow_order > chunk->slow_order) chunk->slow_order = plan->slow_order;
        chunk->shapes |= 1U << plan->shape;
    }
    arguments->node_count = cursor->node - chunk->first;
    if (!arguments->node_count) return GPU_OK;
    CHECK(send(call, slot, TILES, tiles, arguments->tile_count, slot->stream, &sent));
    arguments->tiles = sent;
    CHECK(reserve(call, slot, FRAMES, arguments->node_count * SIDES * (arguments->frame_size + 1),
                  &arguments->frames));
    return reserve(call, slot, VALUES, arguments->node_count, &arguments->values);
}

static unsigned blocks_for(size_t threads, int block_threads = BLOCK_THREADS) {
    return (unsigned)((threads + block_threads - 1) / block_threads);
}

template <int ROOM> static GpuStatus launch_with_room(const Slot *slot, const Chunk *chunk, GpuCall *call) {
#define LIST_KERNEL(n, k) {integrate_fixed_kernel<n, k>, THREADS_FOR_FRAME((n) * (k))},
    const struct {
        void (*kernel)(EvansArguments);
        int threads;
    } integrators[] = { FIXED_SHAPES(LIST_KERNEL){integrate_any_kernel<ROOM>, BLOCK_THREADS} };
    size_t threads = (size_t)chunk->arguments.tile_count * WARP;
    unsigned blocks = blocks_for(threads);
    CHECK(launch(call, chunk->arguments.hops ? hop_kernel : far_field_kernel, dim3(blocks, SIDES),
                 BLOCK_THREADS, slot->stream, chunk->arguments));
    if (chunk->slow_order)
        CHECK(launch(call,
                     chunk->slow_order > SMALL_SLOW_ORDER ? implicit_kernel<MAX_SLOW_ORDER>
                                                          : implicit_kernel<SMALL_SLOW_ORDER>,
                     dim3(blocks), BLOCK_THREADS, slot->stream, chunk->arguments));
    for (int shape = 0; shape <= ANY_SHAPE; shape++)
        if (chunk->shapes >> shape & 1)
            CHECK(launch(call, integrators[shape].kernel,
                         dim3(blocks_for(threads, integrators[shape].threads), SIDES),
                         integrators[shape].threads, slot->stream, chunk->arguments));
    return launch(call, match_kernel<ROOM>, dim3(blocks), BLOCK_THREADS, slot->stream, chunk->arguments);
}

static GpuStatus launch_evans(const Slot *slot, const Chunk *chunk, GpuCall *call) {
    int size = chunk->arguments.frame_size;
    if (size <= SMALL_ROOM) return launch_with_room<SMALL_ROOM>(slot, chunk, call);
    return size <= MEDIUM_ROOM ? launch_with_room<MEDIUM_ROOM>(slot, chunk, call)
                               : launch_with_room<LARGE_ROOM>(slot, chunk, call);
}

/* Waits for the slot's last chunk, and takes its results if any are on their way. */
static GpuStatus collect(Slot *slot, const NodeBatch *batch, GpuCall *call) {
    CHECK(cudaStreamSynchronize(slot->stream));
    size_t bytes = batch ? slot->count * sizeof(Point) : 0;
    if (bytes) memcpy(batch->values + slot->first, slot->buffers[HOST_VALUES].memory, bytes);
    if (bytes && batch->hops)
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
    if (!batch->hops) return GPU_OK;
    CHECK(reserve(call, slot, HOST_CHANGES, SIDES * count, &pinned));
    CHECK(reserve(call, slot, CHANGES, SIDES * count, &arguments->changes));
    CHECK(reserve(call, slot, HOP_WORK, (size_t)SIDES * arguments->tile_count * arguments->hop_space,
                  &arguments->hop_work));
    return send_pinned(slot, HOST_HOPS, HOPS, batch->hops + chunk->first, count, &arguments->hops, call);
}

static GpuStatus run_values(Gpu *gpu, Cursor cursor, const NodeBatch *batch, GpuCall *call) {
    CHECK(cudaSetDevice(gpu->device));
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
        if (batch->hops)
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
    Cursor cursor = {spans, spans + span_count, 0, batch->hops != NULL};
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
    CHECK(launch(call, place_nodes_kernel, dim3(blocks_for(count)), BLOCK_THREADS, slot->stream, arguments));
    CHECK(launch_evans(slot, chunk, call));
    CHECK(launch(call, unwrap_kernel, dim3(blocks_for(count)), BLOCK_THREADS, slot->stream, arguments));
    for (size_t first = 0; first < columns; first += PRODUCT_COLUMNS)
        CHECK(gpu->libraries.cublasDgemm(slot->blas, CUBLAS_OP_N, CUBLAS_OP_N, RULE_ROWS, PRODUCT_COLUMNS,
                                         PANEL_NODES, &one, rule, RULE_ROWS,
                                         arguments.samples + first * PANEL_NODES, PANEL_NODES, &zero,
                                         rows + first * RULE_ROWS, RULE_ROWS));
    return launch(call, panel_moments_kernel, dim3((unsigned)panels), GAUSS_NODES, slot->stream, arguments);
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
    CHECK(launch(call, contour_moments_kernel, dim3((unsigned)count), HANKEL * HANKEL, stream, arguments));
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
    CHECK(cudaSetDevice(gpu->device));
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

static GpuStatus run_marches(Gpu *gpu, March *const *marches, size_t count, GpuSink sink, GpuCall *call) {
    return drain(gpu, march_all(gpu, marches, count, sink, call), call);
}

extern "C" {
__attribute__((visibility("default"))) GpuModule evs_gpu_module = {
    GPU_MODULE_VERSION, device_open,           device_close, device_name, device_peak,
    device_room,        run_marches,           plan_upload,  plan_amend,  plan_release,
    evaluate,           device_load_libraries, measure};
}
