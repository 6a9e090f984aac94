/* What the emulator's parts share. */
#pragma once
#include "control.h"
#include "cuda_runtime.h"

#include <cstdint>

enum { WARP_SIZE = 32, MOST_THREADS = 1024, MOST_SHARED_BYTES = 48 * 1024 };
/* Memory that nothing has written holds this. It is a NaN, and each half is an unlikely int. */
const uint64_t UNSET = 0xfff7a5a5fff7a5a5;

struct Extent {
    const char *start;
    size_t size;
};

extern "C" __attribute__((visibility("default"))) Emulator emulator;

/* A broken rule ends the test program, since a real device would not always complain. */
void require(bool kept, const char *rule);
/* Counts a call, and tells whether it is the one to fail. */
bool injected();
void fill_unset(char *memory, size_t size);
/* The last that starts at or before the address. */
Extent allocation_of(const char *address);
bool on_device(const void *memory, size_t size);
/* The work runs when the stream is waited for, and no sooner. */
void enqueue(cudaStream_t stream, const std::function<void()> &work);
void run_grid(const std::function<void()> &thread, LaunchShape shape);
