/* Optional parts that are loaded at run time, so that a plain run needs neither CUDA nor MPI. */
#pragma once
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

/* The absolute folder, with its closing slash, of the binary that holds `address`; empty if it is unknown.
 * The loader may know the binary by a relative path, so ask before the working directory can change. */
void module_folder(const void *address, char folder[PATH_MAX]);

typedef struct {
    const char *file;
    const char *variable; /* of the environment, which may give another path for it */
    const char *symbol;
    bool global; /* its own plug-ins need its symbols */
} Module;

/* The module's symbol. The module stays loaded. Returns NULL with the reason in `message`. */
const void *module_symbol(const char *folder, Module module, char *message, size_t size);
