#include "base/module.h"

#include <evanscan/evanscan.h>

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const void *module_symbol(const char *file, const char *override, const char *symbol, bool global,
                          char *message, size_t size) {
    char beside[PATH_MAX] = "";
    Dl_info library;
    /* The version text lies in the library, whoever calls this. */
    if (dladdr(evs_version(), &library) && library.dli_fname) {
        const char *slash = strrchr(library.dli_fname, '/');
        snprintf(beside, sizeof beside, "%.*s%s", slash ? (int)(slash + 1 - library.dli_fname) : 0,
                 library.dli_fname, file);
    }
    const char *path = secure_getenv(override);
    if (!path && access(beside, F_OK)) {
        snprintf(message, size, "this build has no %s", file);
        return NULL;
    }
    void *module = dlopen(path ? path : beside, RTLD_NOW | (global ? RTLD_GLOBAL : RTLD_LOCAL));
    const void *found = module ? dlsym(module, symbol) : NULL;
    if (!found) snprintf(message, size, "%s", dlerror());
    return found;
}
