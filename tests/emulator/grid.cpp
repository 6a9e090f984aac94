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

enum { WARP_SIZE = 32, STACK_SIZE = 128 * 1024 };
enum State { READY, AT_BLOCK_BARRIER, AT_WARP_BARRIER, DONE };

struct Fiber {
    ucontext_t context;
    std::vector<char> stack;
    State state;
    unsigned exchanges;
    double offered[2]; /* by turns, so that one barrier is enough for each exchange */
};

std::vector<Fiber> fibers;
ucontext_t scheduler;
const void *scheduler_stack;
size_t scheduler_stack_size;
const std::function<void()> *body;

void pause_at(State state) {
    Fiber &fiber = fibers[threadIdx.x];
    void *saved = nullptr;
    fiber.state = state;
    __sanitizer_start_switch_fiber(state == DONE ? nullptr : &saved, scheduler_stack, scheduler_stack_size);
    swapcontext(&fiber.context, &scheduler);
    __sanitizer_finish_switch_fiber(saved, &scheduler_stack, &scheduler_stack_size);
}

void fiber_main() {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_size);
    (*body)();
    pause_at(DONE);
}

void resume(unsigned index) {
    void *saved = nullptr;
    threadIdx.x = index;
    __sanitizer_start_switch_fiber(&saved, fibers[index].stack.data(), STACK_SIZE);
    swapcontext(&scheduler, &fibers[index].context);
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

void start_fiber(Fiber &fiber) {
    fiber.stack.resize(STACK_SIZE);
    fiber.state = READY;
    fiber.exchanges = 0;
    getcontext(&fiber.context);
    fiber.context.uc_stack.ss_sp = fiber.stack.data();
    fiber.context.uc_stack.ss_size = STACK_SIZE;
    makecontext(&fiber.context, fiber_main, 0);
}

void run_block() {
    memset(__start_emulated_shared, 0xff, __stop_emulated_shared - __start_emulated_shared);
    for (unsigned i = 0; i < blockDim.x; i++) start_fiber(fibers[i]);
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
    if (fibers.size() < block.x) fibers.resize(block.x);
    for (unsigned index : ordering(grid.x * grid.y)) {
        blockIdx = dim3(index % grid.x, index / grid.x);
        run_block();
    }
}
