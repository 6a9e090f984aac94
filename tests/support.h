/* What the C tests share. Helpers fail the running test if a call fails. */
#pragma once
#include <evanscan/evanscan.h>

#include "base/memory.h"
#include "base/point.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#define EXPECT(condition, ...)                                                                               \
    do {                                                                                                     \
        if (!(condition)) {                                                                                  \
            print_error(__VA_ARGS__);                                                                        \
            print_error("\n");                                                                               \
            fail();                                                                                          \
            abort();                                                                                         \
        }                                                                                                    \
    } while (0)
#define EXPECT_NEAR(value, expected, bound) expect_near(value, expected, bound, #value, __FILE__, __LINE__)
void expect_near(double complex value, double complex expected, double bound, const char *what,
                 const char *file, int line);

#define TEST(name) static void name(__attribute__((unused)) void **state)

/* A context, parameters and a problem, set up from text such as "Ea=5 model=znd tol=1e-8 backend=cpu". */
typedef struct {
    evs_context *context;
    evs_params *params;
    evs_problem *problem;
    evs_region *region; /* NULL unless a test sets it */
    evs_result *result;
    char text[512];
} Case;

Case case_open(const char *format, ...) __attribute__((format(printf, 1, 2)));
void case_close(Case *test);
#define CASE SCOPED_BY(case_close) Case
void case_expect(const Case *test, evs_status status, evs_status expected, const char *words);
#define OK(test, call) case_expect(&(test), call, EVS_OK, NULL)
void case_box(Case *test, double re0, double re1, double im0, double im1);
/* Leaves the zeros in the case's result, and returns their count. */
int case_roots(Case *test);
void case_eval(Case *test, size_t count, const double complex *lambda, double complex *log_d);
/* The same zeros in the same order. */
void expect_same_zeros(const Case *a, const Case *b, double bound);

double number_at(const evs_result *result, const char *format, ...) __attribute__((format(printf, 2, 3)));
double complex zero_at(const evs_result *result, size_t index);
size_t nearest_zero(const evs_result *result, double complex z);
/* The largest error of a ratio to the first value. */
double ratio_error(size_t count, const double complex *log_d, const double complex *expected);

typedef struct {
    size_t rows, columns;
    char cells[48][16][24]; /* the header, then the rows */
} Csv;

void csv_load(Csv *csv, const char *name);
const char *csv_text(const Csv *csv, size_t row, const char *column);
double csv_number(const Csv *csv, size_t row, const char *column);
/* The row's wave parameters, as text for case_open. */
const char *csv_wave(const Csv *csv, size_t row);
/* Checks every wave of rns_roots.csv or znd_roots.csv with the given options. */
void expect_reference_zeros(const char *name, const char *options);

/* Checks every wave of a file that lists all zeros with Im >= 0 in the box 0.001:1,-1:1. */
void expect_zeros_in_unit_box(const char *name, const char *options);

/* Seeded, and the same everywhere. */
double uniform(uint64_t *seed, double low, double high);
double log_uniform(uint64_t *seed, double low, double high);
