/* All that the code asks of the system beyond POSIX. Each call has a fallback, which EVS_POSIX_ONLY selects
 * on Linux too, so that it can be tested. cmake/platform.cmake has the linker's part. */
#pragma once
#include <stdbool.h>
#include <stdio.h>

/* The cores that this process may use. On Linux its affinity and its container's quota count. */
double platform_cores(void);
/* As getenv, but NULL in a program that runs with more rights than its user has. */
const char *platform_trusted_variable(const char *name);
/* Asks for disk space for the next bytes of a file. Its length stays, and a failure is left to the write. */
void platform_reserve(FILE *file, size_t bytes);
/* Asks the allocator not to hand freed blocks back to the system. */
void platform_keep_freed_memory(void);
bool platform_has_nvidia_driver(void);

/* The file of a module that CMake has built. macOS gives modules this ending too. */
#define PLATFORM_MODULE_FILE(name) "lib" name ".so"
