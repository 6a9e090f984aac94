/* Polynomials through the samples around one cell, in a variable t that spans the cell from -1 to 1. */
#pragma once
#include "model/sampled/samples.h"

/* The table interpolates TABLE_TERMS points. Two more show that interpolant's error where the data are
 * smooth, and many more show what is not smooth. */
enum { RICHER_POINTS = TABLE_TERMS + 2, MOST_NEIGHBOURS = 21 };

/* Nearest first. They never lie beyond a mark. */
typedef struct {
    int count;
    size_t point[MOST_NEIGHBOURS];
    double t[MOST_NEIGHBOURS];
} Neighbours;

Neighbours neighbours_of(const Samples *samples, size_t cell);

/* How many of them the table interpolates. */
static inline int neighbours_interpolated(const Neighbours *near) {
    return near->count < TABLE_TERMS ? near->count : TABLE_TERMS;
}

/* Newton's form of the interpolants on a cell, as far as it is the same for every entry. An interpolant on
 * one more neighbour has one more term. */
typedef struct {
    const Neighbours *near;
    int terms;
    double inverse_gap[RICHER_POINTS][RICHER_POINTS]; /* [order][i]: 1 / (t[i + order] - t[i]) */
    /* In rising powers of t. Those beyond the table's are dropped, which within the cell is far below the
     * interpolant's own error. */
    double basis[RICHER_POINTS][TABLE_TERMS];
} NewtonForm;

void newton_form_make(NewtonForm *form, const Neighbours *near);
/* The coefficient of each term, for one entry. */
void newton_form_differences(const NewtonForm *form, const Samples *samples, size_t entry,
                             double differences[RICHER_POINTS]);
/* The sum of the terms from `first` to before `end`, in rising powers of t. */
void newton_form_sum(const NewtonForm *form, const double differences[RICHER_POINTS], int first, int end,
                     double powers[TABLE_TERMS]);

/* How much the table's interpolant can amplify errors of the samples, in mid-cell. */
double neighbours_amplification(const Neighbours *near);
/* For each entry, the least change of the first `count` samples that would put them on a polynomial with one
 * term fewer. Smooth data give almost 0, and noise, a kink or a jump a fixed fraction of their size. */
void neighbours_misfit(const Samples *samples, const Neighbours *near, int count, double *misfit);
