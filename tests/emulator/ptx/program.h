/* A module of PTX, the assembly language that nvcc compiles kernels to, as the executor holds it. */
#pragma once
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace ptx {

// clang-format off
#define PTX_OPERATIONS(X) \
    X(mov) X(selp) X(cvta) X(cvt) X(setp) X(ld) X(st) X(bra) X(call) X(ret) X(bar) X(shfl) \
    X(add) X(sub) X(mul) X(mad) X(fma) X(div) X(rem) X(rcp) X(sqrt) X(rsqrt) X(abs) X(neg) X(min) X(max) \
    X(copysign) X(and) X(or) X(xor) X(not) X(shl) X(shr) X(clz) X(bfe) X(bfi) X(addc) X(subc) X(madc)
/* The parts of an instruction's name between its operation and its types. */
#define PTX_MODIFIERS(X) \
    X(global) X(shared) X(local) X(param) X(nc) X(to) X(v2) X(v4) X(uni) X(sync) X(warp) X(idx) X(up) X(bfly) \
    X(lo) X(hi) X(wide) X(cc) X(rn) X(rni) X(rzi) X(rmi) X(rpi) X(approx) X(ftz) \
    X(eq) X(ne) X(lt) X(le) X(gt) X(ge) X(equ) X(neu) X(ltu) X(leu) X(gtu) X(geu) X(num) X(nan)
// clang-format on

#define NAME_OPERATION(name) OP_##name,
#define NAME_MODIFIER(name) IS_##name,
enum Operation { PTX_OPERATIONS(NAME_OPERATION) };
enum Modifier { PTX_MODIFIERS(NAME_MODIFIER) };

struct Type {
    char kind; /* b, u, s, f, or p for a predicate */
    int bits;
};

/* Every operand is a register: constants and addresses get registers too, which are set before the start. */
struct Instruction {
    Operation operation;
    uint64_t modifiers;
    Type type, source; /* the second is what cvt converts from */
    int guard;         /* a predicate, or -1 */
    bool guard_is_negated;
    std::vector<int> operands;
    int results;    /* so many of the operands come first, in braces or with a bar between them */
    int64_t offset; /* added to an address; for a branch, where it goes */
    std::string callee;
    int line;
    /* The assembler makes one instruction of a product and the only sum that uses it. These mark the two. */
    bool is_absorbed, is_fused;

    bool has(Modifier modifier) const {
        return modifiers >> modifier & 1;
    }
};

/* A parameter or an array, in the memory that each call of a function has to itself. */
struct Variable {
    int address; /* the register that holds it */
    size_t offset, size;
};

struct Function {
    std::string name;
    std::vector<Instruction> code;
    std::vector<uint64_t> initial;        /* each register's value */
    std::map<std::string, int> registers; /* by name */
    std::vector<Variable> variables;      /* a result comes first, and then the parameters */
    size_t frame_size;
    size_t shared_size; /* that it declares; the launch's own follows */
    unsigned most_threads;
};

struct Program {
    std::map<std::string, Function> functions;
    std::map<std::string, std::vector<uint8_t>> constants;
};

/* Ends the test program at anything that it does not know. */
void parse(const std::string &path, Program &program);

} // namespace ptx
