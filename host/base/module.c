/* Finding and loading a module. */
#include "base/module.h"

#include "base/platform.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void module_folder(const void *address, char folder[PATH_MAX]) {
    Dl_info binary;
    char *slash = NULL;
    if (dladdr(address, &binary) && binary.dli_fname && realpath(binary.dli_fname, folder))
        slash = strrchr(folder, '/');
    *(slash ? slash + 1 : folder) = 0;
}

const void *module_symbol(const char *folder, Module module, char *message, size_t size) {
    char beside[2 * PATH_MAX];
    snprintf(beside, sizeof beside, "%s%s", folder, module.file);
    const char *path = platform_trusted_variable(module.variable);
    if (!path && (!*folder || access(beside, F_OK))) {
        snprintf(message, size, "this build has no %s", module.file);
        return NULL;
    }
    void *handle = dlopen(path ? path : beside, RTLD_NOW | (module.global ? RTLD_GLOBAL : RTLD_LOCAL));
    const void *found = handle ? dlsym(handle, module.symbol) : NULL;
    if (!found) snprintf(message, size, "%s", dlerror());
    return found;
}
