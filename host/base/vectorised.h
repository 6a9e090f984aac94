/* Marks a hot host function, which is then compiled for each instruction set and chosen when the library
 * loads. That is before ThreadSanitizer has started, so its builds do without. */
#pragma once
#include <stdlib.h> /* for __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define VECTORISED
#endif

/* The numbers in the widest vector. Plain loops of this length suit every set, where gcc splits a vector type
 * that is too wide very badly. */
enum { OCTET = 8 };
/* Goes before such a loop. Once gcc has unrolled it, it seldom makes a vector of it. */
#define AS_VECTOR _Pragma("GCC unroll 1")
