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

enum { WARP_SIZE = 32, MOST_THREADS = 1024, STACK_SIZE = 128 * 1024 };
enum State { READY, AT_BLOCK_BARRIER, AT_WARP_BARRIER, DONE };

/* Where a switch comes back to. swapcontext would make a system call at every barrier. */
typedef void *Place[5];

struct Fiber {
    Place place;
    std::vector<char> stack; /* empty until it first runs */
    State state;
    unsigned exchanges;
    double offered[2]; /* by turns, so that one barrier is enough for each exchange */
};

Fiber fibers[MOST_THREADS];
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
    Fiber &fiber = fibers[threadIdx.x];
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
    threadIdx.x = index;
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

/* Opens a barrier if all of its threads wait there. */
bool release(unsigned first, unsigned count, State barrier) {
    if (first + count > blockDim.x) return false;
    for (unsigned i = first; i < first + count; i++)
        if (fibers[i].state != barrier) return false;
    for (unsigned i = first; i < first + count; i++) fibers[i].state = READY;
    return true;
}

void run_block() {
    memset(__start_emulated_shared, 0xff, __stop_emulated_shared - __start_emulated_shared);
    for (unsigned i = 0; i < blockDim.x; i++) {
        fibers[i].state = READY;
        fibers[i].exchanges = 0;
    }
    for (bool released = true; released;) {
        for (unsigned index : ordering(blockDim.x))
            if (fibers[index].state == READY) resume(index);
        released = release(0, blockDim.x, AT_BLOCK_BARRIER);
        for (unsigned first = 0; first < blockDim.x; first += WARP_SIZE)
            released |= release(first, WARP_SIZE, AT_WARP_BARRIER);
    }
    for (unsigned i = 0; i < blockDim.x; i++)
        require(fibers[i].state == DONE, "every thread must reach each barrier and shuffle");
}

} // namespace

void __syncthreads() {
    pause_at(AT_BLOCK_BARRIER);
}

double emulator_exchange(unsigned mask, double value, unsigned source) {
    require(mask == 0xffffffffU && source / WARP_SIZE == threadIdx.x / WARP_SIZE,
            "a shuffle must name the whole warp, and stay in it");
    unsigned turn = fibers[threadIdx.x].exchanges++ % 2;
    fibers[threadIdx.x].offered[turn] = value;
    pause_at(AT_WARP_BARRIER);
    return fibers[source].offered[turn];
}

void run_grid(const std::function<void()> &thread, dim3 grid, dim3 block) {
    body = &thread;
    blockDim = block;

    for (unsigned index : ordering(grid.x * grid.y)) {
        blockIdx = dim3(index % grid.x, index / grid.x);
        run_block();
    }
}
