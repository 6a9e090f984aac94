/* What a user's samples leave open. Each doubt is a change of the table, a few times larger than the table's
 * error of that kind is likely to be. An answer's error includes how far each of them moves it. */
#pragma once
#include "model/model.h"
#include "model/sampled/stencil.h"

typedef enum {
    DOUBT_INTERPOLATION, /* toward an interpolant of higher degree */
    DOUBT_ENDS,          /* toward a table that is a little shorter */
    /* Kinks, jumps, noise and features too narrow for the mesh mislead every interpolant alike. Their size is
     * known and their sign is not, so it is tried in three patterns, which cannot all cancel. */
    DOUBT_ROUGH,
    DOUBT_ROUGH_BY_ENTRY,
    DOUBT_ROUGH_BY_SIDE,
    DOUBT_KINDS
} DoubtKind;

typedef struct {
    Doubt doubts[DOUBT_KINDS];
    double *roughness;       /* [point][entry]: how far the table may be off there */
    double *entry_signs;     /* for DOUBT_ROUGH_BY_ENTRY */
    size_t inner_end[SIDES]; /* where the shorter table ends */
    bool lacks_last_point;   /* as one period, the samples seem to stop one cell short */
} Assessment;

/* Refuses gross faults at once. The fine ones show when a doubt moves an answer. */
evs_status assess_samples(const Samples *samples, Assessment *assessment, Fault *fault);
void assessment_free(Assessment *assessment);
/* What a variant (see AccuracyLevel) adds to one entry's polynomial `powers` on a cell. */
void assessment_vary_cell(const Samples *samples, const Assessment *assessment, int variant, size_t cell,
                          const Neighbours *near, size_t entry, double powers[TABLE_TERMS]);
/* The entries at one end, for a variant. */
void assessment_limit(const Samples *samples, const Assessment *assessment, int variant, int side,
                      double *values);
