/* Measures the data errors about a user's samples, names their causes, and builds the tables' perturbations.
 */
#include "model/sampled/data_errors.h"

#include <stdio.h>
#include <string.h>

/* The fraction of each side over which the coefficients must have settled. */
static const double END_FRACTION = 0.06;
/* How much each data error is exaggerated. The richer interpolant removes at least a quarter of the error
 * until the roughness takes over. A tail that has just settled changes over END_FRACTION by a fifth of what
 * is still to come. And the misfit of a kink or a jump, integrated, is about the worst error that it can
 * cause on an even mesh, and half of that on an uneven one. */
static const double INTERPOLATION_FACTOR = 4, END_FACTOR = 6, ROUGH_FACTOR = 6;
/* Gross faults, as fractions of the coefficients' range. */
static const double UNSETTLED = 1e-3, TOO_COARSE = 1e-2;
/* A break is recognised if the samples on each side of it fit this much better than those across it. A smooth
 * feature of two or three cells' width does less well. */
static const double BREAK_CONTRAST = 0.004;
/* The misfit of noise hardly falls as the degree rises, and that of a coarse mesh does, until the mesh is so
 * coarse that it is no longer small. */
static const double NOISE_RATIO = 0.6, LARGEST_NOISE = 1e-3;
enum { BREAK_REACH = MOST_NEIGHBOURS / 2 };

void assessment_free(Assessment *assessment) {
    free(assessment->roughness);
    free(assessment->entry_signs);
}

static double largest_weighted(const Samples *samples, const double *values) {
    double largest = 0;
    for (size_t i = 0; i < samples->entry_count; i++)
        largest = fmax(largest, samples->weights[i] * fabs(values[i]));
    return largest;
}

/* The richer interpolant less the table's. Where there are no more points, a poorer one must do. */
static void interpolation_change(const NewtonForm *form, const double differences[RICHER_POINTS],
                                 double change[TABLE_TERMS]) {
    int used = neighbours_interpolated(form->near);
    if (form->terms == RICHER_POINTS) {
        newton_form_sum(form, differences, used, RICHER_POINTS, change);
        return;
    }
    newton_form_sum(form, differences, used > 3 ? used - 2 : used - 1, used, change);
    for (int power = 0; power < TABLE_TERMS; power++) change[power] = -change[power];
}

/* The weighted misfit of `count` points in a row, or NaN if they leave the mesh or pass a mark. */
static double run_misfit(const Samples *samples, long first, int count, double *scratch) {
    if (first < 0 || (size_t)first + count > samples->points) return NAN;
    const double *x = samples->x + first;
    Neighbours run = {.count = count};
    for (int i = 0; i < count; i++) {
        if (i && x[i] == x[i - 1]) return NAN;
        run.point[i] = first + i;
        run.t[i] = (x[i] - x[0]) / (x[count - 1] - x[0]);
    }
    neighbours_misfit(samples, &run, count, scratch);
    return largest_weighted(samples, scratch);
}

/* Looks near a cell for one at which the samples are smooth on both sides but not across. */
static bool find_break(const Samples *samples, size_t near, size_t *found) {
    double scratch[TABLE_MAX_WIDTH], best = BREAK_CONTRAST;
    for (long cell = (long)near - BREAK_REACH; cell <= (long)near + BREAK_REACH; cell++)
        for (int count = 4; count <= RICHER_POINTS; count += 4) {
            /* Runs that end at the cell, two of them lest one fit by chance, against one that crosses it. */
            double left = (run_misfit(samples, cell + 1 - count, count, scratch) +
                           run_misfit(samples, cell - count, count, scratch)) /
                          run_misfit(samples, cell + 3 - count, count, scratch);
            double right = (run_misfit(samples, cell + 1, count, scratch) +
                            run_misfit(samples, cell + 2, count, scratch)) /
                           run_misfit(samples, cell - 1, count, scratch);
            double contrast = left + right;
            if (!(contrast < best)) continue;
            best = contrast;
            *found = cell;
        }
    return best < BREAK_CONTRAST;
}

/* The place where one kind of error is largest, and its integral. */
typedef struct {
    size_t cell;
    double largest, integral;
} Worst;

static void note_error(Worst *worst, size_t cell, double error, double width) {
    if (error > worst->largest) *worst = (Worst){cell, error, worst->integral};
    worst->integral += error * width;
}

static void name_mesh_fault(const Samples *samples, Worst worst, double range, bool noisy,
                            DataError *data_error) {
    const double *x = samples->x;
    size_t cell;
    if (find_break(samples, worst.cell, &cell))
        snprintf(data_error->cause, sizeof data_error->cause,
                 "the coefficients have a jump or a kink between x = %g and x = %g: mark it by giving its x "
                 "twice, with the values from the left and from the right",
                 x[cell], x[cell + 1]);
    else if (noisy)
        snprintf(
            data_error->cause, sizeof data_error->cause,
            "the samples are noisy, by about %.1e of the coefficients' range near x = %g: compute or write "
            "them more accurately",
            worst.largest / range, x[worst.cell]);
    else
        snprintf(data_error->cause, sizeof data_error->cause,
                 "the mesh is too coarse near x = %g, where interpolation is off by about %.1e of the "
                 "coefficients' range: add points, or give x twice where they are not smooth",
                 x[worst.cell], worst.largest / range);
}

typedef struct {
    Worst interpolation, rough;
    double last_term;             /* the largest of any cell's interpolant, in mid-cell */
    double rough_at_lower_degree; /* integrated */
} MeshErrors;

static void measure_cell(const Samples *samples, size_t cell, Assessment *assessment, MeshErrors *errors) {
    Neighbours near = neighbours_of(samples, cell);
    double values[TABLE_MAX_WIDTH], width = samples->x[cell + 1] - samples->x[cell];
    int last = neighbours_interpolated(&near) - 1;
    NewtonForm form;
    newton_form_make(&form, &near);
    for (size_t entry = 0; entry < samples->entry_count; entry++) {
        double differences[RICHER_POINTS], change[TABLE_TERMS];
        newton_form_differences(&form, samples, entry, differences);
        interpolation_change(&form, differences, change);
        values[entry] = fabs(change[0]) + fabs(change[1]) / 2;
        errors->last_term =
            fmax(errors->last_term, samples->weights[entry] * fabs(differences[last] * form.basis[last][0]));
    }
    note_error(&errors->interpolation, cell, largest_weighted(samples, values), width);
    double amplification = neighbours_amplification(&near);
    neighbours_misfit(samples, &near, neighbours_interpolated(&near), values);
    errors->rough_at_lower_degree += amplification * largest_weighted(samples, values) * width;
    neighbours_misfit(samples, &near, near.count, values);
    note_error(&errors->rough, cell, amplification * largest_weighted(samples, values), width);
    for (size_t i = 0; i < 2 * samples->entry_count; i++) {
        double *roughness = assessment->roughness + cell * samples->entry_count + i;
        *roughness = fmax(*roughness, amplification * values[i % samples->entry_count]);
    }
}

/* Alternates the sign among the entries that are rough at all. Returns how many those are. */
static int choose_entry_signs(const Samples *samples, Assessment *assessment) {
    int rough_entries = 0;
    for (size_t entry = 0; entry < samples->entry_count; entry++) {
        bool rough = false;
        for (size_t point = 0; point < samples->points && !rough; point++)
            rough = assessment->roughness[point * samples->entry_count + entry] > 0;
        assessment->entry_signs[entry] = rough_entries % 2 ? -1 : 1;
        rough_entries += rough;
    }
    return rough_entries;
}

static evs_status assess_mesh(const Samples *samples, double range, Assessment *assessment, Fault *fault) {
    MeshErrors errors = {0};
    for (size_t cell = 0; cell + 1 < samples->points; cell++)
        if (!samples_is_mark(samples, cell)) measure_cell(samples, cell, assessment, &errors);
    bool noisy = errors.rough.integral > NOISE_RATIO * errors.rough_at_lower_degree &&
                 errors.rough.largest < LARGEST_NOISE * range;
    DataError *interpolation = &assessment->data_errors[DATA_ERROR_INTERPOLATION],
              *rough = &assessment->data_errors[DATA_ERROR_ROUGH];
    name_mesh_fault(samples, errors.interpolation, range, noisy, interpolation);
    name_mesh_fault(samples, errors.rough, range, noisy, rough);
    interpolation->size = INTERPOLATION_FACTOR * errors.interpolation.integral;
    rough->size = ROUGH_FACTOR * errors.rough.integral;
    assessment->data_errors[DATA_ERROR_ROUGH_BY_SIDE] = *rough;
    if (choose_entry_signs(samples, assessment) > 1)
        assessment->data_errors[DATA_ERROR_ROUGH_BY_ENTRY] = *rough;
    if (errors.last_term <= TOO_COARSE * range) return EVS_OK;
    return FAIL(fault, EVS_BAD_INPUT, "%s", interpolation->cause);
}

static size_t outer_end(const Samples *samples, int side) {
    return side == LEFT ? 0 : samples->points - 1;
}

static size_t find_inner_end(const Samples *samples, int side) {
    size_t end = outer_end(samples, side), point = end;
    double reach = END_FRACTION * fabs(samples->x[end] - samples->x[samples->centre]);
    while (samples->infinite[side] && point != samples->centre) {
        size_t next = side == LEFT ? point + 1 : point - 1;
        if (samples->x[next] == samples->x[point] || fabs(samples->x[point] - samples->x[end]) >= reach)
            break;
        point = next;
    }
    return point;
}

static evs_status assess_ends(const Samples *samples, double range, Assessment *assessment, Fault *fault) {
    DataError *data_error = &assessment->data_errors[DATA_ERROR_ENDS];
    double worst = 0;
    for (int side = 0; side < SIDES; side++) {
        size_t end = outer_end(samples, side),
               inner = assessment->inner_end[side] = find_inner_end(samples, side);
        double change = 0;
        for (size_t point = size_min(end, inner); point <= end + inner - size_min(end, inner); point++)
            change = fmax(change, samples_distance(samples, end, point));
        data_error->size += END_FACTOR * change * fabs(samples->x[end] - samples->x[samples->centre]);
        if (change > worst)
            snprintf(
                data_error->cause, sizeof data_error->cause,
                "the coefficients have not settled at the %s end of the table (x = %g), where they still "
                "change by %.1e of their range: extend the table",
                side == LEFT ? "left" : "right", samples->x[end], change / range);
        worst = fmax(worst, change);
    }
    return worst > UNSETTLED * range ? FAIL(fault, EVS_BAD_INPUT, "%s", data_error->cause) : EVS_OK;
}

/* Whether the samples, carried on by one more cell, would come back to the first far better than the last
 * does.
 */
static bool lacks_last_point(const Samples *samples, double range) {
    enum { POINTS = 6 };
    const double contrast = 0.05, rounding = 1e-12, *x = samples->x;
    size_t last = samples->points - 1, first = samples->points - size_min(POINTS, samples->points);
    double beyond = 2 * x[last] - x[last - 1], miss = 0, gap = samples_distance(samples, 0, last);
    for (size_t entry = 0; entry < samples->entry_count; entry++) {
        double value = -samples_at(samples, 0)[entry];
        for (size_t i = first; i <= last; i++) {
            double term = samples_at(samples, i)[entry];
            for (size_t j = first; j <= last; j++) term *= j == i ? 1 : (beyond - x[j]) / (x[i] - x[j]);
            value += term;
        }
        miss = isfinite(value) ? fmax(miss, samples->weights[entry] * fabs(value)) : INFINITY;
    }
    return gap > rounding * range && miss < contrast * gap;
}

evs_status assess_samples(const Samples *samples, Assessment *assessment, Fault *fault) {
    NEW(assessment->roughness, samples->points * samples->entry_count, fault);
    NEW(assessment->entry_signs, samples->entry_count, fault);
    double range = 0;
    for (size_t point = 1; point < samples->points; point++)
        range = fmax(range, samples_distance(samples, 0, point));
    /* Coefficients that are constant but for rounding have no range to measure faults against. */
    range = fmax(range, 1e-9 * largest_weighted(samples, samples_at(samples, 0)));
    assessment->lacks_last_point = lacks_last_point(samples, range);
    TRY(assess_ends(samples, range, assessment, fault));
    return assess_mesh(samples, range, assessment, fault);
}

void assessment_vary_cell(const Samples *samples, const Assessment *assessment, int perturbation, size_t cell,
                          const NewtonForm *form, size_t entry, const double differences[RICHER_POINTS],
                          double powers[TABLE_TERMS]) {
    DataErrorKind kind = abs(perturbation) - 1;
    double sign = perturbation < 0 ? -1 : 1, change[TABLE_TERMS];
    if (kind == DATA_ERROR_INTERPOLATION) {
        interpolation_change(form, differences, change);
        for (int power = 0; power < TABLE_TERMS; power++)
            powers[power] += sign * INTERPOLATION_FACTOR * change[power];
    } else if (kind == DATA_ERROR_ENDS) {
        if (cell >= assessment->inner_end[LEFT] && cell < assessment->inner_end[RIGHT]) return;
        double inner =
            samples_at(samples, assessment->inner_end[cell < samples->centre ? LEFT : RIGHT])[entry];
        for (int power = 0; power < TABLE_TERMS; power++)
            powers[power] += sign * END_FACTOR * ((power ? 0 : inner) - powers[power]);
    } else {
        if (kind == DATA_ERROR_ROUGH_BY_ENTRY) sign *= assessment->entry_signs[entry];
        const double *roughness = assessment->roughness + cell * samples->entry_count + entry;
        double ends[2] = {roughness[0], roughness[samples->entry_count]};
        /* By side, the change passes through 0 at the centre, so that it stays continuous. */
        for (size_t end = 0; end < 2 && kind == DATA_ERROR_ROUGH_BY_SIDE; end++)
            ends[end] *= (cell + end > samples->centre) - (cell + end < samples->centre);
        powers[0] += sign * ROUGH_FACTOR * (ends[1] + ends[0]) / 2;
        powers[1] += sign * ROUGH_FACTOR * (ends[1] - ends[0]) / 2;
    }
}

void assessment_limit(const Samples *samples, const Assessment *assessment, int perturbation, int side,
                      double *values) {
    const double *outer = samples_at(samples, outer_end(samples, side)),
                 *inner = samples_at(samples, assessment->inner_end[side]);
    double factor = abs(perturbation) - 1 == DATA_ERROR_ENDS ? copysign(END_FACTOR, perturbation) : 0;
    for (size_t i = 0; i < samples->entry_count; i++) values[i] = outer[i] + factor * (inner[i] - outer[i]);
}
