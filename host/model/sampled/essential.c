#include "model/sampled/essential.h"

#include <lapacke.h>
#include <string.h>

enum { MAX_SIZE = MAX_DEGREE * MAX_ORDER, SAMPLES = 81 };

typedef struct {
    const Region *region;
    int n, degree;
    double complex matrices[(MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER];
    double deepest;
    double complex where;
} Dispersion;

/* How deep in the region the roots lambda of det(G(lambda) - i wavenumber) lie, by a companion pencil. */
static double depth_at(Dispersion *curve, double wavenumber) {
    int n = curve->n, size = n * curve->degree, last = size - n;
    double complex a[MAX_SIZE * MAX_SIZE], b[MAX_SIZE * MAX_SIZE], alpha[MAX_SIZE], beta[MAX_SIZE],
        work[8 * MAX_SIZE];
    double real_work[8 * MAX_SIZE], depth = -INFINITY;
    memset(a, 0, (size_t)size * size * sizeof *a);
    memset(b, 0, (size_t)size * size * sizeof *b);
    for (int i = 0; i < last; i++) a[(n + i) * size + i] = b[i * size + i] = 1;
    for (int row = 0; row < n; row++) {
        for (int column = 0; column < size; column++)
            a[column * size + last + row] = -curve->matrices[(column / n * n + row) * n + column % n];
        for (int column = 0; column < n; column++)
            b[(last + column) * size + last + row] = curve->matrices[(size + row) * n + column];
        a[row * size + last + row] += I * wavenumber;
    }
    if (LAPACKE_zggev_work(LAPACK_COL_MAJOR, 'N', 'N', size, a, size, b, size, alpha, beta, NULL, 1, NULL, 1,
                           work, 8 * MAX_SIZE, real_work))
        return depth;
    for (int i = 0; i < size; i++) {
        double complex lambda = alpha[i] / beta[i];
        if (!isfinite(cabs(lambda))) continue;
        depth = fmax(depth, region_depth(curve->region, lambda));
        if (depth > curve->deepest) {
            curve->deepest = depth;
            curve->where = lambda;
        }
    }
    return depth;
}

/* A golden-section search, since the depth has corners. */
static void climb(Dispersion *curve, double low, double high) {
    const double golden = 0.3819660112501051;
    double best = low + golden * (high - low), height = depth_at(curve, best);
    for (int iteration = 0; iteration < 60 && curve->deepest < 0; iteration++) {
        double trial =
                   best - low > high - best ? best - golden * (best - low) : best + golden * (high - best),
               depth = depth_at(curve, trial);
        if (depth > height) {
            *(trial < best ? &high : &low) = best;
            best = trial;
            height = depth;
        } else
            *(trial < best ? &low : &high) = trial;
    }
}

evs_status essential_check(const Table *table, const Region *region, Fault *fault) {
    double reach = region_reach(region);
    for (int side = 0; side < SIDES; side++) {
        Dispersion curve = {region, table->n, table->degree, .deepest = -INFINITY};
        const double *limit = table->limit + side * table->width;
        table_matrices(table, limit, curve.matrices);
        /* No mode in the region is faster than the norm of G. */
        double fastest = 0, wavenumber[SAMPLES], depth[SAMPLES];
        for (size_t i = 0; i < table->entry_count; i++)
            fastest += fabs(limit[i]) * pow(reach, table->entries[i].power);
        for (int i = 0; i < SAMPLES; i++) {
            wavenumber[i] = fastest * sinh(10 * (2.0 * i / (SAMPLES - 1) - 1)) / sinh(10);
            depth[i] = depth_at(&curve, wavenumber[i]);
        }
        for (int i = 1; i + 1 < SAMPLES; i++) {
            TRY(fault_poll(fault));
            if (depth[i] > depth[i - 1] && depth[i] >= depth[i + 1])
                climb(&curve, wavenumber[i - 1], wavenumber[i + 1]);
        }
        if (curve.deepest > -1e-13 * reach)
            return FAIL(fault, EVS_UNRESOLVED,
                        "the region meets the essential spectrum: the splitting at %s infinity fails near "
                        "lambda = %.6g%+.6gi; move the region off it",
                        side == LEFT ? "minus" : "plus", creal(curve.where), cimag(curve.where));
    }
    return EVS_OK;
}
