#include "model/sampled/samples.h"

#include <math.h>
#include <string.h>

/* The share of each side that the variant drops, and over which the coefficients must have settled. */
static const double END_SHARE = 0.06;

void system_free(System *system) {
    free(system->entries);
    free(system->x);
    free(system->samples);
    *system = (System){0};
}

static const double *sample(const System *system, size_t point) {
    return system->samples + point * system->entry_count;
}

static double distance(const System *system, size_t a, size_t b) {
    double largest = 0;
    for (size_t i = 0; i < system->entry_count; i++)
        largest = fmax(largest, fabs(sample(system, a)[i] - sample(system, b)[i]));
    return largest;
}

/* The median of the coefficients' variation, which is where the wave is. */
static size_t find_centre(const System *system) {
    double total = 0, sum = 0;
    for (size_t point = 1; point < system->points; point++) total += distance(system, point - 1, point);
    if (total == 0) return system->points / 2;
    size_t centre = 0;
    while (centre + 2 < system->points && sum < total / 2) {
        sum += distance(system, centre, centre + 1);
        centre++;
    }
    return centre;
}

/* The point that the variant takes as one end. */
static size_t inner_end(const System *system, int side) {
    size_t end = side == LEFT ? 0 : system->points - 1, point = end;
    double reach = END_SHARE * fabs(system->x[end] - system->x[system->centre]);
    for (;;) {
        size_t next = side == LEFT ? point + 1 : point - 1;
        if (next == system->centre || fabs(system->x[point] - system->x[end]) >= reach) return point;
        point = next;
    }
}

/* The points for one cell's interpolant, nearest first. It stops growing before it would amplify rounding. */
typedef struct {
    int count;
    size_t point[TABLE_TERMS];
    double t[TABLE_TERMS];
} Neighbours;

static Neighbours find_neighbours(const System *system, size_t cell) {
    const double *x = system->x;
    double middle = (x[cell] + x[cell + 1]) / 2, half = (x[cell + 1] - x[cell]) / 2;
    Neighbours near = {2, {cell, cell + 1}, {-1, 1}};
    size_t low = cell, high = cell + 1;
    double lowest = -1, highest = 1;
    while (near.count < TABLE_TERMS && (low > 0 || high + 1 < system->points)) {
        bool down = high + 1 == system->points || (low > 0 && -lowest <= highest + 1e-6);
        size_t point = down ? --low : ++high;
        double t = (x[point] - middle) / half, *outermost = down ? &lowest : &highest;
        if (fabs(t - *outermost) < 0.5) continue;
        near.point[near.count] = point;
        near.t[near.count++] = *outermost = t;
    }
    return near;
}

/* Newton's form for one entry, written out in powers of t. Returns the size of the last term in mid-cell. */
static double interpolate(const System *system, const Neighbours *near, size_t entry, bool variant,
                          double *powers) {
    double difference[TABLE_TERMS] = {0}, last = 1;
    int count = near->count;
    for (int i = 0; i < count; i++) difference[i] = sample(system, near->point[i])[entry];
    for (int order = 1; order < count; order++) {
        for (int i = count - 1; i >= order; i--)
            difference[i] = (difference[i] - difference[i - 1]) / (near->t[i] - near->t[i - order]);
        last *= near->t[order - 1];
    }
    memset(powers, 0, TABLE_TERMS * sizeof *powers);
    for (int order = count - 1 - (variant && count > 2); order >= 0; order--) {
        for (int power = TABLE_TERMS - 1; power > 0; power--)
            powers[power] = powers[power - 1] - near->t[order] * powers[power];
        powers[0] = difference[order] - near->t[order] * powers[0];
    }
    return fabs(last * difference[count - 1]);
}

evs_status system_table(const System *system, bool variant, Table *table, Fault *fault) {
    size_t ends[SIDES] = {0, system->points - 1};
    for (int side = 0; side < SIDES && variant; side++) ends[side] = inner_end(system, side);
    double centre = system->x[system->centre];
    TRY(table_create(table, system->n, system->entries, system->entry_count, system->x[ends[LEFT]] - centre,
                     fault));
    for (int side = 0; side < SIDES; side++)
        memcpy(table->limit + side * table->width, sample(system, ends[side]),
               system->entry_count * sizeof(double));
    for (size_t cell = ends[LEFT]; cell < ends[RIGHT]; cell++) {
        TRY(fault_poll(fault));
        double *coefficients, powers[TABLE_TERMS];
        TRY(table_add_cell(table, system->x[cell + 1] - centre, &coefficients, fault));
        Neighbours near = find_neighbours(system, cell);
        for (size_t entry = 0; entry < system->entry_count; entry++) {
            interpolate(system, &near, entry, variant, powers);
            for (int power = 0; power < TABLE_TERMS; power++)
                coefficients[(TABLE_TERMS - 1 - power) * table->width + entry] = powers[power];
        }
    }
    return EVS_OK;
}

/* Catches gross faults at once. The fine ones show when the two variants are compared. */
static evs_status assess(System *system, Fault *fault) {
    double variation = 0, powers[TABLE_TERMS];
    for (size_t point = 1; point < system->points; point++)
        variation = fmax(variation, distance(system, 0, point));
    if (variation == 0) return EVS_OK;
    for (int side = 0; side < SIDES; side++) {
        size_t end = side == LEFT ? 0 : system->points - 1, inner = inner_end(system, side);
        double change = distance(system, end, side == LEFT ? 1 : end - 1) / variation;
        for (size_t point = size_min(end, inner); point <= end + inner - size_min(end, inner); point++)
            change = fmax(change, distance(system, end, point) / variation);
        system->unsettled = fmax(system->unsettled, change);
        if (change > 1e-3)
            return FAIL(fault, EVS_BAD_INPUT,
                        "the coefficients have not settled at the %s end of the table (x = %g): they still "
                        "change by %.1e of their range there; extend the table",
                        side == LEFT ? "left" : "right", system->x[end], change);
    }
    double worst_x = 0;
    for (size_t cell = 0; cell + 1 < system->points; cell++) {
        Neighbours near = find_neighbours(system, cell);
        for (size_t entry = 0; entry < system->entry_count; entry++) {
            double error = interpolate(system, &near, entry, false, powers) / variation;
            if (error > system->roughness) worst_x = system->x[cell];
            system->roughness = fmax(system->roughness, error);
        }
    }
    if (system->roughness > 1e-2)
        return FAIL(fault, EVS_BAD_INPUT,
                    "the mesh is too coarse near x = %g: the interpolation error is about %.1e of the "
                    "coefficients' range; add points",
                    worst_x, system->roughness);
    return EVS_OK;
}

static evs_status check_shape(int n, int degree, size_t points, const double *x, Fault *fault) {
    if (n < 2 || n > MAX_ORDER)
        return FAIL(fault, EVS_BAD_INPUT, "the matrices are %d by %d: n must be from 2 to %d", n, n,
                    MAX_ORDER);
    if (degree < 1 || degree > MAX_DEGREE)
        return FAIL(fault, EVS_BAD_INPUT, "the degree in lambda is %d: it must be from 1 to %d", degree,
                    MAX_DEGREE);
    if (points < SYSTEM_MIN_POINTS || points > SYSTEM_MAX_POINTS)
        return FAIL(fault, EVS_BAD_INPUT, "the mesh has %zu points: it must have from %d to %d", points,
                    SYSTEM_MIN_POINTS, SYSTEM_MAX_POINTS);
    for (size_t point = 0; point < points; point++)
        if (!(fabs(x[point]) < 1e100) || (point && !(x[point] > x[point - 1])))
            return FAIL(fault, EVS_BAD_INPUT,
                        "mesh point %zu is %g: x must be finite and strictly increasing", point + 1,
                        x[point]);
    return EVS_OK;
}

static size_t input_index(const System *system, Entry entry, size_t point, size_t parts) {
    return (((entry.power * system->points + point) * system->n + entry.row) * system->n + entry.column) *
               parts +
           entry.imaginary;
}

/* Keeps the entries that are not 0 everywhere. */
static evs_status find_entries(System *system, const double *coefficients, size_t parts, Fault *fault) {
    size_t n = system->n, total = (system->degree + 1) * n * n * parts;
    bool has_lambda = false;
    NEW(system->entries, total, fault);
    for (size_t i = 0; i < total; i++) {
        Entry entry = {i / parts / n / n, i / parts / n % n, i / parts % n, i % parts};
        bool used = false;
        for (size_t point = 0; point < system->points; point++) {
            double value = coefficients[input_index(system, entry, point, parts)];
            if (!(fabs(value) < 1e100))
                return FAIL(fault, EVS_BAD_INPUT,
                            "row %d, column %d of A_%d is %g at x = %g: coefficients must be finite",
                            entry.row + 1, entry.column + 1, entry.power, value, system->x[point]);
            used |= value != 0;
        }
        if (used) system->entries[system->entry_count++] = entry;
        system->is_complex |= used && entry.imaginary;
        has_lambda |= used && entry.power;
    }
    return has_lambda ? EVS_OK
                      : FAIL(fault, EVS_BAD_INPUT,
                             "the system does not depend on lambda: every A_j with j above 0 is zero");
}

evs_status system_create(System *system, int n, int degree, size_t points, const double *x,
                         const double *coefficients, bool is_complex, Fault *fault) {
    TRY(check_shape(n, degree, points, x, fault));
    *system = (System){.n = n, .degree = degree, .points = points};
    NEW(system->x, points, fault);
    memcpy(system->x, x, points * sizeof *x);
    size_t parts = is_complex ? 2 : 1;
    TRY(find_entries(system, coefficients, parts, fault));
    NEW(system->samples, points * system->entry_count, fault);
    for (size_t point = 0; point < points; point++)
        for (size_t i = 0; i < system->entry_count; i++)
            system->samples[point * system->entry_count + i] =
                coefficients[input_index(system, system->entries[i], point, parts)];
    system->centre = find_centre(system);
    return assess(system, fault);
}
