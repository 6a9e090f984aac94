/* Fits a table cell by cell with Chebyshev polynomials, evaluates it, and says where its tails may be cut. */
#include "model/table.h"

#include "base/sorted.h"
#include "base/vectorised.h"
#include "numerics/balance.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

evs_status table_create(Table *table, int n, const Entry *entries, size_t count, double first_x,
                        Fault *fault) {
    *table = (Table){
        .n = n, .entry_count = count, .degree = 1, .width = (count + 7) / 8 * 8, .far.kind = FAR_GIVEN};
    NEW(table->entries, count, fault);
    NEW(table->limit, SIDES * table->width, fault);
    for (size_t i = 0; i < count; i++) {
        table->entries[i] = entries[i];
        table->is_complex |= entries[i].imaginary;
        if (entries[i].power > table->degree) table->degree = entries[i].power;
    }
    PUSH(table->x, first_x, fault);
    return EVS_OK;
}

void table_free(Table *table) {
    free(table->entries);
    free(table->limit);
    free(table->far_numbers);
    free(table->x.at);
    free(table->jumps.at);
    free(table->coefficients.at);
    for (int side = 0; side < SIDES; side++) free(table->ends[side].wall);
    *table = (Table){0};
}

double table_accuracy(double level_accuracy) {
    /* Cells are cheap, so the table takes a small share, down to rounding. */
    const double fraction = 0.05, rounding = 1e-15;
    return fmax(fraction * level_accuracy, rounding);
}

evs_status table_add_wall(Table *table, int side, int k, Fault *fault) {
    NEW(table->ends[side].wall, (size_t)2 * k * table->n, fault);
    return EVS_OK;
}

evs_status table_add_cell(Table *table, double to, double **coefficients, Fault *fault) {
    size_t size = TABLE_TERMS * table->width;
    RESERVE(table->coefficients, table->coefficients.count + size, fault);
    PUSH(table->x, to, fault);
    *coefficients = memset(table->coefficients.at + table->coefficients.count, 0, size * sizeof(double));
    table->coefficients.count += size;
    return EVS_OK;
}

/* A cell may be halved this often, and once more for each factor of 25 in the accuracy. So the limit moves
 * with the level, and comparing levels shows what it costs. */
enum { LEAST_FIT_DEPTH = 5 };
/* The error of an entry as its function computes it, relative to its size. In a stiff row, a small entry may
 * be a difference of terms as large as the row's largest, and then has their rounding. */
static const double ENTRY_NOISE = 1e-13, ROW_NOISE = 2e-15;

typedef struct {
    EntryFunction function;
    const void *data;
    double accuracy;
    double *values, *series; /* room for one cell, each [TABLE_TERMS][width] */
} Fit;

/* Constant once made. */
static struct {
    double points[TABLE_TERMS];
    double
        analysis[TABLE_TERMS * TABLE_TERMS]; /* from values at the points to the coefficients of each T_j */
    double
        powers[TABLE_TERMS * TABLE_TERMS]; /* from those to the coefficients of each power, highest first */
} chebyshev;
static pthread_once_t chebyshev_made = PTHREAD_ONCE_INIT;

static void make_chebyshev(void) {
    double monomials[TABLE_TERMS][TABLE_TERMS] = {{1}, {0, 1}};
    for (int j = 0; j < TABLE_TERMS; j++)
        for (int i = 0; i < TABLE_TERMS; i++) {
            double angle = M_PI * (i + 0.5) / TABLE_TERMS;
            if (j > 1) monomials[j][i] = (i ? 2 * monomials[j - 1][i - 1] : 0) - monomials[j - 2][i];
            chebyshev.points[i] = cos(angle);
            chebyshev.analysis[j * TABLE_TERMS + i] = (j ? 2.0 : 1.0) / TABLE_TERMS * cos(j * angle);
            chebyshev.powers[(TABLE_TERMS - 1 - i) * TABLE_TERMS + j] = monomials[j][i];
        }
}

/* `from` and `to` are [TABLE_TERMS][width]. */
VECTORISED static void transform(const double *matrix, size_t width, const double *restrict from,
                                 double *restrict to) {
    for (size_t row = 0; row < TABLE_TERMS; row++)
        for (size_t entry = 0; entry < width; entry++) {
            double sum = 0;
            for (size_t i = 0; i < TABLE_TERMS; i++)
                sum += matrix[row * TABLE_TERMS + i] * from[i * width + entry];
            to[row * width + entry] = sum;
        }
}

static evs_status fit_cell(Table *table, const Fit *fit, double to, int depth, Fault *fault) {
    double from = table->x.at[table->x.count - 1], middle = (from + to) / 2, half = (to - from) / 2;
    double *values = fit->values, *series = fit->series;
    size_t width = table->width;
    memset(values, 0, TABLE_TERMS * width * sizeof *values);
    for (size_t point = 0; point < TABLE_TERMS; point++)
        fit->function(fit->data, middle + half * chebyshev.points[point], values + point * width);
    transform(chebyshev.analysis, width, values, series);
    double largest[MAX_SLOW_ORDER] = {0};
    for (size_t i = 0; i < size_min(table->entry_count, width); i++)
        largest[table->entries[i].row] = fmax(largest[table->entries[i].row], fabs(series[i]));
    bool resolved = true;
    for (size_t i = 0; i < size_min(table->entry_count, width); i++) {
        /* The term before the last counts a tenth, in case the last is small by symmetry. */
        double tail = fabs(series[(TABLE_TERMS - 1) * width + i]) +
                      0.1 * fabs(series[(TABLE_TERMS - 2) * width + i]),
               size = fabs(series[i]) * half;
        resolved &= tail * half <= fit->accuracy * (1 + size) + ENTRY_NOISE * size +
                                       ROW_NOISE * largest[table->entries[i].row] * half;
    }
    if (!resolved && depth < LEAST_FIT_DEPTH - log(fit->accuracy) / log(25)) {
        TRY(fit_cell(table, fit, middle, depth + 1, fault));
        return fit_cell(table, fit, to, depth + 1, fault);
    }
    double *coefficients;
    TRY(table_add_cell(table, to, &coefficients, fault));
    transform(chebyshev.powers, width, series, coefficients);
    return EVS_OK;
}

evs_status table_fit(Table *table, double to, EntryFunction function, const void *data, double accuracy,
                     Fault *fault) {
    pthread_once(&chebyshev_made, make_chebyshev);
    size_t size = TABLE_TERMS * table->width;
    SCOPED double *room = NULL;
    NEW(room, 2 * size, fault);
    return fit_cell(table, &(Fit){function, data, accuracy, room, room + size}, to, 0, fault);
}

Piece table_piece(const Table *table, double x) {
    const double *breaks = table->x.at;
    size_t cells = table->x.count - 1;
    double low = breaks[0], high = breaks[cells];
    /* From a jump itself, the way goes on toward 0. */
    for (const double *jump = table->jumps.at; jump < table->jumps.at + table->jumps.count; jump++)
        if (x < 0 ? *jump <= x : *jump < x)
            low = *jump;
        else
            high = fmin(high, *jump);
    size_t first = sorted_cell(breaks, cells, low),
           end = high < breaks[cells] ? sorted_cell(breaks, cells, high) : cells;
    return (Piece){first, end - first, fmax(x < 0 ? -high : low, 0)};
}

const double *table_locate(const Table *table, const Piece *piece, double x, double *t) {
    const double *breaks = table->x.at;
    size_t first = piece ? piece->first_cell : 0;
    size_t cell = first + sorted_cell(breaks + first, piece ? piece->cells : table->x.count - 1, x);
    *t = 2 * (x - breaks[cell]) / (breaks[cell + 1] - breaks[cell]) - 1;
    return table->coefficients.at + cell * TABLE_TERMS * table->width;
}

void table_at(const Table *table, const Piece *piece, double x, double *values) {
    double t;
    const double *coefficients = table_locate(table, piece, x, &t);
    for (size_t first = 0; first < table->width; first += 8) {
        double sum[8] = {0};
        for (int term = 0; term < TABLE_TERMS; term++)
            for (int i = 0; i < 8; i++) sum[i] = sum[i] * t + coefficients[term * table->width + first + i];
        memcpy(values + first, sum, sizeof sum);
    }
}

void table_matrices(const Table *table, const double *values, double complex *matrices) {
    int n = table->n;
    for (int i = 0; i < (table->degree + 1) * n * n; i++) matrices[i] = 0;
    for (size_t i = 0; i < table->entry_count; i++) {
        Entry entry = table->entries[i];
        matrices[(entry.power * n + entry.row) * n + entry.column] +=
            entry.imaginary ? I * values[i] : values[i];
    }
}

void table_matrix(const Table *table, const double *values, double complex lambda, double complex *matrix) {
    double complex powers[MAX_DEGREE + 1] = {1};
    for (int power = 1; power <= MAX_DEGREE; power++) powers[power] = powers[power - 1] * lambda;
    for (int i = 0; i < table->n * table->n; i++) matrix[i] = 0;
    for (size_t i = 0; i < table->entry_count; i++) {
        Entry entry = table->entries[i];
        matrix[entry.row * table->n + entry.column] +=
            (entry.imaginary ? I : 1) * values[i] * powers[entry.power];
    }
}

void entry_weights(const Entry *entries, size_t count, const double *scale, double radius, double *weights) {
    for (size_t i = 0; i < count; i++)
        weights[i] = pow(radius, entries[i].power) * scale[entries[i].column] / scale[entries[i].row];
}

void table_weights(const Table *table, const double *scale, double radius, double *weights) {
    entry_weights(table->entries, table->entry_count, scale, radius, weights);
}

void table_limit(const Table *table, int side, const double *scale, double complex *matrices) {
    double values[TABLE_MAX_WIDTH];
    table_weights(table, scale, 1, values);
    for (size_t i = 0; i < table->entry_count; i++) values[i] *= table->limit[side * table->width + i];
    table_matrices(table, values, matrices);
}

void table_balance(const Table *table, double radius, double *scale) {
    /* One-way couplings are brought down until they act this many times over the table's length. */
    const double least_action = 10;
    size_t cells = table->x.count - 1;
    double sizes[MAX_ORDER * MAX_ORDER] = {0};
    for (size_t i = 0; i < table->entry_count; i++) {
        Entry entry = table->entries[i];
        double integral = 0;
        /* A cell's last coefficient is the value in its middle. */
        for (size_t cell = 0; cell < cells; cell++)
            integral += fabs(table->coefficients.at[((cell + 1) * TABLE_TERMS - 1) * table->width + i]) *
                        (table->x.at[cell + 1] - table->x.at[cell]);
        sizes[entry.row * table->n + entry.column] += fmin(integral * pow(radius, entry.power), 1e200);
    }
    balance(table->n, sizes, least_action, scale);
    for (int i = 0; i < table->copies; i++) scale[table->n - table->copies + i] = scale[i];
}

double table_cut(const Table *table, int side, const double *weights, double overlap, double accuracy) {
    enum { PARTS = 4 }; /* of a cell, each judged by its middle */
    double values[TABLE_MAX_WIDTH], integral = 0;
    const double *limit = table->limit + side * table->width;
    size_t last = table->x.count - 1;
    double x = table->x.at[side == LEFT ? 0 : last];
    if (table->ends[side].wall || (side == LEFT && (table->run_in > 0 || table->tail_start > 0))) return x;
    for (size_t node = 1; node <= last && x != 0; node++) {
        double next = table->x.at[side == LEFT ? node : last - node], width = (next - x) / PARTS;
        for (int part = 0; part < PARTS; part++) {
            double deviation = 0;
            table_at(table, NULL, x + (part + 0.5) * width, values);
            for (size_t i = 0; i < size_min(table->entry_count, table->width); i++) {
                double own = weights[i] * fabs(values[i] - limit[i]);
                deviation = own > deviation ? own : deviation;
            }
            if (deviation > 0) integral += deviation * fabs(width) * exp(overlap * fabs(x + part * width));
            if (integral > accuracy) return x + part * width;
        }
        x = next;
    }
    return x;
}

double table_reach(const Table *table, double x) {
    enum { CELLS = 12 }; /* as many as a Runge-Kutta step has stages */
    size_t cells = table->x.count - 1, cell = sorted_cell(table->x.at, cells, x);
    if (x < 0) return fmin(table->x.at[size_min(cell + CELLS, cells)], 0) - x;
    return x - fmax(table->x.at[cell - size_min(cell, CELLS)], 0);
}
