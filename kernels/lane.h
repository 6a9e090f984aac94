/* Arithmetic on one node per lane. A lane type is a SIMD vector on the CPU and a plain double on the GPU. */
#pragma once
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#ifdef EVS_DEVICE
#define KERNEL static __device__ __forceinline__
#define LARGE_KERNEL KERNEL
#define restrict __restrict__
#define in_register(pointer) (pointer)
enum { LANES = 1 };
typedef double lane;
typedef bool lane_mask;
typedef long long lane_bits;

KERNEL lane lane_of(double value) {
    return value;
}
KERNEL lane lane_select(lane_mask mask, lane yes, lane no) {
    return mask ? yes : no;
}
KERNEL bool lane_any(lane_mask mask) {
    return mask;
}
KERNEL lane lane_abs(lane x) {
    return fabs(x);
}
KERNEL lane lane_max(lane a, lane b) {
    return a > b ? a : b;
}
KERNEL lane lane_sqrt(lane x) {
    return sqrt(x);
}
KERNEL lane lane_log(lane x) {
    return log(x);
}
KERNEL lane lane_atan2(lane y, lane x) {
    return atan2(y, x);
}
KERNEL lane lane_wrap(lane angle) {
    return remainder(angle, 2 * M_PI);
}
KERNEL lane lane_from_integer(lane_bits bits) {
    return (double)bits;
}
KERNEL lane lane_load(const double *from) {
    return *from;
}
KERNEL void lane_store(double *to, lane value) {
    *to = value;
}
#else
#define KERNEL static inline __attribute__((always_inline, unused))
/* One copy serves all callers, which spares the instruction cache. */
#define LARGE_KERNEL static __attribute__((noinline, unused))
/* Keeps gcc from giving each constant offset from a pointer an index register of its own, until it runs out.
 */
#define in_register(pointer)                                                                                 \
    __extension__({                                                                                          \
        __typeof__(pointer) held = (pointer);                                                                \
        __asm__("" : "+r"(held));                                                                            \
        held;                                                                                                \
    })
#if defined(__AVX512F__)
enum { LANES = 8 };
#elif defined(__AVX2__)
enum { LANES = 4 };
#else
enum { LANES = 2 };
#endif
typedef double lane __attribute__((vector_size(8 * LANES)));
typedef double lane_in_array __attribute__((vector_size(8 * LANES), aligned(8)));
typedef long long lane_bits __attribute__((vector_size(8 * LANES)));
typedef lane_bits lane_mask;

#define EACH_LANE(expression)                                                                                \
    lane result = {0};                                                                                       \
    for (int l = 0; l < LANES; l++) result[l] = (expression);                                                \
    return result

KERNEL lane lane_of(double value) {
    return value - (lane){0};
}
KERNEL lane lane_select(lane_mask mask, lane yes, lane no) {
    return (lane)((mask & (lane_bits)yes) | (~mask & (lane_bits)no));
}
KERNEL int lane_any(lane_mask mask) {
    long long any = 0;
    for (int l = 0; l < LANES; l++) any |= mask[l];
    return any != 0;
}
KERNEL lane lane_abs(lane x) {
    return (lane)((lane_bits)x & INT64_MAX);
}
KERNEL lane lane_max(lane a, lane b) {
    return lane_select(a > b, a, b);
}
KERNEL lane lane_sqrt(lane x) {
    EACH_LANE(sqrt(x[l]));
}
KERNEL lane lane_log(lane x) {
    EACH_LANE(log(x[l]));
}
KERNEL lane lane_atan2(lane y, lane x) {
    EACH_LANE(atan2(y[l], x[l]));
}
KERNEL lane lane_wrap(lane angle) {
    EACH_LANE(remainder(angle[l], 2 * M_PI));
}
KERNEL lane lane_from_integer(lane_bits bits) {
    return __builtin_convertvector(bits, lane);
}
KERNEL lane lane_load(const double *from) {
    return *(const lane_in_array *)from;
}
KERNEL void lane_store(double *to, lane value) {
    *(lane_in_array *)to = value;
}
#endif

#ifdef __CUDACC__
#define UNROLL _Pragma("unroll")
#elif defined(EVS_DEVICE) || defined(__SANITIZE_ADDRESS__) || defined(__clang__)
#define UNROLL
#else
#define UNROLL _Pragma("GCC unroll 12")
#endif

/* A GPU must unroll over rows to index its registers; a CPU would only overflow its instruction cache. */
#ifdef __CUDACC__
#define ROW_LOOP UNROLL
#define COLUMN_LOOP UNROLL
#else
#define ROW_LOOP _Pragma("GCC unroll 1")
#define COLUMN_LOOP
#endif

/* Moves the binary exponent of a positive x into `exponent`, so that long products need no logarithms.
 * Zero, infinity and NaN give NaN. */
KERNEL lane lane_take_exponent(lane x, lane_bits *exponent) {
    lane_bits bits;
    lane mantissa;
    memcpy(&bits, &x, sizeof bits);
    *exponent += (bits >> 52) - 1023;
    bits = (bits & 0xfffffffffffffLL) | 0x3ff0000000000000LL;
    memcpy(&mantissa, &bits, sizeof bits);
    return lane_select((x > 0) & (x < INFINITY), mantissa, lane_of(NAN));
}

/* The alignment lets a device load both parts at once. */
typedef struct __attribute__((aligned(16))) {
    lane re, im;
} cx;

KERNEL cx cx_make(lane re, lane im) {
    cx result = {re, im};
    return result;
}
KERNEL cx cx_of(double value) {
    return cx_make(lane_of(value), lane_of(0));
}
KERNEL cx cx_add(cx a, cx b) {
    return cx_make(a.re + b.re, a.im + b.im);
}
KERNEL cx cx_sub(cx a, cx b) {
    return cx_make(a.re - b.re, a.im - b.im);
}
KERNEL cx cx_conj(cx a) {
    return cx_make(a.re, -a.im);
}
KERNEL cx cx_plus(cx a, double b) {
    return cx_make(a.re + b, a.im);
}
KERNEL cx cx_times(cx a, double b) {
    return cx_make(a.re * b, a.im * b);
}
KERNEL cx cx_scale(cx a, lane b) {
    return cx_make(a.re * b, a.im * b);
}
KERNEL cx cx_mul(cx a, cx b) {
    return cx_make(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}
/* sum + a b and sum - a b, each in four fused operations. */
KERNEL cx cx_add_mul(cx sum, cx a, cx b) {
    return cx_make(sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re);
}
KERNEL cx cx_sub_mul(cx sum, cx a, cx b) {
    return cx_make(sum.re - a.re * b.re + a.im * b.im, sum.im - a.re * b.im - a.im * b.re);
}
KERNEL lane cx_norm(cx a) {
    return a.re * a.re + a.im * a.im;
}
KERNEL cx cx_inverse(cx a) {
    return cx_scale(cx_conj(a), 1 / cx_norm(a));
}
KERNEL cx cx_select(lane_mask mask, cx yes, cx no) {
    return cx_make(lane_select(mask, yes.re, no.re), lane_select(mask, yes.im, no.im));
}
KERNEL cx cx_log(cx a) {
    return cx_make(0.5 * lane_log(cx_norm(a)), lane_atan2(a.im, a.re));
}

KERNEL cx cx_sqrt(cx a) {
    lane large = lane_sqrt(0.5 * (lane_sqrt(cx_norm(a)) + lane_abs(a.re)) + 1e-300),
         small = 0.5 * a.im / large;
    return cx_select(a.re >= 0, cx_make(large, small),
                     cx_make(lane_abs(small), lane_select(a.im < 0, -large, large)));
}

/* Swaps two rows, from column `from` on, in the lanes where the second has the larger entry in that column.
 */
KERNEL lane_mask pivot_rows(cx *first, cx *second, int from, int columns) {
    lane_mask swap = cx_norm(second[from]) > cx_norm(first[from]);
    for (int j = from; j < columns; j++) {
        cx kept = first[j];
        first[j] = cx_select(swap, second[j], kept);
        second[j] = cx_select(swap, kept, second[j]);
    }
    return swap;
}
