/* From log D on panels to each contour's moments. Every sum has a fixed order, so runs repeat bit for bit. */
#pragma once
#include "../evaluate/moments.h"

/* What one panel adds to its contour: the integrals as pairs of doubles, then the noise. */
enum { SHARE_NOISE = 2 * MOMENTS, SHARE_SIZE };
static_assert(2 * MOMENTS == GAUSS_NODES, "a thread for each Gauss node is also a thread for each sum");

struct MomentArguments {
    const PanelRule *rule;
    Contour *contours;
    const Panel *panels;
    const int *owners; /* each panel's contour */
    int *states;
    double *shares;
    Point *hankels;
    /* The chunk. */
    size_t first_panel;
    int panel_count;
    Point *nodes;
    const Point *values;
    double *samples;    /* [panel][real, imaginary][PANEL_NODES] */
    const double *rows; /* [panel][real, imaginary][RULE_ROWS] */
};

__global__ void place_nodes_kernel(MomentArguments arguments) {
    int index = (int)(blockIdx.x * blockDim.x + threadIdx.x), panel = index / PANEL_NODES;
    if (panel < arguments.panel_count)
        arguments.nodes[index] = panel_point(arguments.panels + arguments.first_panel + panel,
                                             arguments.rule->sample[index % PANEL_NODES]);
}

/* Half a warp for each panel. Spare threads take part, because a shuffle needs the whole warp. */
__global__ void unwrap_kernel(MomentArguments arguments) {
    const unsigned ALL = 0xffffffffU;
    int index = (int)(blockIdx.x * blockDim.x + threadIdx.x), panel = index / PANEL_NODES,
        node = index % PANEL_NODES;
    bool used = panel < arguments.panel_count;
    Point value = used ? arguments.values[index] : point_make(0, 0);
    double phase = phase_step(__shfl_up_sync(ALL, value.im, 1, PANEL_NODES), value.im);
    double rise = value.re - __shfl_sync(ALL, value.re, 0, PANEL_NODES);
    int state = node_state(value, phase);
    for (int reach = 1; reach < PANEL_NODES; reach *= 2) {
        double earlier = __shfl_up_sync(ALL, phase, reach, PANEL_NODES);
        int other = __shfl_xor_sync(ALL, state, reach, PANEL_NODES);
        phase += node >= reach ? earlier : 0;
        state = other > state ? other : state;
    }
    if (!used) return;
    double *samples = arguments.samples + (size_t)panel * 2 * PANEL_NODES;
    samples[node] = state ? 0 : rise;
    samples[PANEL_NODES + node] = state ? 0 : phase;
    if (!node) arguments.states[arguments.first_panel + panel] = state;
}

/* A block of GAUSS_NODES threads for each panel. */
__global__ void panel_moments_kernel(MomentArguments arguments) {
    __shared__ double terms[GAUSS_NODES][2 * MOMENTS + 1]; /* the odd length spreads the banks */
    int own = (int)threadIdx.x;
    size_t index = arguments.first_panel + blockIdx.x;
    const Panel *panel = arguments.panels + index;
    const Contour *contour = arguments.contours + arguments.owners[index];
    const double *re = arguments.rows + (size_t)blockIdx.x * 2 * RULE_ROWS, *im = re + RULE_ROWS;
    double noise = panel_noise(contour, panel, re, im), sum = 0;
    int state = arguments.states[index];
    if (!state && noise < 0) state = PANEL_COARSE;
    Point w = scaled_position(contour, panel, arguments.rule->gauss[own]),
          term = point_make(re[own], im[own]);
    for (int part = 0; part < 2 * MOMENTS; part += 2) {
        terms[own][part] = term.re;
        terms[own][part + 1] = term.im;
        term = point_mul(term, w);
    }
    __syncthreads();
    for (int g = 0; g < GAUSS_NODES; g++) sum += terms[g][own];
    arguments.shares[index * SHARE_SIZE + own] = state ? 0 : sum;
    if (own) return;
    arguments.shares[index * SHARE_SIZE + SHARE_NOISE] = state ? 0 : noise;
    arguments.states[index] = state;
}

/* A block of HANKEL * HANKEL threads for each contour. */
__global__ void contour_moments_kernel(MomentArguments arguments) {
    int own = (int)threadIdx.x;
    Contour *contour = arguments.contours + blockIdx.x;
    if (own < SHARE_SIZE) {
        double *total = own == SHARE_NOISE ? &contour->noise
                        : own % 2          ? &contour->integral[own / 2].im
                                           : &contour->integral[own / 2].re;
        double sum = *total;
        for (size_t panel = contour->first; panel < contour->first + contour->count; panel++)
            sum += arguments.shares[panel * SHARE_SIZE + own];
        *total = sum;
    }
    __syncthreads();
    /* Without a zero the singular values are not used, and the identity spares the solver a matrix of noise.
     */
    int row = own % HANKEL, column = own / HANKEL;
    bool wanted = contour_moment(contour, 0).re > 0.5;
    arguments.hankels[(size_t)blockIdx.x * HANKEL * HANKEL + own] =
        wanted ? contour_moment(contour, row + column) : point_make(row == column, 0);
}
