/* Threads are fibers, which run until they finish or wait at a barrier. */
#include "internal.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <random>
#include <ucontext.h>
#include <vector>

// NOLINTBEGIN(bugprone-reserved-identifier): ASan's and the linker's names
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/common_interface_defs.h>
#else
#define __sanitizer_start_switch_fiber(saved, bottom, size) ((void)(saved))
#define __sanitizer_finish_switch_fiber(saved, bottom, size) ((void)(bottom), (void)(size))
#endif

dim3 threadIdx, blockIdx, blockDim;
extern "C" char __start_emulated_shared[], __stop_emulated_shared[];
// NOLINTEND(bugprone-reserved-identifier)

namespace {

enum { STACK_SIZE = 128 * 1024 };
enum State { READY, AT_BLOCK_BARRIER, AT_WARP_BARRIER, DONE };

/* Where a switch comes back to. swapcontext would make a system call at every barrier. */
typedef void *Place[5];

struct Fiber {
    Place place;
    std::vector<char> stack; /* empty until it first runs */
    State state;
    unsigned mask; /* of the lanes that it waits for at a warp's barrier */
    unsigned exchanges;
    double offered[2]; /* by turns, so that one barrier is enough for each exchange */
};

Fiber fibers[MOST_THREADS];
unsigned running; /* the index of one */
std::vector<char> dynamic_shared;
Place scheduler;
const void *scheduler_stack;
size_t scheduler_stack_size;
const std::function<void()> *body;

#define UNWATCHED __attribute__((noinline, no_sanitize_address))

UNWATCHED void jump_to(Place place) {
    __builtin_longjmp(place, 1);
}

/* Leaves for `to`, or for `start` if that is given. */
UNWATCHED void switch_places(Place from, Place to, const ucontext_t *start) {
    if (__builtin_setjmp(from)) return;
    if (start) setcontext(start);
    jump_to(to);
}

void pause_at(State state) {
    Fiber &fiber = fibers[running];
    void *saved = nullptr;
    fiber.state = state;
    __sanitizer_start_switch_fiber(&saved, scheduler_stack, scheduler_stack_size);
    switch_places(fiber.place, scheduler, nullptr);
    __sanitizer_finish_switch_fiber(saved, &scheduler_stack, &scheduler_stack_size);
}

void fiber_main() {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_size);
    for (;;) {
        (*body)();
        pause_at(DONE);
    }
}

void prepare_start(Fiber &fiber, ucontext_t &start) {
    fiber.stack.resize(STACK_SIZE);
    getcontext(&start);
    start.uc_stack.ss_sp = fiber.stack.data();
    start.uc_stack.ss_size = STACK_SIZE;
    makecontext(&start, fiber_main, 0);
}

void resume(unsigned index) {
    static ucontext_t start;
    Fiber &fiber = fibers[index];
    void *saved = nullptr;
    bool fresh = fiber.stack.empty();
    if (fresh) prepare_start(fiber, start);
    running = index;
    threadIdx = dim3(index % blockDim.x, index / blockDim.x);
    __sanitizer_start_switch_fiber(&saved, fiber.stack.data(), STACK_SIZE);
    switch_places(scheduler, fiber.place, fresh ? &start : nullptr);
    __sanitizer_finish_switch_fiber(saved, nullptr, nullptr);
}

std::vector<unsigned> ordering(unsigned count) {
    static std::mt19937 random(7);
    std::vector<unsigned> order(count);
    std::iota(order.begin(), order.end(), 0);
    if (emulator.order == ORDER_BACKWARD) std::reverse(order.begin(), order.end());
    if (emulator.order == ORDER_SHUFFLED) std::shuffle(order.begin(), order.end(), random);
    return order;
}

bool release_block(unsigned threads) {
    for (unsigned i = 0; i < threads; i++)
        if (fibers[i].state != AT_BLOCK_BARRIER) return false;
    for (unsigned i = 0; i < threads; i++) fibers[i].state = READY;
    return true;
}

/* Opens the barrier at which one thread waits, if all the lanes of its mask wait there too. */
bool release_lanes(unsigned index, unsigned threads) {
    unsigned mask = fibers[index].mask, first = index / WARP_SIZE * WARP_SIZE;
    if (fibers[index].state != AT_WARP_BARRIER) return false;
    for (unsigned i = first; i < first + WARP_SIZE; i++)
        if (mask >> i % WARP_SIZE & 1 &&
            (i >= threads || fibers[i].state != AT_WARP_BARRIER || fibers[i].mask != mask))
            return false;
    for (unsigned i = first; i < first + WARP_SIZE; i++)
        if (mask >> i % WARP_SIZE & 1) fibers[i].state = READY;
    return true;
}

void run_block() {
    unsigned threads = blockDim.x * blockDim.y;
    fill_unset(__start_emulated_shared, __stop_emulated_shared - __start_emulated_shared);
    fill_unset(dynamic_shared.data(), dynamic_shared.size());
    for (unsigned i = 0; i < threads; i++) {
        fibers[i].state = READY;
        fibers[i].exchanges = 0;
    }
    for (bool released = true; released;) {
        for (unsigned index : ordering(threads))
            if (fibers[index].state == READY) resume(index);
        released = release_block(threads);
        for (unsigned index = 0; index < threads; index++) released |= release_lanes(index, threads);
    }
    for (unsigned i = 0; i < threads; i++)
        require(fibers[i].state == DONE, "every thread must reach each barrier and shuffle");
}

} // namespace

char *shared_memory() {
    return dynamic_shared.data();
}

unsigned emulator_lane() {
    return running % WARP_SIZE;
}

void __syncthreads() {
    pause_at(AT_BLOCK_BARRIER);
}

void __syncwarp(unsigned mask) {
    require(mask >> emulator_lane() & 1, "a thread must be in its own mask");
    fibers[running].mask = mask;
    pause_at(AT_WARP_BARRIER);
}

double emulator_exchange(unsigned mask, double value, unsigned source) {
    require(source < WARP_SIZE && mask >> source & 1, "a shuffle must read from a lane of its mask");
    unsigned turn = fibers[running].exchanges++ % 2;
    fibers[running].offered[turn] = value;
    __syncwarp(mask);
    return fibers[running - emulator_lane() + source].offered[turn];
}

void run_grid(const std::function<void()> &thread, LaunchShape shape) {
    require(shape.shared_bytes <= MOST_SHARED_BYTES, "a block may have 48 kB of shared memory");
    body = &thread;
    blockDim = shape.block;
    dynamic_shared = std::vector<char>(shape.shared_bytes);
    for (unsigned index : ordering(shape.grid.x * shape.grid.y)) {
        blockIdx = dim3(index % shape.grid.x, index / shape.grid.x);
        run_block();
    }
}
