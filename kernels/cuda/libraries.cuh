/* cuBLAS and cuSOLVER, which are loaded when a search first needs them. A machine that has only a driver
 * lacks both, and the host then reduces the moments. */
#pragma once
#include <cublas_v2.h>
#include <cusolverDn.h>
#include <dlfcn.h>
#include <stdio.h>

/* clang-format off */
#define BLAS_FUNCTIONS(X) X(cublasCreate) X(cublasDestroy) X(cublasSetStream) X(cublasDgemm)
#define SOLVER_FUNCTIONS(X)                                                                                  \
    X(cusolverDnCreate) X(cusolverDnDestroy) X(cusolverDnSetStream) X(cusolverDnCreateGesvdjInfo)            \
    X(cusolverDnDestroyGesvdjInfo) X(cusolverDnZgesvdjBatched_bufferSize) X(cusolverDnZgesvdjBatched)
/* clang-format on */

/* NVIDIA's headers rename some functions by macros, which must be expanded before they are quoted. */
#define QUOTED(name) #name
#define EXPANDED_AND_QUOTED(name) QUOTED(name)

struct Libraries {
// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a name
#define DECLARE(name) decltype(&::name) name;
    BLAS_FUNCTIONS(DECLARE)
    SOLVER_FUNCTIONS(DECLARE)
#undef DECLARE
};

template <typename Function> static bool find_function(void *library, const char *name, Function *function) {
    *function = (Function)dlsym(library, name);
    return *function != NULL;
}

/* The search follows this module's RUNPATH. The libraries stay loaded for the life of the process. */
static bool libraries_load(Libraries *libraries, char *message, size_t size) {
    void *library = dlopen("libcublas.so." EXPANDED_AND_QUOTED(CUBLAS_VER_MAJOR), RTLD_NOW);
    bool found = library != NULL;
#define FIND(name) found = found && find_function(library, EXPANDED_AND_QUOTED(name), &libraries->name);
    BLAS_FUNCTIONS(FIND)
    if (found) library = dlopen("libcusolver.so." EXPANDED_AND_QUOTED(CUSOLVER_VER_MAJOR), RTLD_NOW);
    found = found && library != NULL;
    SOLVER_FUNCTIONS(FIND)
#undef FIND
    if (!found) snprintf(message, size, "%s", dlerror());
    return found;
}
