/* An interpreter for one thread. The emulator's fibers switch between threads, at barriers and shuffles. */
#include "execute.h"

#include "../internal.h"
#include "arithmetic.h"
#include "races.h"

#include <cstdio>
#include <cstring>
#include <dlfcn.h>

namespace ptx {
namespace {

enum { MOST_OPERANDS = 5 };

struct Launch {
    const Program &program;
    LaunchShape shape;
    size_t shared_size;
    RaceWatch races;
    uint64_t instructions, doubles,
        fused; /* all, the arithmetic in double precision, and its multiply-adds */
};

bool contains(const void *start, size_t length, const char *address, int size) {
    return address >= static_cast<const char *>(start) &&
           address + size <= static_cast<const char *>(start) + length;
}

/* One thread's call of one function. */
class Frame {
  public:
    Frame(Launch &whole, const Function &called, Moment &own)
        : launch(whole), function(called), moment(own), registers(called.initial), memory(called.frame_size) {
        fill_unset(memory.data(), memory.size());
        for (const Variable &variable : function.variables)
            registers[variable.address] = reinterpret_cast<uintptr_t>(memory.data() + variable.offset);
        const std::pair<const char *, dim3> vectors[] = {
            {"%tid", threadIdx}, {"%ntid", blockDim}, {"%ctaid", blockIdx}, {"%nctaid", launch.shape.grid}};
        for (const auto &vector : vectors) {
            preset(vector.first + std::string(".x"), vector.second.x);
            preset(vector.first + std::string(".y"), vector.second.y);
        }
    }

    char *variable(size_t index) {
        return memory.data() + function.variables.at(index).offset;
    }

    void run() {
        for (size_t next = 0;;) {
            now = &function.code.at(next++);
            launch.instructions += !now->is_absorbed;
            if (now->guard >= 0 && (bool)known(now->guard, 1) == now->guard_is_negated) continue;
            if (now->operation == OP_ret) return;
            if (now->operation == OP_bra)
                next = now->offset;
            else
                step();
        }
    }

  private:
    Launch &launch;
    const Function &function;
    Moment &moment;
    std::vector<uint64_t> registers;
    std::vector<char> memory;
    const Instruction *now = nullptr;
    bool carry = false;
    Extent last_allocation = {};

    void preset(const std::string &name, uint64_t value) {
        auto found = function.registers.find(name);
        if (found != function.registers.end()) registers[found->second] = value;
    }

    void expect(bool kept, const char *rule) const {
        if (!kept)
            require(false,
                    (rule + (", at line " + std::to_string(now->line)) + " in " + function.name).c_str());
    }

    /* An unset value may be moved about, as a struct's padding is, but not used. */
    uint64_t known(int index, int bits) const {
        uint64_t value = registers[index];
        expect(bits == 32 ? (uint32_t)value != (uint32_t)UNSET : value != UNSET,
               "a value is used that was never set");
        return value;
    }

    uint64_t &operand(size_t place) {
        return registers[now->operands[place]];
    }

    void step() {
        switch (now->operation) {
        case OP_mov: return move();
        case OP_selp: operand(0) = operand(known(now->operands[3], 1) ? 1 : 2); return;
        case OP_cvta: return convert_address();
        case OP_ld:
        case OP_st: return transfer();
        case OP_call: return call();
        case OP_bar: return wait();
        case OP_shfl: return shuffle();
        default: return calculate();
        }
    }

    void calculate() {
        uint64_t values[MOST_OPERANDS] = {};
        for (size_t i = 1; i < now->operands.size(); i++)
            values[i - 1] = known(now->operands[i], now->source.bits);
        operand(0) = compute(*now, values, carry);
        bool is_double = now->type.kind == 'f' && now->type.bits == 64 && !now->is_absorbed;
        launch.doubles += is_double;
        launch.fused += is_double && now->is_fused;
    }

    /* It also packs two halves into a whole, and unpacks them. */
    void move() {
        int half = now->type.bits / 2;
        if (now->results == 2) {
            uint64_t whole = operand(2);
            operand(0) = truncated(whole, half);
            operand(1) = truncated(whole >> half, half);
        } else if (now->operands.size() == 3) {
            operand(0) = truncated(operand(1), half) | operand(2) << half;
        } else {
            operand(0) = operand(1) == UNSET ? UNSET : truncated(operand(1), now->type.bits);
        }
    }

    /* Only shared memory has addresses of its own. */
    void convert_address() {
        uint64_t base = now->has(IS_shared) ? reinterpret_cast<uintptr_t>(shared_memory()) : 0;
        operand(0) = now->has(IS_to) ? operand(1) - base : operand(1) + base;
    }

    bool is_constant(const char *address, int size) const {
        for (const auto &constant : launch.program.constants)
            if (contains(constant.second.data(), constant.second.size(), address, size)) return true;
        return false;
    }

    char *checked_address(uint64_t value, int size, bool writes) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): a register holds the address
        char *address = reinterpret_cast<char *>(value);
        if (now->has(IS_shared)) address = shared_memory() + (uint32_t)value;
        bool is_private = now->has(IS_local) || now->has(IS_param),
             is_generic = !is_private && !now->has(IS_shared) && !now->has(IS_global);
        expect(value % size == 0, "an access is not aligned");
        if ((is_private || is_generic) && contains(memory.data(), memory.size(), address, size))
            return address;
        bool is_shared = !now->has(IS_global) && contains(shared_memory(), launch.shared_size, address, size);
        if (!is_shared && !contains(last_allocation.start, last_allocation.size, address, size)) {
            if (!writes && is_constant(address, size)) return address;
            last_allocation = allocation_of(address);
            expect(contains(last_allocation.start, last_allocation.size, address, size),
                   "an access is out of bounds");
        }
        expect(!is_private && (is_generic || is_shared == now->has(IS_shared)), "an access is out of bounds");
        expect(launch.races.access(address, size, writes, is_shared, moment), "two threads race");
        return address;
    }

    void transfer() {
        bool writes = now->operation == OP_st;
        int count = (int)now->operands.size() - 1, size = now->type.bits / 8;
        char *address =
            checked_address(known(now->operands[writes ? 0 : count], 64) + now->offset, count * size, writes);
        for (int i = 0; i < count; i++, address += size) {
            if (writes) {
                memcpy(address, &operand(1 + i), size);
                continue;
            }
            uint64_t value = 0;
            memcpy(&value, address, size);
            operand(i) = extended(value, now->type);
        }
    }

    /* The operands are the addresses of the result and of the arguments. */
    void call() {
        const Function &callee = launch.program.functions.at(now->callee);
        Frame inner(launch, callee, moment);
        auto own = [&](size_t place) {
            return memory.data() + (operand(place) - reinterpret_cast<uintptr_t>(memory.data()));
        };
        for (size_t i = 1; i < now->operands.size(); i++)
            memcpy(inner.variable(i), own(i), callee.variables[i].size);
        inner.run();
        memcpy(own(0), inner.variable(0), callee.variables[0].size);
    }

    void wait() {
        if (now->has(IS_warp)) {
            __syncwarp(moment.companions = (unsigned)operand(0));
            moment.warp_barriers++;
        } else {
            __syncthreads();
            moment.block_barriers++;
        }
    }

    void shuffle() {
        int first = now->results;
        unsigned lane = moment.thread % WARP_SIZE, reach = operand(first + 1) % WARP_SIZE,
                 control = operand(first + 2), segment = control >> 8 & (WARP_SIZE - 1),
                 start = lane & segment, limit = start | (control % WARP_SIZE & ~segment);
        int source = (int)(now->has(IS_up)     ? lane - reach
                           : now->has(IS_bfly) ? lane ^ reach
                                               : start | (reach & ~segment));
        bool inside = now->has(IS_up) ? source >= (int)limit : source <= (int)limit;
        operand(0) = (uint32_t)emulator_exchange((unsigned)operand(first + 3), (uint32_t)operand(first),
                                                 inside ? source : lane);
        if (first == 2) operand(1) = inside;
    }
};

const Program &loaded_program() {
    static Program program;
    const char *path = getenv("EVANSCAN_EMULATOR_PTX");
    if (path && program.functions.empty()) parse(path, program);
    return program;
}

void report(const Launch &launch, const Function &function) {
    const char *path = getenv("EVANSCAN_EMULATOR_COUNTS");
    FILE *file = path ? fopen(path, "a") : nullptr;
    if (!file) return;
    fprintf(file, "%s,%lu,%lu,%lu\n", function.name.c_str(), launch.instructions, launch.doubles,
            launch.fused);
    fclose(file);
}

} // namespace

bool is_wanted() {
    return getenv("EVANSCAN_EMULATOR_PTX");
}

void run(const void *kernel, LaunchShape shape, const std::vector<char> &arguments) {
    const Program &program = loaded_program();
    Dl_info symbol;
    std::string name = dladdr(kernel, &symbol) && symbol.dli_sname ? symbol.dli_sname : "";
    require(program.functions.count(name), "the PTX must have the kernel");
    const Function &function = program.functions.at(name);
    require(function.variables.at(0).size == arguments.size(),
            "both compilers must lay out the arguments alike");
    require(shape.block.x * shape.block.y <= function.most_threads,
            "a block must be within the kernel's bounds");
    shape.shared_bytes += function.shared_size;
    Launch launch = {program, shape, shape.shared_bytes, {}, 0, 0, 0};
    run_grid(
        [&] {
            Moment moment;
            moment.block = (int)(blockIdx.y * shape.grid.x + blockIdx.x);
            moment.thread = (int)(threadIdx.y * blockDim.x + threadIdx.x);
            Frame frame(launch, function, moment);
            memcpy(frame.variable(0), arguments.data(), arguments.size());
            frame.run();
        },
        shape);
    report(launch, function);
}

} // namespace ptx
