/* What PTX's instructions compute. A register holds a value's bits, with zeros above them. */
#pragma once
#include "program.h"

namespace ptx {

inline uint64_t truncated(uint64_t value, int bits) {
    return bits == 64 ? value : value & ((uint64_t(1) << bits) - 1);
}

/* With the sign of a signed type. */
inline uint64_t extended(uint64_t value, Type type) {
    int spare = 64 - type.bits;
    return type.kind == 's' ? (uint64_t)((int64_t)(value << spare) >> spare) : truncated(value, type.bits);
}

/* `operands` are those after the result. `carry` is the flag that .cc sets. */
uint64_t compute(const Instruction &instruction, const uint64_t *operands, bool &carry);

} // namespace ptx
