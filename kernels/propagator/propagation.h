/* A propagation makes the explicit steps of one side of a plan. This is what the host hands to it, on the CPU
 * or the GPU, and what it gets back. construct.h does the work. */
#pragma once
#include "../plan.h"
#include "tableau.h"

enum {
    TABLE_TERMS = 10,  /* of the polynomial in a table's cell */
    SERIES_TERMS = 24, /* the most powers of lambda in a step */
    PROBES = 8,
    /* Rows are padded to this many numbers, which any instruction set's chunks fill exactly. */
    ROW_PADDING = 24
};

/* A part of the side, as distances from x = 0. The table is smooth in its cells. */
typedef struct {
    double from, to;
    int first_cell, cells;
} Stretch;

/* One entry of -h G at work: where the number that it multiplies lies in a series, and where it lies itself
 * among a stage's values. */
typedef struct {
    int source, value;
} Term;

/* A series is a matrix polynomial in lambda, stored as [row][power, lowest first][column]. A complex one has
 * its imaginary rows below. Before each row lie `lead` zeros, so multiplying by lambda is reading further
 * left.
 */
typedef struct {
    int lead, pitch; /* a row starts at lead + row * pitch */
} SeriesLayout;

/* Where the arrays lie in a propagation's work space. */
typedef struct {
    int stride;                 /* from one power to the next: n, or n + 1 if that aligns the powers */
    SeriesLayout substep, step; /* of the series that span one substep, and a whole step */
    int value_count;            /* at each stage: the entries, their negatives, and the shift */
    int slopes, substep_series, step_series, values, largest, magnitudes, powers, frames, gains, growths,
        errors, size;
} WorkLayout;

/* The series of a substep: the stages' inputs by turns, the identity, and the three results. */
enum { SLOT_IDENTITY = 2, SLOT_SOLUTION, RESULTS = 3, SUBSTEP_SLOTS = SLOT_SOLUTION + RESULTS };
/* The stages' slopes lie as [block of a row][row][stage][place], so that one pointer reaches all that a sum
 * needs. The last stage's is not kept, and its room holds the identity. */
enum { SLOPE_BLOCK = STAGES * ROW_PADDING, IDENTITY_SLOPE = (STAGES - 1) * ROW_PADDING };

/* The frames: the probes' own by turns, and then a substep's two error estimates applied to them. */
enum { FRAME_ERRORS = 2, FRAME_SLOTS = 4 };
/* The magnitudes of terms: the step's by turns, and then the substep's. */
enum { SUBSTEP_MAGNITUDES = 2, MAGNITUDE_SLOTS };

/* More substeps than this would take over ten seconds. */
enum { MAX_ATTEMPTS = 1500000 };
typedef enum { PROPAGATION_UNFINISHED, PROPAGATION_DONE, PROPAGATION_STALLED } PropagationStatus;

/* All zero at the start. */
typedef struct {
    int status;        /* a PropagationStatus */
    int attempts;      /* substeps so far, failed ones included */
    int stretch, cell; /* that it has reached */
    int written;       /* numbers of output from the last call */
    int substep_terms; /* that the next substep is computed with */
    int terms;         /* of the present step's series */
    int turn;          /* which of two buffers holds that series, and the probes' frames */
    double distance;
    double substep, ceiling; /* the length to try next, and a limit on it */
    /* The middle of the carried modes' growth rates. Subtracting it halves what the substeps must resolve. */
    double shift;
    double spanned, spread, weakest; /* of the present step; see Fit */
    double log_scale;                /* what has been divided out of the steps */
} PropagationState;

/* Each step is put out as its number of terms and its stretch, and then as in Plan.coefficients. */
enum { STEP_HEADING = 2 };

typedef struct {
    int n, k, is_complex, degree, side;
    int spans_only; /* as Plan.zeros_only */
    /* The error that a substep may make. It has halved after `halving` attempts. */
    double allowed_error, halving;
    double truncation;  /* the error that dropping a step's high terms may make */
    double most_spread; /* how far a step's matrix may outgrow the weakest mode that it carries */
    Point probes[PROBES];

    int cells, width, stretch_count, term_count;
    const double *breaks, *table, *weights; /* as in Table and PlanBuilder */
    const Stretch *stretches;
    const Term *terms;
    int first_term[2 * MAX_ORDER + 1]; /* of each row */

    WorkLayout layout;
    double *work;
    /* A call returns when it may lack room for more output, or has made so many attempts. */
    double *output;
    int room, attempts_per_call;
    PropagationState state;
} Propagation;

#define propagate_rows(propagation) (((propagation)->is_complex ? 2 : 1) * (propagation)->n)
#define propagation_step_size(propagation, terms)                                                            \
    (STEP_HEADING + (terms)*propagate_rows(propagation) * (propagation)->n)
