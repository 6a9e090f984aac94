#include "arithmetic.h"

#include "../internal.h"

#include <cmath>
#include <cstring>

namespace ptx {
namespace {

__extension__ typedef __int128 Wide;

double real_of(uint64_t bits, Type type) {
    float single;
    double value;
    memcpy(&single, &bits, sizeof single);
    memcpy(&value, &bits, sizeof value);
    return type.bits == 32 ? single : value;
}

uint64_t bits_of(double value, Type type) {
    uint64_t bits = 0;
    float single = (float)value;
    if (type.bits == 32)
        memcpy(&bits, &single, sizeof single);
    else
        memcpy(&bits, &value, sizeof value);
    return bits;
}

Wide whole_of(uint64_t bits, Type type) {
    return type.kind == 's' ? (Wide)(int64_t)extended(bits, type) : (Wide)extended(bits, type);
}

int unknown(const Instruction &instruction) {
    require(false,
            ("unknown instruction, for its type, in line " + std::to_string(instruction.line)).c_str());
    return 0;
}

double compute_real(const Instruction &instruction, double a, double b, double c) {
    switch (instruction.operation) {
    case OP_add: return a + b;
    case OP_sub: return a - b;
    case OP_mul: return a * b;
    case OP_fma: return std::fma(a, b, c);
    case OP_div: return a / b;
    case OP_rcp: return 1 / a;
    case OP_sqrt: return std::sqrt(a);
    case OP_rsqrt: return 1 / std::sqrt(a);
    case OP_abs: return std::fabs(a);
    case OP_neg: return -a;
    case OP_min: return std::fmin(a, b);
    case OP_max: return std::fmax(a, b);
    case OP_copysign: return std::copysign(b, a);
    default: return unknown(instruction);
    }
}

Wide product(const Instruction &instruction, Wide a, Wide b) {
    __extension__ Wide whole = (Wide)((unsigned __int128)a * (unsigned __int128)b);
    if (instruction.has(IS_wide)) return whole;
    return truncated((uint64_t)(instruction.has(IS_hi) ? whole >> instruction.type.bits : whole),
                     instruction.type.bits);
}

Wide compute_whole(const Instruction &instruction, const uint64_t *operands, bool carry) {
    Type type = instruction.type;
    Wide a = whole_of(operands[0], type), b = whole_of(operands[1], type);
    int shift = (int)std::min<uint64_t>((uint32_t)operands[1], type.bits);
    /* The third operand of a wide product is wide too. */
    Wide c = instruction.has(IS_wide) ? operands[2] : truncated(operands[2], type.bits);
    switch (instruction.operation) {
    case OP_add: return a + b;
    case OP_addc: return a + b + carry;
    case OP_sub: return a - b;
    case OP_subc: return a - b - carry;
    case OP_mul: return product(instruction, a, b);
    case OP_mad: return product(instruction, a, b) + c;
    case OP_madc: return product(instruction, a, b) + c + carry;
    case OP_div: return b ? a / b : -1;
    case OP_rem: return b ? a % b : -1;
    case OP_abs: return a < 0 ? -a : a;
    case OP_neg: return -a;
    case OP_min: return std::min(a, b);
    case OP_max: return std::max(a, b);
    case OP_and: return a & b;
    case OP_or: return a | b;
    case OP_xor: return a ^ b;
    case OP_not: return ~a;
    case OP_shl: return shift < 64 ? operands[0] << shift : 0;
    case OP_shr: return a >> shift;
    case OP_clz: return a ? __builtin_clzll((uint64_t)a) - (64 - type.bits) : type.bits;
    case OP_bfe: return extended((uint64_t)(a >> shift), {type.kind, (int)operands[2]});
    case OP_bfi: {
        uint64_t field = truncated(~uint64_t(0), (int)operands[3]) << operands[2];
        return (operands[0] << operands[2] & field) | (operands[1] & ~field);
    }
    default: return unknown(instruction);
    }
}

template <typename Number> bool compare(const Instruction &instruction, Number a, Number b) {
    auto is = [&](Modifier ordered, Modifier or_nan) {
        return instruction.has(ordered) || instruction.has(or_nan);
    };
    if (a < b) return is(IS_lt, IS_ltu) || is(IS_le, IS_leu) || is(IS_ne, IS_neu) || instruction.has(IS_num);
    if (a > b) return is(IS_gt, IS_gtu) || is(IS_ge, IS_geu) || is(IS_ne, IS_neu) || instruction.has(IS_num);
    if (a == b) return is(IS_eq, IS_equ) || is(IS_le, IS_leu) || is(IS_ge, IS_geu) || instruction.has(IS_num);
    return is(IS_equ, IS_neu) || is(IS_ltu, IS_leu) || is(IS_gtu, IS_geu) || instruction.has(IS_nan);
}

uint64_t convert(const Instruction &instruction, uint64_t bits) {
    Type to = instruction.type, from = instruction.source;
    if (from.kind != 'f' && to.kind != 'f') return truncated(extended(bits, from), to.bits);
    double value = from.kind == 'f' ? real_of(bits, from) : (double)whole_of(bits, from);
    if (instruction.has(IS_rni)) value = std::nearbyint(value);
    if (instruction.has(IS_rzi)) value = std::trunc(value);
    if (instruction.has(IS_rmi)) value = std::floor(value);
    if (instruction.has(IS_rpi)) value = std::ceil(value);
    if (to.kind == 'f') return bits_of(value, to);
    Wide end = (Wide)1 << (to.bits - (to.kind == 's')), least = to.kind == 's' ? -end : 0;
    Wide whole = value >= (double)end ? end - 1 : value > (double)least ? (Wide)value : least;
    return truncated((uint64_t)whole, to.bits);
}

} // namespace

uint64_t compute(const Instruction &instruction, const uint64_t *operands, bool &carry) {
    Type type = instruction.type;
    if (instruction.operation == OP_cvt) return convert(instruction, operands[0]);
    if (instruction.operation == OP_setp)
        return type.kind == 'f'
                   ? compare(instruction, real_of(operands[0], type), real_of(operands[1], type))
                   : compare(instruction, whole_of(operands[0], type), whole_of(operands[1], type));
    if (type.kind == 'f') {
        uint64_t bits = bits_of(compute_real(instruction, real_of(operands[0], type),
                                             real_of(operands[1], type), real_of(operands[2], type)),
                                type);
        /* A card's first guess at a reciprocal fills only the upper word. */
        return instruction.has(IS_approx) && type.bits == 64 ? bits >> 32 << 32 : bits;
    }
    Wide result = compute_whole(instruction, operands, carry);
    if (instruction.has(IS_cc)) carry = result >> type.bits;
    return truncated((uint64_t)result, instruction.has(IS_wide) ? 2 * type.bits : type.bits);
}

} // namespace ptx
