#include "cuda_support.h"

#include <dlfcn.h>

Emulator *emulator;
Emulator pristine;

static bool has_gpu(void) {
    CASE test = case_open("backend=cuda");
    if (evs_describe(test.problem, &test.result)) printf("skipped: %s\n", evs_context_message(test.context));
    return test.result;
}

int cuda_set_up(int count, char **arguments) {
    char chunk[16];
    snprintf(chunk, sizeof chunk, "%d", CHUNK);
    setenv("EVANSCAN_GPU_CHUNK", chunk, 1);
    if (count > 1 && !strcmp(arguments[1], "gpu")) return has_gpu() ? 0 : SKIPPED;
    const char *path = getenv("EVANSCAN_CUDA_MODULE");
    emulator = path ? dlsym(dlopen(path, RTLD_NOW), "emulator") : NULL;
    if (!emulator) return fputs("EVANSCAN_CUDA_MODULE must name the emulator\n", stderr), 1;
    pristine = *emulator;
    return 0;
}

int cuda_reset(__attribute__((unused)) void **state) {
    if (!emulator) return 0;
    long live = emulator->live;
    *emulator = pristine;
    return live ? -1 : 0;
}

void set_order(int order) {
    if (emulator) emulator->order = order;
}

void expect_agreement(size_t count, const double complex *values, const double complex *expected) {
    for (size_t i = 0; i < count; i++) EXPECT_NEAR(principal(values[i] - expected[i]), 0, 1e-10);
}
