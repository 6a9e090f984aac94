/* Integrates d log f over panels, and halves each panel until its samples resolve log f. */
#include "contour/quadrature.h"

#include "base/vectorised.h"

#include <gsl/gsl_integration.h>
#include <lapacke.h>
#include <pthread.h>

/* Along a panel, log f changes by less than this, or its rounding leaves no phase to follow. */
static const double LARGEST_RISE = 1e100;

/* A panel's nodes are a few units of rounding apart at this share of its distance from 0. Near 0, that
 * distance counts as NEAR_ORIGIN of the contour's size. */
static const double SHORTEST_PANEL = 2e-13, NEAR_ORIGIN = 1e-2;

/* A loop with so many coarse panels is tested for noise, on NOISE_SAMPLES pieces of them that are SHRINKINGS
 * halvings shorter. If those are coarse too, no mesh within any loop's limit would resolve it. */
enum { SUSPICIOUS_PANELS = 128, NOISE_SAMPLES = 8, SHRINKINGS = 10 };

/* Constant once made. */
static PanelRule shared_rule;
static pthread_once_t rule_made = PTHREAD_ONCE_INIT;

static void make_rule(void) {
    enum { TOP = PANEL_NODES - 1 };
    PanelRule *rule = &shared_rule;
    gsl_integration_glfixed_table *gauss = gsl_integration_glfixed_table_alloc(GAUSS_NODES);
    double weight[GAUSS_NODES];
    for (int g = 0; g < GAUSS_NODES; g++)
        gsl_integration_glfixed_point(0, 1, g, &rule->gauss[g], &weight[g], gauss);
    gsl_integration_glfixed_table_free(gauss);
    /* With t = (1 - cos angle) / 2, the interpolant is a sum of cos(order angle). */
    for (int node = 0; node <= TOP; node++) {
        rule->sample[node] = (1 - cos(M_PI * node / TOP)) / 2;
        for (int order = 1; order <= TOP; order++) {
            double share =
                cos(M_PI * order * node / TOP) * (node % TOP ? 2 : 1) * (order < TOP ? 1 : 0.5) / TOP;
            for (int g = 0; g < GAUSS_NODES; g++) {
                double angle = acos(1 - 2 * rule->gauss[g]);
                rule->matrix[node][g] -= weight[g] * share * 2 * order * sin(order * angle) / sin(angle);
            }
            if (order > TOP - TAIL_TERMS) rule->matrix[node][GAUSS_NODES + TOP - order] = share;
        }
    }
}

void quadrature_nodes(const PanelBatch *batch, Point *nodes) {
    for (size_t panel = 0; panel < batch->panel_count; panel++)
        for (int node = 0; node < PANEL_NODES; node++)
            *nodes++ = panel_point(&batch->panels[panel], batch->rule->sample[node]);
}

static inline double sum_over_nodes(const double terms[GAUSS_NODES]) {
    double sums[OCTET] = {0}, total = 0;
    for (int first = 0; first < GAUSS_NODES; first += OCTET)
        for (int i = 0; i < OCTET; i++) sums[i] += terms[first + i];
    for (int i = 0; i < OCTET; i++) total += sums[i];
    return total;
}

/* `re` and `im` are d log f at the Gauss nodes, with their weights. They are spoilt. */
static inline void add_moments(const PanelRule *rule, Contour *contour, const Panel *panel,
                               double *restrict re, double *restrict im) {
    double w_re[GAUSS_NODES], w_im[GAUSS_NODES];
    for (int g = 0; g < GAUSS_NODES; g++) {
        Point w = scaled_position(contour, panel, rule->gauss[g]);
        w_re[g] = w.re;
        w_im[g] = w.im;
    }
    for (int p = 0; p < MOMENTS; p++) {
        contour->integral[p].re += sum_over_nodes(re);
        contour->integral[p].im += sum_over_nodes(im);
        for (int g = 0; g < GAUSS_NODES; g++) {
            double turned = re[g] * w_re[g] - im[g] * w_im[g];
            im[g] = re[g] * w_im[g] + im[g] * w_re[g];
            re[g] = turned;
        }
    }
}

VECTORISED static PanelState reduce_panel(const PanelRule *rule, Contour *contour, const Panel *panel,
                                          const Point *values) {
    double re[RULE_ROWS] = {0}, im[RULE_ROWS] = {0}, phase = 0;
    int state = PANEL_RESOLVED;
    for (int node = 0; node < PANEL_NODES; node++) {
        double step = node ? phase_step(values[node - 1].im, values[node].im) : 0,
               rise = values[node].re - values[0].re;
        int own = node_state(values[node], step);
        state = own > state ? own : state;
        phase += step;
        for (int row = 0; row < RULE_ROWS; row++) {
            re[row] += rule->matrix[node][row] * rise;
            im[row] += rule->matrix[node][row] * phase;
        }
    }
    if (state) return state;
    /* Differences of huge logarithms overflow, and no such moment may reach LAPACK. */
    for (int row = 0; row < RULE_ROWS; row++)
        if (!(fabs(re[row]) < LARGEST_RISE)) return PANEL_NOT_FINITE;
    double noise = panel_noise(contour, panel, re, im);
    if (noise < 0) return PANEL_COARSE;
    contour->noise += noise;
    add_moments(rule, contour, panel, re, im);
    return PANEL_RESOLVED;
}

static void hankel_singular_values(Contour *contour) {
    double complex hankel[HANKEL * HANKEL], work[16 * HANKEL];
    double real_work[5 * HANKEL];
    for (int i = 0; i < HANKEL * HANKEL; i++)
        hankel[i] = from_point(contour_moment(contour, i / HANKEL + i % HANKEL));
    if (!all_finite(hankel, LENGTH(hankel))) return;
    /* If LAPACK fails, full rank sends the search on to smaller contours. */
    if (LAPACKE_zgesvd_work(LAPACK_COL_MAJOR, 'N', 'N', HANKEL, HANKEL, hankel, HANKEL, contour->singular,
                            NULL, 1, NULL, 1, work, LENGTH(work), real_work))
        for (int i = 0; i < HANKEL; i++) contour->singular[i] = INFINITY;
}

void quadrature_reduce(PanelBatch *batch, const Point *values) {
    for (Contour *contour = batch->contours; contour < batch->contours + batch->contour_count; contour++) {
        bool complete = true;
        for (size_t i = contour->first; i < contour->first + contour->count; i++) {
            batch->states[i] =
                reduce_panel(batch->rule, contour, &batch->panels[i], values + i * PANEL_NODES);
            complete &= !batch->states[i];
        }
        if (complete && contour_moment(contour, 0).re > 0.5) hankel_singular_values(contour);
    }
}

static Panel half_of(Panel panel, bool second) {
    if (panel.radius == 0)
        *(second ? &panel.from : &panel.to) = panel_point(&panel, 0.5);
    else
        *(second ? &panel.to.re : &panel.to.im) = (panel.to.re + panel.to.im) / 2;
    return panel;
}

/* Ends a loop whose function is noise, which halving would take minutes to show. `open` are its panels. */
static evs_status test_for_noise(Loop *loop, const Panel *open, Sampler sampler, Fault *fault) {
    Panel pieces[NOISE_SAMPLES];
    int states[NOISE_SAMPLES] = {0}, unresolved = 0;
    Contour contour = loop->contour;
    for (size_t i = 0; i < NOISE_SAMPLES; i++) {
        pieces[i] = open[(2 * i + 1) * contour.count / NOISE_SAMPLES / 2];
        for (int halving = 0; halving < SHRINKINGS; halving++) pieces[i] = half_of(pieces[i], halving % 2);
    }
    contour.first = 0;
    contour.count = NOISE_SAMPLES;
    TRY(sampler.measure(sampler.data, &(PanelBatch){&shared_rule, &contour, 1, pieces, states, NOISE_SAMPLES},
                        fault));
    for (size_t i = 0; i < NOISE_SAMPLES; i++) unresolved += states[i] != PANEL_RESOLVED;
    if (2 * unresolved <= NOISE_SAMPLES) return EVS_OK;
    loop->where = panel_point(&pieces[NOISE_SAMPLES / 2], 0.5);
    loop->trouble = PANEL_COARSE;
    loop->panel_limit = 0;
    return EVS_OK;
}

/* Queues the halves of the loop's coarse panels, unless one of them shows that it is hopeless. */
static evs_status refine(Loop *loop, const PanelBatch *batch, Sampler sampler, Panels *next, Fault *fault) {
    size_t start = next->count;
    loop->panels_used += loop->contour.count;
    for (size_t i = loop->contour.first; i < loop->contour.first + loop->contour.count && !loop->trouble;
         i++) {
        if (!batch->states[i] && loop->mesh) PUSH(*loop->mesh, batch->panels[i], fault);
        if (!batch->states[i]) continue;
        Point middle = panel_point(&batch->panels[i], 0.5);
        double length = panel_length(&batch->panels[i]);
        bool hopeless =
            length < SHORTEST_PANEL * (hypot(middle.re, middle.im) + NEAR_ORIGIN * loop->contour.scale) ||
            loop->panels_used > loop->panel_limit;
        /* A zero on a node counts as one next to it, which refinement then pins down. */
        if (hopeless || batch->states[i] == PANEL_NOT_FINITE) loop->trouble = batch->states[i];
        /* Short panels next to a known branch point say nothing of zeros. */
        bool at_branch =
            loop->branch_height > 0 && hypot(middle.re, fabs(middle.im) - loop->branch_height) < 2 * length;
        if (loop->trouble || (length / 2 < loop->shortest && !at_branch)) {
            loop->where = middle;
            loop->shortest = length / 2;
        }
        for (int half = 0; half < 2; half++) PUSH(*next, half_of(batch->panels[i], half), fault);
    }
    bool multiplies =
        next->count - start >= SUSPICIOUS_PANELS && 2 * (next->count - start) > 3 * loop->contour.count;
    loop->contour.first = start;
    loop->contour.count = next->count - start;
    if (multiplies && !loop->trouble) TRY(test_for_noise(loop, next->at + start, sampler, fault));
    if (loop->trouble) {
        next->count = start;
        loop->contour.count = 0;
    }
    return EVS_OK;
}

static evs_status first_panels(Loop *loop, Panels *panels, Fault *fault) {
    const Panels *known = loop->mesh;
    if (!known || !known->count) return region_panels(&loop->part.region, loop->part.mirror, panels, fault);
    loop->mesh = NULL;
    for (size_t i = 0; i < known->count; i++) PUSH(*panels, known->at[i], fault);
    return EVS_OK;
}

evs_status quadrature_run(Loop *loops, size_t count, Sampler sampler, Fault *fault) {
    pthread_once(&rule_made, make_rule);
    SCOPED Panels panels = {0};
    SCOPED Contour *open = NULL;
    NEW(open, count, fault);
    for (Loop *loop = loops; loop < loops + count; loop++) {
        loop->shortest = INFINITY;
        loop->contour.first = panels.count;
        TRY(first_panels(loop, &panels, fault));
        loop->contour.count = panels.count - loop->contour.first;
    }
    while (panels.count) {
        TRY(fault_poll(fault));
        SCOPED Panels current = panels;
        panels = (Panels){0};
        SCOPED int *states = NULL;
        NEW(states, current.count, fault);
        PanelBatch batch = {&shared_rule, open, 0, current.at, states, current.count};
        for (size_t i = 0; i < count; i++)
            if (loops[i].contour.count) open[batch.contour_count++] = loops[i].contour;
        TRY(sampler.measure(sampler.data, &batch, fault));
        for (size_t i = 0, measured = 0; i < count; i++) {
            if (!loops[i].contour.count) continue;
            loops[i].contour = open[measured++];
            TRY(refine(&loops[i], &batch, sampler, &panels, fault));
        }
    }
    return EVS_OK;
}
