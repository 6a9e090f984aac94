/* Optional parts that are loaded at run time, so that a plain run needs neither CUDA nor MPI. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* A symbol of the module `file`, which lies beside the evanscan library unless the environment variable
 * `override` gives its path. The module stays loaded. Returns NULL with the reason in `message`. */
const void *module_symbol(const char *file, const char *override, const char *symbol, bool global,
                          char *message, size_t size);
