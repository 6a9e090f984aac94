/* What the paper reads off a neutral curve: a fit to each side of it, and the viscous delay. */
#include "model/gas/detonation.h"

#include <lapacke.h>
#include <string.h>

/* The paper's fits leave out the last fifth before the nose, where neither form applies. */
static const double FITTED_FRACTION = 0.8;
/* A fit is constant + linear x, with a term in log x on the upper side. */
enum { MOST_TERMS = 3, LAPACK_WORK = 512 };

static double number(const json_t *row, const char *name) {
    return json_number_value(json_object_get(row, name));
}

static bool has_text(const json_t *row, const char *name, const char *text) {
    const char *own = json_string_value(json_object_get(row, name));
    return own && !strcmp(own, text);
}

/* Least squares over the rows of one side with x up to `limit`. Too few of them give no fit. */
static evs_status add_fit(const Key keys[MAX_AXES], bool lower, double limit, Record *record, json_t *fits,
                          Fault *fault) {
    const json_t *rows = json_object_get(record->root, "rows");
    const char *side = lower ? "lower" : "upper";
    lapack_int terms = lower ? 2 : MOST_TERMS, count = 0, stride = (lapack_int)json_array_size(rows);
    SCOPED double *matrix = NULL;
    NEW(matrix, (MOST_TERMS + 1) * json_array_size(rows), fault);
    double *values = matrix + MOST_TERMS * json_array_size(rows), work[LAPACK_WORK], rms = 0;
    for (lapack_int i = 0; i < stride; i++) {
        const json_t *row = json_array_get(rows, i);
        double x = number(row, params_name(keys[0]));
        if (!has_text(row, "side", side) || x > limit || (!lower && x <= 0)) continue;
        matrix[count] = 1;
        matrix[stride + count] = x;
        matrix[2 * stride + count] = lower ? 0 : log(x);
        values[count++] = number(row, params_name(keys[1]));
    }
    if (count <= terms || LAPACKE_dgels_work(LAPACK_COL_MAJOR, 'N', count, terms, 1, matrix, stride, values,
                                             stride, work, LAPACK_WORK))
        return EVS_OK;
    for (int i = terms; i < count; i++) rms = hypot(rms, values[i] / sqrt(count));
    record_put(record, fits, side,
               json_pack("{s:o, s:o, s:o, s:o, s:i, s:o}", "constant", record_real(values[0]), "linear",
                         record_real(values[1]), "log", record_real(lower ? 0 : values[2]), "rms",
                         record_real(rms), "points", count, "limit", record_real(limit)));
    return EVS_OK;
}

evs_status detonation_summarise_boundary(const Key keys[MAX_AXES], double onset, double fit_limit,
                                         Record *record, Fault *fault) {
    const json_t *nose = json_array_get(json_object_get(record->root, "noses"), 0),
                 *varied = json_array_get(json_object_get(record->root, "vary"), 0),
                 *rows = json_object_get(record->root, "rows");
    if (isnan(fit_limit))
        fit_limit = nose && params_is_diffusive(keys[0])
                        ? FITTED_FRACTION * number(nose, params_name(keys[0]))
                        : number(varied, "to");
    json_t *fits = record_put(record, record->root, "fits", json_object());
    TRY(add_fit(keys, true, fit_limit, record, fits, fault));
    TRY(add_fit(keys, false, fit_limit, record, fits, fault));
    record_put(record, record->root, "znd_neutral", record_real(onset));
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        double delay = number(row, params_name(keys[1])) / onset - 1;
        if (has_text(row, "side", "lower") && isfinite(delay))
            record_put(record, row, "delay", json_real(delay));
    }
    return EVS_OK;
}
