/* Allocation that is zeroed and aligned, and lists that grow. */
#include "base/memory.h"

#include <stdint.h>
#include <string.h>

enum { ALIGNMENT = 64 };

static size_t padded(size_t bytes) {
    return (bytes / ALIGNMENT + 1) * ALIGNMENT;
}

void *memory_unset(size_t count, size_t size) {
    return count > SIZE_MAX / 2 / size ? NULL : aligned_alloc(ALIGNMENT, padded(count * size));
}

void *memory_new(size_t count, size_t size) {
    void *block = memory_unset(count, size);
    return block ? memset(block, 0, padded(count * size)) : NULL;
}

bool memory_reserve(void *address, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity) return true;
    if (needed > SIZE_MAX / 4 / size) return false;
    size_t grown = needed + needed / 2 + 8;
    void *block;
    memcpy(&block, address, sizeof block);
    block = realloc(block, grown * size);
    if (!block) return false;
    memcpy(address, &block, sizeof block);
    *capacity = grown;
    return true;
}

void memory_release(void *address) {
    void *block;
    memcpy(&block, address, sizeof block);
    free(block);
}
