/* On the left, the conditions' rows are themselves the adjoint frame. On the right, the frame is their null
 * space. A periodic problem gets a constant copy C of its variables, with W = C on the left and
 * W = exp(i theta) C on the right. */
#include "model/sampled/walls.h"

#include "base/point.h"

#include <lapacke.h>

/* Conditions are dependent if, in balanced units, one is this near to a combination of the others. */
static const double DEPENDENT = 1e-12;
/* The sine of pi, as a double has it, is below this. */
static const double REAL_ANGLE = 1e-15;

void walls_free(Walls *walls) {
    for (int side = 0; side < SIDES; side++) free(walls->frames[side]);
}

static const char *side_name(int side) {
    return side == LEFT ? "left" : "right";
}

/* QR with pivoting of the conditions, in balanced units and with rows of length 1. `matrix` is by columns. */
static evs_status factor(const SystemInput *input, const Samples *samples, int side, double complex *matrix,
                         lapack_int *order, Fault *fault) {
    enum { WORK = 4 * MAX_ORDER };
    int n = input->n, rows = input->wall_rows[side];
    const double complex *conditions = (const double complex *)input->walls[side];
    if (rows < 1 || rows >= n || !conditions || !all_finite(conditions, (size_t)rows * n))
        return FAIL(fault, EVS_BAD_INPUT, "the %s wall needs from 1 to %d conditions, of finite numbers",
                    side_name(side), n - 1);
    for (int row = 0; row < rows; row++) {
        double length = 0;
        for (int i = 0; i < n; i++) length = hypot(length, cabs(conditions[row * n + i]) * samples->scale[i]);
        for (int i = 0; i < n; i++)
            matrix[i * rows + row] = length > 0 ? conditions[row * n + i] * samples->scale[i] / length : 0;
    }
    double complex reflectors[MAX_ORDER], work[WORK];
    double real_work[WORK];
    LAPACKE_zgeqp3_work(LAPACK_COL_MAJOR, rows, n, matrix, rows, order, reflectors, work, WORK, real_work);
    if (cabs(matrix[rows * rows - 1]) > DEPENDENT) return EVS_OK;
    return FAIL(fault, EVS_BAD_INPUT, "the conditions at the %s wall are not independent", side_name(side));
}

static evs_status add_wall(Walls *walls, const SystemInput *input, const Samples *samples, int side,
                           Fault *fault) {
    int n = input->n, rows = input->wall_rows[side], k = side == LEFT ? rows : n - rows;
    double complex matrix[MAX_ORDER * MAX_ORDER];
    lapack_int order[MAX_ORDER] = {0};
    TRY(factor(input, samples, side, matrix, order, fault));
    if (walls->k && walls->k != k)
        return FAIL(fault, EVS_BAD_INPUT, "the walls have %d and %d conditions, and together they need %d",
                    walls->k, rows, n);
    walls->k = k;
    NEW(walls->frames[side], (size_t)n * k, fault);
    double complex *frame = walls->frames[side], *rest = matrix + (ptrdiff_t)rows * rows;
    for (int i = 0; i < rows * n; i++) {
        double complex entry = ((const double complex *)input->walls[side])[i];
        walls->is_complex |= cimag(entry) != 0;
        if (side == LEFT) frame[i] = entry;
    }
    if (side == LEFT) return EVS_OK;
    /* Each free variable gives a column, in which the pivoted ones follow from it. */
    LAPACKE_ztrtrs_work(LAPACK_COL_MAJOR, 'U', 'N', 'N', rows, k, matrix, rows, rest, rows);
    for (int column = 0; column < k; column++) {
        int free_variable = order[rows + column] - 1;
        frame[column * n + free_variable] = 1;
        for (int i = 0; i < rows; i++)
            frame[column * n + order[i] - 1] =
                -rest[column * rows + i] * samples->scale[order[i] - 1] / samples->scale[free_variable];
    }
    return EVS_OK;
}

static evs_status add_period(Walls *walls, const SystemInput *input, Fault *fault) {
    int n = input->n;
    if (2 * n > MAX_ORDER)
        return FAIL(fault, EVS_BAD_INPUT, "a periodic system has n = %d: the limit is %d", n, MAX_ORDER / 2);
    if (!isfinite(input->angle)) return FAIL(fault, EVS_BAD_INPUT, "the Floquet angle must be finite");
    walls->n = 2 * n;
    walls->k = n;
    walls->is_complex = fabs(sin(input->angle)) > REAL_ANGLE;
    double complex multiplier = cos(input->angle) + I * (walls->is_complex ? sin(input->angle) : 0);
    for (int side = 0; side < SIDES; side++) {
        NEW(walls->frames[side], (size_t)2 * n * n, fault);
        for (int i = 0; i < n; i++) {
            walls->frames[side][2 * n * i + i] = side == LEFT ? 1 : multiplier;
            walls->frames[side][2 * n * i + n + i] = side == LEFT ? -1 : 1;
        }
    }
    return EVS_OK;
}

evs_status walls_create(Walls *walls, const SystemInput *input, const Samples *samples, Fault *fault) {
    walls->n = input->n;
    if (input->periodic) return add_period(walls, input, fault);
    for (int side = 0; side < SIDES; side++)
        if (input->wall_rows[side]) TRY(add_wall(walls, input, samples, side, fault));
    return EVS_OK;
}
