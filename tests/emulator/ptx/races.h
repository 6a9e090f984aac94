/* Finds two accesses to one word, of which one is a write, with no barrier between them. */
#pragma once
#include <cstdint>
#include <unordered_map>
#include <vector>

namespace ptx {

/* A thread, and how many barriers of its block and of its warp it has passed. */
struct Moment {
    int block = -1, thread = 0;
    unsigned block_barriers = 0, warp_barriers = 0;
    unsigned companions = 0; /* the mask of the last of the latter */
};

/* One for each launch. */
class RaceWatch {
  public:
    /* Returns false at a race. Each block has its own shared memory, though all have the same addresses. */
    bool access(const char *address, int size, bool writes, bool is_shared, const Moment &now);

  private:
    struct Word {
        Moment write, read;
        bool has_other_readers = false; /* since the last barrier before `read` */
    };
    std::unordered_map<uintptr_t, std::vector<Word>> pages;
};

} // namespace ptx
