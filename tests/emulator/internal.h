/* What the emulator's parts share. */
#pragma once
#include "control.h"
#include "cuda_runtime.h"

extern "C" __attribute__((visibility("default"))) Emulator emulator;

/* A broken rule ends the test program, since a real device would not always complain. */
void require(bool kept, const char *rule);
/* Counts a call, and tells whether it is the one to fail. */
bool injected();
bool on_device(const void *memory, size_t size);
/* The work runs when the stream is waited for, and no sooner. */
void enqueue(cudaStream_t stream, const std::function<void()> &work);
void run_grid(const std::function<void()> &thread, dim3 grid, dim3 block);
