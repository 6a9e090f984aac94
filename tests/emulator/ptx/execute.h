/* Runs nvcc's own code for a kernel, in place of the host compiler's, if EVANSCAN_EMULATOR_PTX names its
 * file. If EVANSCAN_EMULATOR_COUNTS names another, each launch appends its counts of instructions to that. */
#pragma once
#include "../cuda_runtime.h"

#include <vector>

namespace ptx {

bool is_wanted();
/* `kernel` is the host's function, whose mangled name is also the PTX entry's. */
void run(const void *kernel, LaunchShape shape, const std::vector<char> &arguments);

} // namespace ptx
