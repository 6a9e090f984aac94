/* Travelling waves with known spectra, as tables for evs_system_create. The benchmark uses them too. */
#pragma once
#include <evanscan/evanscan.h>

#include <complex.h>
#include <math.h>
#include <stdlib.h>

typedef struct Example Example;
struct Example {
    int n, degree;
    /* Writes the entries that are not 0 into a[power][row][column]. */
    void (*fill)(const Example *example, double x, double complex a[5][12][12]);
    double complex parameter;
    double half_width;
    size_t points;
    double stretch; /* makes the mesh finer in the middle */
};

static inline double sech2(double x) {
    return 1 / (cosh(x) * cosh(x));
}

/* n / 2 copies of v'' + N (N + 1) sech^2 v = (lambda + 1 + shift) v, with N = parameter, parameter + 1/4, ...
 * They are coupled one way, which leaves the zeros alone. The shift is i Im(parameter). With degree above 1,
 * lambda^degree stands for lambda. */
static inline void fill_schroedinger(const Example *example, double x, double complex a[5][12][12]) {
    for (int i = 0; i + 1 < example->n; i += 2) {
        double order = creal(example->parameter) + i / 8.0;
        a[0][i][i + 1] = a[example->degree][i + 1][i] = 1;
        a[0][i + 1][i] = 1 + I * cimag(example->parameter) - order * (order + 1) * sech2(x);
        for (int j = i + 2; j < example->n; j++) a[0][i + 1][j] = 0.3 * sech2(x);
    }
}

/* lambda v + (u v)' = v'' about u = -tanh(x / 2), in the variables v and v' - u v. */
static inline void fill_burgers(const Example *example, double x, double complex a[5][12][12]) {
    (void)example;
    a[0][0][0] = -tanh(x / 2);
    a[0][0][1] = a[1][1][0] = 1;
}

/* u_t + u^p u_x + u_xxx = 0 about its soliton of speed 1, integrated once. */
static inline void fill_kdv(const Example *example, double x, double complex a[5][12][12]) {
    double p = creal(example->parameter);
    a[0][0][1] = a[0][1][2] = 1;
    a[0][2][1] = 1 - (p + 1) * (p + 2) / 2 * sech2(p * x / 2);
    a[1][2][0] = -1;
}

/* u_tt = u_xx - u_xxxx - (u^2)_xx about its soliton of speed s, integrated twice. */
static inline void fill_boussinesq(const Example *example, double x, double complex a[5][12][12]) {
    double s = creal(example->parameter), gap = 1 - s * s;
    a[0][0][1] = a[0][1][2] = a[0][2][3] = 1;
    a[0][3][2] = gap - 3 * gap * sech2(sqrt(gap) * x / 2);
    a[1][3][1] = 2 * s;
    a[2][3][0] = -1;
}

static inline evs_status example_create(evs_context *context, Example example, evs_problem **problem) {
    size_t n = example.n, points = example.points;
    double *x = calloc(points, sizeof *x);
    double complex *samples = calloc(points * n * n * (example.degree + 1), sizeof *samples);
    for (size_t point = 0; point < points && x && samples; point++) {
        double complex a[5][12][12] = {{{0}}};
        double t = 2 * (double)point / (double)(points - 1) - 1;
        x[point] =
            example.half_width * (example.stretch ? sinh(example.stretch * t) / sinh(example.stretch) : t);
        example.fill(&example, x[point], a);
        for (size_t i = 0; i < n * n * (example.degree + 1); i++)
            samples[(i / n / n * points + point) * n * n + i % (n * n)] = a[i / n / n][i / n % n][i % n];
    }
    evs_status status = x && samples ? evs_system_create(context, example.n, example.degree, points, x,
                                                         (double *)samples, 1, problem)
                                     : EVS_NO_MEMORY;
    free(x);
    free(samples);
    return status;
}
