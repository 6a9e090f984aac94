/* On the left, the conditions' rows are themselves the adjoint frame. On the right, the frame is their null
 * space. A periodic problem gets a constant copy C of its variables, with W = C on the left and
 * W = exp(i theta) C on the right. */
#include "model/sampled/walls.h"

#include "base/point.h"

#include <lapacke.h>
#include <string.h>

/* Conditions are dependent if, in balanced units, one is this near to a combination of the others. */
static const double DEPENDENT = 1e-12;
/* The sine of pi, as a double has it, is below this. */
static const double REAL_ANGLE = 1e-15;

void walls_free(Walls *walls) {
    for (int side = 0; side < SIDES; side++) free(walls->frames[side]);
    free(walls->right_conditions);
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
    NEW(walls->frames[side], (size_t)2 * n * k, fault);
    double complex *frame = walls->frames[side], *rest = matrix + (ptrdiff_t)rows * rows;
    for (int i = 0; i < rows * n; i++) {
        double complex entry = ((const double complex *)input->walls[side])[i];
        walls->is_complex |= cimag(entry) != 0;
        if (side == LEFT) frame[i] = entry;
    }
    if (side == LEFT) return EVS_OK;
    NEW(walls->right_conditions, (size_t)rows * n, fault);
    memcpy(walls->right_conditions, input->walls[side], (size_t)rows * n * sizeof(double complex));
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

/* With B0 a = 0, the frame a + lambda b meets (B0 + lambda B1) W = 0 if B0 b = -B1 a and B1 b = 0. */
static evs_status solve_right_slope(Walls *walls, const double complex *slopes, Fault *fault) {
    enum { HEIGHT = 2 * MAX_ORDER, WORK = 8 * HEIGHT };
    int n = walls->n, k = walls->k, rows = n - k;
    SCOPED double complex *matrix = NULL;
    NEW(matrix, (size_t)HEIGHT * (n + k), fault);
    double complex *sides = matrix + (ptrdiff_t)HEIGHT * n, *frame = walls->frames[RIGHT], work[WORK];
    double singular[MAX_ORDER], real_work[WORK], size = 0, misfit = 0;
    lapack_int rank;
    for (int row = 0; row < rows; row++)
        for (int i = 0; i < n; i++) {
            matrix[i * HEIGHT + row] = walls->right_conditions[row * n + i];
            matrix[i * HEIGHT + rows + row] = slopes[row * n + i];
            for (int column = 0; column < k; column++)
                sides[column * HEIGHT + row] -= slopes[row * n + i] * frame[column * n + i];
        }
    bool solved = !LAPACKE_zgelss_work(LAPACK_COL_MAJOR, 2 * rows, n, k, matrix, HEIGHT, sides, HEIGHT,
                                       singular, DEPENDENT, &rank, work, WORK, real_work);
    for (int i = 0; i < n * k; i++) frame[n * k + i] = sides[i / n * HEIGHT + i % n];
    for (int i = 0; i < rows * k; i++) {
        double complex linear = 0, square = 0;
        for (int j = 0; j < n; j++) {
            double complex a = frame[i / rows * n + j], b = frame[(k + i / rows) * n + j],
                           slope = slopes[i % rows * n + j];
            linear += walls->right_conditions[i % rows * n + j] * b + slope * a;
            square += slope * b;
            size = fmax(size, cabs(slope) * (cabs(a) + cabs(b)));
        }
        misfit = fmax(misfit, cabs(linear) + cabs(square));
    }
    if (solved && misfit <= 100 * DEPENDENT * size) return EVS_OK;
    return FAIL(fault, EVS_BAD_INPUT,
                "the solutions that meet the right wall's conditions are not linear in lambda: "
                "reverse x, so that this wall is on the left");
}

static evs_status add_slopes(Walls *walls, int side, const double complex *slopes, Fault *fault) {
    size_t size = (size_t)walls->n * (side == LEFT ? walls->k : walls->n - walls->k);
    if (!all_finite(slopes, size))
        return FAIL(fault, EVS_BAD_INPUT, "the %s wall's conditions must be finite", side_name(side));
    for (size_t i = 0; i < size; i++) walls->is_complex |= cimag(slopes[i]) != 0;
    if (side == RIGHT) return solve_right_slope(walls, slopes, fault);
    memcpy(walls->frames[LEFT] + size, slopes, size * sizeof *slopes);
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
        NEW(walls->frames[side], (size_t)2 * 2 * n * n, fault);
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
    for (int side = 0; side < SIDES; side++) {
        if (!input->wall_rows[side]) continue;
        TRY(add_wall(walls, input, samples, side, fault));
        if (input->wall_slopes[side])
            TRY(add_slopes(walls, side, (const double complex *)input->wall_slopes[side], fault));
    }
    return EVS_OK;
}
