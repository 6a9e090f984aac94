/* Checks a user's samples, keeps their entries, and finds the units in which to judge them. */
#include "model/sampled/samples.h"

#include "numerics/balance.h"
#include "numerics/eigenvalues.h"

#include <math.h>
#include <string.h>

/* Beyond this, products of a few numbers could overflow. */
static const double LARGEST_NUMBER = 1e100;
/* An entry that varies by less than this fraction of its size is a constant with rounding errors. */
static const double CONSTANT_ENTRY = 1e-9;
/* The scale of lambda is sought between 2 to the minus and the plus of this, to within a factor of 2. */
enum { LAMBDA_EXPONENT = 160 };

void samples_free(Samples *samples) {
    free(samples->entries);
    free(samples->x);
    free(samples->values);
    free(samples->weights);
    *samples = (Samples){0};
}

double samples_distance(const Samples *samples, size_t a, size_t b) {
    double largest = 0;
    for (size_t i = 0; i < samples->entry_count; i++)
        largest =
            fmax(largest, samples->weights[i] * fabs(samples_at(samples, a)[i] - samples_at(samples, b)[i]));
    return largest;
}

/* The point by which this fraction of the coefficients' weighted variation has passed. */
static size_t variation_quantile(const Samples *samples, double fraction) {
    double total = 0, sum = 0;
    for (size_t point = 1; point < samples->points; point++)
        total += samples_distance(samples, point - 1, point);
    if (total == 0) return (size_t)(fraction * (double)samples->points);
    size_t point = 0;
    for (; point + 2 < samples->points && sum < fraction * total; point++)
        sum += samples_distance(samples, point, point + 1);
    return point;
}

/* The width of the wave. No units are known yet, so each entry counts by its own range. */
static double find_width(Samples *samples) {
    for (size_t i = 0; i < samples->entry_count; i++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t point = 0; point < samples->points; point++) {
            low = fmin(low, samples_at(samples, point)[i]);
            high = fmax(high, samples_at(samples, point)[i]);
        }
        samples->weights[i] = high - low > CONSTANT_ENTRY * fmax(high, -low) ? 1 / (high - low) : 0;
    }
    samples->centre = variation_quantile(samples, 0.5);
    const double *x = samples->x;
    double width = x[variation_quantile(samples, 0.85)] - x[variation_quantile(samples, 0.15)];
    /* All the variation may be in one jump. */
    return width > 0 ? width : (x[samples->points - 1] - x[0]) / 10;
}

static bool modes_at(const Samples *samples, size_t point, double lambda, double complex *modes) {
    int n = samples->n;
    double complex matrix[MAX_ORDER * MAX_ORDER];
    memset(matrix, 0, (size_t)n * n * sizeof *matrix);
    for (size_t i = 0; i < samples->entry_count; i++) {
        Entry entry = samples->entries[i];
        matrix[entry.row * n + entry.column] +=
            samples_at(samples, point)[i] * pow(lambda, entry.power) * (entry.imaginary ? I : 1);
    }
    return eigenvalues(n, matrix, modes);
}

/* Whether some mode at the point moves by more than `rate` when lambda goes from 0 to this value. */
static bool is_felt(const Samples *samples, size_t point, double lambda, double rate) {
    double complex before[MAX_ORDER], after[MAX_ORDER];
    if (!modes_at(samples, point, 0, before) || !modes_at(samples, point, lambda, after)) return true;
    for (int i = 0; i < samples->n; i++) {
        double nearest = INFINITY;
        for (int j = 0; j < samples->n; j++) nearest = fmin(nearest, cabs(after[i] - before[j]));
        if (nearest > rate) return true;
    }
    return false;
}

/* Eigenvalues do not depend on the variables' units, so neither does this. */
static double find_lambda_scale(const Samples *samples, double width) {
    const size_t points[] = {0, samples->centre, samples->points - 1};
    int low = -LAMBDA_EXPONENT, high = LAMBDA_EXPONENT;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        bool felt = false;
        for (size_t i = 0; i < LENGTH(points) && !felt; i++)
            felt = is_felt(samples, points[i], ldexp(1, middle), 1 / width);
        *(felt ? &high : &low) = middle;
    }
    /* Lambda may act through a coupling alone, and move no mode. */
    return high == LAMBDA_EXPONENT || low == -LAMBDA_EXPONENT ? 1 : ldexp(1, low);
}

static void find_units(Samples *samples) {
    double width = find_width(samples), sizes[MAX_ORDER * MAX_ORDER] = {0};
    samples->lambda_scale = find_lambda_scale(samples, width);
    for (size_t i = 0; i < samples->entry_count; i++) {
        Entry entry = samples->entries[i];
        double largest = 0;
        for (size_t point = 0; point < samples->points; point++)
            largest = fmax(largest, fabs(samples_at(samples, point)[i]));
        sizes[entry.row * samples->n + entry.column] += largest * pow(samples->lambda_scale, entry.power);
    }
    balance(samples->n, sizes, 1 / width, samples->scale);
    entry_weights(samples->entries, samples->entry_count, samples->scale, samples->lambda_scale,
                  samples->weights);
    samples->centre = variation_quantile(samples, 0.5);
}

static evs_status check_mesh(const double *x, size_t points, Fault *fault) {
    for (size_t point = 0; point < points; point++) {
        if (!(fabs(x[point]) < LARGEST_NUMBER) || (point && x[point] < x[point - 1]))
            return FAIL(fault, EVS_BAD_INPUT, "mesh point %zu is %g: x must be finite and increasing",
                        point + 1, x[point]);
        if (!point || x[point] != x[point - 1]) continue;
        if (point == 1 || point + 1 == points || x[point] == x[point - 2])
            return FAIL(
                fault, EVS_BAD_INPUT,
                "mesh point %zu repeats x = %g: x must be increasing, but for a jump or a kink, which "
                "is marked by giving its x twice, between other points",
                point + 1, x[point]);
    }
    return EVS_OK;
}

static evs_status check_shape(const SystemInput *input, Fault *fault) {
    if (input->n < 2 || input->n > MAX_ORDER)
        return FAIL(fault, EVS_BAD_INPUT, "the matrices are %d by %d: n must be from 2 to %d", input->n,
                    input->n, MAX_ORDER);
    if (input->degree < 1 || input->degree > MAX_DEGREE)
        return FAIL(fault, EVS_BAD_INPUT, "the degree in lambda is %d: it must be from 1 to %d",
                    input->degree, MAX_DEGREE);
    if (input->points < SAMPLES_MIN_POINTS || input->points > SAMPLES_MAX_POINTS)
        return FAIL(fault, EVS_BAD_INPUT, "the mesh has %zu points: it must have from %d to %d",
                    input->points, SAMPLES_MIN_POINTS, SAMPLES_MAX_POINTS);
    return check_mesh(input->x, input->points, fault);
}

static double input_value(const SystemInput *input, Entry entry, size_t point) {
    size_t index = ((entry.power * input->points + point) * input->n + entry.row) * input->n + entry.column;
    return input->coefficients[input->is_complex ? 2 * index + entry.imaginary : index];
}

static evs_status find_entries(Samples *samples, const SystemInput *input, Fault *fault) {
    size_t n = input->n, parts = input->is_complex ? 2 : 1, total = (input->degree + 1) * n * n * parts;
    bool has_lambda = input->wall_slopes[LEFT] || input->wall_slopes[RIGHT];
    NEW(samples->entries, total, fault);
    for (size_t i = 0; i < total; i++) {
        Entry entry = {i / parts / n / n, i / parts / n % n, i / parts % n, i % parts};
        bool used = false;
        for (size_t point = 0; point < input->points; point++) {
            double value = input_value(input, entry, point);
            if (!(fabs(value) < LARGEST_NUMBER))
                return FAIL(fault, EVS_BAD_INPUT,
                            "row %d, column %d of A_%d is %g at x = %g: coefficients must be finite",
                            entry.row + 1, entry.column + 1, entry.power, value, input->x[point]);
            used |= value != 0;
        }
        if (used) samples->entries[samples->entry_count++] = entry;
        samples->is_complex |= used && entry.imaginary;
        has_lambda |= used && entry.power;
    }
    return has_lambda ? EVS_OK
                      : FAIL(fault, EVS_BAD_INPUT,
                             "the system does not depend on lambda: every A_j with j above 0 is zero");
}

evs_status samples_create(Samples *samples, const SystemInput *input, Fault *fault) {
    TRY(check_shape(input, fault));
    size_t points = input->points;
    *samples = (Samples){.n = input->n, .degree = input->degree, .points = points};
    for (int side = 0; side < SIDES; side++)
        samples->infinite[side] = !input->periodic && !input->wall_rows[side];
    NEW(samples->x, points, fault);
    memcpy(samples->x, input->x, points * sizeof *input->x);
    TRY(find_entries(samples, input, fault));
    NEW(samples->values, points * samples->entry_count, fault);
    NEW(samples->weights, samples->entry_count, fault);
    for (size_t point = 0; point < points; point++)
        for (size_t i = 0; i < samples->entry_count; i++)
            samples->values[point * samples->entry_count + i] =
                input_value(input, samples->entries[i], point);
    find_units(samples);
    return EVS_OK;
}
