/* Moments of d log f over a contour that is cut into panels. Written once for the host and the device. */
#pragma once
#include "../plan.h"

#include <math.h>

#ifdef EVS_DEVICE
#define SHARED static __host__ __device__ __forceinline__
#else
#define SHARED static inline __attribute__((unused))
#endif

enum {
    PANEL_NODES = 16, /* Chebyshev points, ends included, where log f is sampled */
    GAUSS_NODES = 32, /* where its derivative is integrated */
    TAIL_TERMS = 3,   /* the top Chebyshev coefficients, which show whether the samples resolve it */
    RULE_ROWS = GAUSS_NODES + TAIL_TERMS,
    HANKEL = 8, /* the most distinct zeros that one contour can place */
    MOMENTS = 2 * HANKEL
};

typedef struct {
    double sample[PANEL_NODES], gauss[GAUSS_NODES]; /* on [0, 1] */
    /* From samples to weighted derivatives at the Gauss nodes, and then to the tail. */
    double matrix[PANEL_NODES][RULE_ROWS];
} PanelRule;

/* A segment, or if `radius` is not 0 an arc about `from`, with the angles to.re and to.im. */
typedef struct {
    Point from, to;
    double radius;
} Panel;

typedef enum { PANEL_RESOLVED, PANEL_COARSE, PANEL_ZERO, PANEL_NOT_FINITE } PanelState;

typedef struct {
    Point centre;
    double scale;        /* moments are in (z - centre) / scale */
    int mirror;          /* the panels cover one half, and the other is its conjugate */
    int inner;           /* its count is checked against another contour's */
    double resolution;   /* the error in log f that a panel as long as `scale` may have */
    size_t function;     /* which f */
    size_t first, count; /* its panels in the batch */
    /* Sums over the panels resolved so far: the integrals of w^p d log f, and a bound on their error. */
    Point integral[MOMENTS];
    double noise;
    double singular[HANKEL]; /* of the Hankel matrix of the moments */
} Contour;

typedef struct {
    const PanelRule *rule;
    Contour *contours;
    size_t contour_count;
    const Panel *panels; /* grouped by contour, in the contours' order */
    int *states;         /* a PanelState for each */
    size_t panel_count;
} PanelBatch;

SHARED Point point_make(double re, double im) {
    Point result = {re, im};
    return result;
}

SHARED Point point_mul(Point a, Point b) {
    return point_make(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}

SHARED Point panel_point(const Panel *panel, double t) {
    if (panel->radius == 0) {
        /* From the nearer end, so that ends are exact and a constant coordinate stays constant. */
        Point base = t < 0.5 ? panel->from : panel->to;
        double along = t < 0.5 ? t : t - 1;
        return point_make(base.re + along * (panel->to.re - panel->from.re),
                          base.im + along * (panel->to.im - panel->from.im));
    }
    double angle = (1 - t) * panel->to.re + t * panel->to.im;
    return point_make(panel->from.re + panel->radius * cos(angle),
                      panel->from.im + panel->radius * sin(angle));
}

SHARED double panel_length(const Panel *panel) {
    if (panel->radius == 0) return hypot(panel->to.re - panel->from.re, panel->to.im - panel->from.im);
    return panel->radius * fabs(panel->to.im - panel->to.re);
}

/* What a node says of its panel, given log f there and the phase step from the node before. */
SHARED int node_state(Point value, double phase_step) {
    if (value.re == -HUGE_VAL) return PANEL_ZERO;
    if (!(fabs(value.re) < INFINITY && fabs(value.im) < INFINITY)) return PANEL_NOT_FINITE;
    return fabs(phase_step) > 2.5 ? PANEL_COARSE : PANEL_RESOLVED;
}

SHARED double phase_step(double from, double to) {
    return remainder(to - from, 2 * M_PI);
}

/* `re` and `im` are the rule's rows for one panel. Returns its share of the contour's noise, or -1 if it is
 * too coarse. A short panel adds little to a moment, so it may be rougher. */
SHARED double panel_noise(const Contour *contour, const Panel *panel, const double *re, const double *im) {
    double tail = 0, share = panel_length(panel) / contour->scale;
    for (int row = GAUSS_NODES; row < RULE_ROWS; row++) tail = fmax(tail, fabs(re[row]) + fabs(im[row]));
    return tail <= fmin(1e-3, contour->resolution / fmin(share, 1.0)) ? tail * share : -1;
}

SHARED Point scaled_position(const Contour *contour, const Panel *panel, double t) {
    Point z = panel_point(panel, t);
    return point_make((z.re - contour->centre.re) / contour->scale,
                      (z.im - contour->centre.im) / contour->scale);
}

/* The sum of the p-th powers of the zeros inside. Moment 0 is the winding number. */
SHARED Point contour_moment(const Contour *contour, int p) {
    Point integral = contour->integral[p];
    if (contour->mirror) return point_make(integral.im / M_PI, 0);
    return point_make(integral.im / (2 * M_PI), -integral.re / (2 * M_PI));
}
