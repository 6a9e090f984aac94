/* What a user's samples leave open. Each data error is a change of the table, a few times larger than the
 * table's error of that kind is likely to be. An answer's error includes how far each of them moves it. */
#pragma once
#include "model/model.h"
#include "model/sampled/stencil.h"

typedef enum {
    DATA_ERROR_INTERPOLATION, /* toward an interpolant of higher degree */
    DATA_ERROR_ENDS,          /* toward a table that is a little shorter */
    /* Kinks, jumps, noise and features too narrow for the mesh mislead every interpolant alike. Their size is
     * known and their sign is not, so it is tried in three patterns, which cannot all cancel. */
    DATA_ERROR_ROUGH,
    DATA_ERROR_ROUGH_BY_ENTRY,
    DATA_ERROR_ROUGH_BY_SIDE,
    DATA_ERROR_KINDS
} DataErrorKind;

typedef struct {
    DataError data_errors[DATA_ERROR_KINDS];
    double *roughness;       /* [point][entry]: how far the table may be off there */
    double *entry_signs;     /* for DATA_ERROR_ROUGH_BY_ENTRY */
    size_t inner_end[SIDES]; /* where the shorter table ends */
    bool lacks_last_point;   /* as one period, the samples seem to stop one cell short */
} Assessment;

/* Refuses gross faults at once. The fine ones show when a data error moves an answer. */
evs_status assess_samples(const Samples *samples, Assessment *assessment, Fault *fault);
void assessment_free(Assessment *assessment);
/* What a perturbation (see AccuracyLevel) adds to one entry's polynomial `powers` on a cell. */
void assessment_vary_cell(const Samples *samples, const Assessment *assessment, int perturbation, size_t cell,
                          const NewtonForm *form, size_t entry, const double differences[RICHER_POINTS],
                          double powers[TABLE_TERMS]);
/* The entries at one end, for a perturbation. */
void assessment_limit(const Samples *samples, const Assessment *assessment, int perturbation, int side,
                      double *values);
