/* An eigenvalue problem W' = sum_j lambda^j A_j(x) W, as piecewise polynomials of the entries that are not 0.
 * Every model becomes one, and nothing downstream knows where it came from. */
#pragma once
#include "base/memory.h"
#include "propagator/propagation.h"

#include <complex.h>

enum { MAX_CHART = 4, TABLE_MAX_WIDTH = 2 * (MAX_DEGREE + 1) * MAX_ORDER * MAX_ORDER };

typedef struct {
    unsigned char power, row, column, imaginary;
} Entry;

/* Where the frame of one side starts: from the far field's modes, or at a wall. */
typedef struct {
    /* The rows of the modes' frame that the far-field routine makes the identity. Not for FAR_GIVEN. */
    int chart[MAX_CHART];
    /* If not null, the side ends at a wall or a shock. The frame there is a + lambda b, stored as
     * [a, b][column][row]. */
    double complex *wall;
} End;

typedef struct {
    int n, degree;
    int copies; /* so many of the last variables are in the units of the first ones */
    bool is_complex;
    size_t entry_count, width; /* the width is the count, rounded up for SIMD */
    Entry *entries;
    Numbers x;            /* the breaks; the frames are matched at x = 0 */
    Numbers jumps;        /* the breaks at which the entries are not smooth, ascending */
    double origin;        /* the user's x at the table's x = 0 */
    Numbers coefficients; /* [cell][term, highest first][width], in a variable that spans [-1, 1] */
    double *limit;        /* [side][width] */
    FarField far;
    double *far_numbers; /* far.numbers of them */
    End ends[SIDES];
    /* On the left, the one wanted mode stays nearly constant while the others may turn very fast. The table
     * must then be real and linear in lambda, with a far field in closed form. */
    bool has_slow_mode;
    double branch_height; /* of a branch point of the far field on the imaginary axis itself, or 0 */
    /* The table was cut short, so over this length the far field's error must be damped, not resolved. */
    double run_in;
    double implicit_beyond; /* further than this from 0, the others may grow, and only implicit steps keep
                                   them down */
    /* If not 0, the slow mode's first entry is 1 at this distance, and its growth further out is left out of
     * D. The table must then take implicit steps throughout. */
    double tail_start;
} Table;

/* Cells between two jumps, on the way from some x to 0. A step stays within one piece. */
typedef struct {
    size_t first_cell, cells;
    double stop; /* the distance from 0 at which it ends */
} Piece;

typedef void (*EntryFunction)(const void *data, double x, double *values);

evs_status table_create(Table *table, int n, const Entry *entries, size_t count, double first_x,
                        Fault *fault);
void table_free(Table *table);
/* The fraction of a level's accuracy that fitting a table may use. */
double table_accuracy(double level_accuracy);
/* Gives one side a zeroed wall for k columns. */
evs_status table_add_wall(Table *table, int side, int k, Fault *fault);
/* Adds one cell that ends at `to`, and gives its zeroed coefficients. */
evs_status table_add_cell(Table *table, double to, double **coefficients, Fault *fault);
/* Extends the table to `to` with cells on which the integral of the error is about `accuracy`. */
evs_status table_fit(Table *table, double to, EntryFunction function, const void *data, double accuracy,
                     Fault *fault);
Piece table_piece(const Table *table, double x);
/* The coefficients of the cell that holds x, and the place in it. A null piece is the whole table. */
const double *table_locate(const Table *table, const Piece *piece, double x, double *t);
void table_at(const Table *table, const Piece *piece, double x, double *values);
/* What each entry is multiplied by when the variables are measured in `scale` and lambda in `radius`. */
void entry_weights(const Entry *entries, size_t count, const double *scale, double radius, double *weights);
void table_weights(const Table *table, const double *scale, double radius, double *weights);
/* The `scale` in which the entries are alike in size for |lambda| near `radius`. */
void table_balance(const Table *table, double radius, double *scale);
/* Dense matrices [degree + 1][n][n] from one set of entries. */
void table_matrices(const Table *table, const double *values, double complex *matrices);
/* G itself, by rows. */
void table_matrix(const Table *table, const double *values, double complex lambda, double complex *matrix);
/* The matrices at one end, with the variables measured in `scale`. */
void table_limit(const Table *table, int side, const double *scale, double complex *matrices);
/* Where to start on one side: beyond it the weighted entries differ from their limit by `accuracy`,
 * integrated, and counted exp(overlap |x|) times where the modes overlap. */
double table_cut(const Table *table, int side, const double *weights, double overlap, double accuracy);
/* The longest step from x toward 0 that cannot pass over a feature unseen. */
double table_reach(const Table *table, double x);
