#include "races.h"

#include "../internal.h"

namespace ptx {
namespace {

enum { WORD = 4, PAGE = 1024 };

bool has_barrier_between(const Moment &before, const Moment &now, bool is_shared) {
    if (before.block != now.block) return before.block < 0 || is_shared;
    bool companions = before.thread / WARP_SIZE == now.thread / WARP_SIZE &&
                      (now.companions >> before.thread % WARP_SIZE & 1);
    return before.block_barriers < now.block_barriers ||
           (companions && before.warp_barriers < now.warp_barriers);
}

bool is_same_thread(const Moment &a, const Moment &b) {
    return a.block == b.block && a.thread == b.thread;
}

} // namespace

bool RaceWatch::access(const char *address, int size, bool writes, bool is_shared, const Moment &now) {
    uintptr_t start = reinterpret_cast<uintptr_t>(address);
    std::vector<Word> &page = pages[start / PAGE];
    page.resize(PAGE / WORD);
    /* Single bytes of one word may belong to different threads. */
    for (uintptr_t at = start % PAGE; at + WORD <= start % PAGE + size; at += WORD) {
        Word &word = page[at / WORD];
        if (!is_same_thread(word.write, now) && !has_barrier_between(word.write, now, is_shared))
            return false;
        bool others_read = !has_barrier_between(word.read, now, is_shared) &&
                           (word.has_other_readers || !is_same_thread(word.read, now));
        if (writes && others_read) return false;
        (writes ? word.write : word.read) = now;
        word.has_other_readers = others_read;
    }
    return true;
}

} // namespace ptx
