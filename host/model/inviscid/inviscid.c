/* The inviscid detonation as a model. Its table ends at the shock, where the jump conditions give the frame.
 */
#include "model/inviscid/inviscid.h"

#include "model/inviscid/characteristics.h"

#include <string.h>

/* The table reaches this many e-folds of z beyond where its entries seem to have settled. */
static const double SPARE_E_FOLDS = 8;
/* A sonic tail never settles. It is cut where c - 1, which bounds the error, is this fraction of the
 * accuracy,
 */
static const double SONIC_FRACTION = 0.2;
/* or where the transverse growth from there on is this many e-folds, which drowns any error in rounding. */
static const double FORGETTING = 25;
/* In the second case the table starts this many e-folds of z earlier, and the steps spend RUN_IN of them on
 * damping the error of the frames that no growth will drown. */
enum { HEAD_START = 4, RUN_IN = 3 };
/* Near CJ, D is continued this far left, in units of 1 / half_length, but only at heights of at least SECTOR
 * times that. Nearer the real axis it has poles, which at CJ merge into a cut. */
static const double SONIC_LEFT = 0.05, SECTOR = 4;
/* A wave is near CJ if its burnt sound speed is below 1 plus this. */
static const double NEARLY_SONIC = 0.1;
/* The excluded band about a branch point, as a fraction of its height. */
static const double BRANCH_GAP = 0.02;
/* The tail is still sonic while its unburnt heat is this fraction of the gap to the CJ limit. */
static const double SONIC_MARGIN = 0.3;
enum { SHOCK_HALVINGS = 4, LONGEST_TAIL = 80 };

/* How far left the modes that have changed sides overlap by half the profile's decay rate, at one place. */
static double overlap_limit(const Wave *wave, double z) {
    double lead = wave_znd_lead(wave, z);
    return -0.5 * wave_rate(wave, wave_znd_state(wave, z).e, NULL) * lead / (1 + lead);
}

static double branch_height(const Wave *wave, double z) {
    double lead = wave_znd_lead(wave, z);
    return wave->wavenumber * wave_znd_state(wave, z).tau * sqrt(lead * (lead + 2));
}

/* The growth of the acoustic mode at lambda = 0, in each e-fold of z. */
static double transverse_growth(const Wave *wave, double log_z) {
    double z = exp(log_z), lead = wave_znd_lead(wave, z);
    return branch_height(wave, z) * characteristic_shift(wave, log_z) * (1 + lead) / (2 + lead);
}

/* The e-folds of z after which a sonic tail is forgotten; else LONGEST_TAIL. Only growth behind the flame
 * counts, and each e-fold by its lesser end: in the induction zone it is huge, but confined to z near 1. */
static int forgetting_length(const Wave *wave) {
    int length = 1;
    for (double growth = 0; length < LONGEST_TAIL && growth < FORGETTING; length++)
        growth += fmin(transverse_growth(wave, -length), transverse_growth(wave, -length - 1));
    length += HEAD_START;
    /* Where the state has settled, the modes that do not grow are no longer fast enough to be damped. */
    bool still_sonic = wave->q * exp(-length) > SONIC_MARGIN * (wave_cj_heat(wave) - wave->q);
    return still_sonic && length < LONGEST_TAIL ? length : LONGEST_TAIL;
}

/* The e-folds of z after which the tail is at its limit, to this accuracy. */
static int settling_length(const Wave *wave, double accuracy) {
    double gap = wave_cj_heat(wave) - wave->q;
    /* Near the CJ limit the state reaches its end value only when z is small against the gap in q. */
    double length = gap > 0
                        ? SPARE_E_FOLDS + log1p(wave->q / gap) - log(table_accuracy(accuracy))
                        : fmax(-2 * log(SONIC_FRACTION * accuracy / wave_znd_lead(wave, 1)), SPARE_E_FOLDS);
    return (int)fmin(ceil(length), LONGEST_TAIL);
}

/* A forgotten tail is cut one e-fold later at each level, so that comparing levels shows the cut's error. But
 * the growth along it has no bound, so values of D, which must share their factor, share their cut. */
static int cut_length(const Wave *wave, AccuracyLevel precision) {
    return forgetting_length(wave) + (precision.for_values ? 1 : precision.level);
}

static evs_status add_ends(const Wave *wave, double end, Table *table, Fault *fault) {
    /* A tail that is cut while sonic has no limit, so the table's own end stands for it. */
    double log_z = wave_znd_lead(wave, 0) > 0 && table->run_in == 0 ? -INFINITY : end;
    characteristic_entries(wave, log_z, table->limit);
    table->far = detonation_far_field(wave, FAR_INVISCID);
    table->far.is_cut = table->run_in > 0;
    table->far.lead = wave_znd_lead(wave, exp(log_z));
    table->far.tau[LEFT] = wave_znd_state(wave, exp(log_z)).tau;
    table->far.rate = wave_rate(wave, wave_znd_state(wave, exp(log_z)).e, NULL);
    table->branch_height = branch_height(wave, exp(log_z));
    table->ends[LEFT].chart[0] = WAVE_FORWARD;
    characteristic_shock(wave, table->far.jump, table->far.ignition);
    TRY(table_add_wall(table, RIGHT, 1, fault));
    for (int i = 0; i < table->n; i++) {
        table->ends[RIGHT].wall[i] = table->far.ignition[i];
        table->ends[RIGHT].wall[table->n + i] = table->far.jump[i];
    }
    return EVS_OK;
}

static evs_status tabulate(Model *model, AccuracyLevel precision, Table *table, Fault *fault) {
    const Wave *wave = &((const Detonation *)model)->wave;
    double accuracy = table_accuracy(precision.accuracy);
    int settled = settling_length(wave, precision.accuracy), cut = cut_length(wave, precision);
    int cells = cut < settled ? cut : settled;
    TRY(table_create(table, wave->wavenumber > 0 ? WAVES : WAVE_SHEAR, CHARACTERISTIC_ENTRIES,
                     characteristic_entry_count(wave), -cells, fault));
    for (int cell = cells - 1; cell > 0; cell--)
        TRY(table_fit(table, -cell, characteristic_entries, wave, accuracy, fault));
    for (int halving = 1; halving <= SHOCK_HALVINGS; halving++)
        TRY(table_fit(table, halving < SHOCK_HALVINGS ? -ldexp(1, -halving) : 0, characteristic_entries, wave,
                      accuracy, fault));
    table->has_slow_mode = true;
    table->run_in = cells < settled ? RUN_IN : 0;
    table->implicit_beyond = INFINITY;
    for (int cell = cells;
         cell > 0 && model->left_limit < fmin(overlap_limit(wave, 0), overlap_limit(wave, exp(-cell)));
         cell--)
        table->implicit_beyond = cell - 1;
    return add_ends(wave, -cells, table, fault);
}

static evs_status add_profile(Model *model, AccuracyLevel precision, Record *record, Fault *fault) {
    (void)precision;
    (void)fault;
    json_t *rows = record_put(record, record->root, "rows", json_array());
    detonation_add_znd_rows(record, rows, &((const Detonation *)model)->wave);
    detonation_add_distances((const Detonation *)model, record, rows);
    return EVS_OK;
}

static evs_status outer_bound(Model *model, const Table *table, OuterBound *bound, Fault *fault) {
    (void)table;
    (void)fault;
    enum { STATES = 64 };
    const Wave *wave = &((const Detonation *)model)->wave;
    double runaway = 0;
    for (int i = 1; i <= STATES; i++) {
        double z = (double)i / STATES;
        runaway = fmax(runaway, wave_runaway_rate(wave, wave_znd_state(wave, z).e, z));
    }
    *bound = outer_bound_of_echo(model->time_scale, wave_glancing_height(wave), runaway);
    return EVS_OK;
}

static double removed_growth(const Model *model, double log_z) {
    return characteristic_shift(&((const Detonation *)model)->wave, log_z);
}

static evs_status make_physical(Model *model, AccuracyLevel precision, Shape *shape, Fault *fault) {
    const Wave *wave = &((const Detonation *)model)->wave;
    double x = 0, z_ahead = 1;
    (void)precision;
    (void)fault;
    for (size_t i = shape->points; i-- > 0;) {
        double complex *unknowns = shape->values + i * shape->stride, amplitudes[WAVES] = {0},
                       physical[WAVES];
        double z = exp(shape->x[i]);
        memcpy(amplitudes, unknowns, shape->stride * sizeof *unknowns);
        characteristic_physical(wave, shape->x[i], amplitudes, physical);
        /* In one dimension there is no v. */
        for (int from = 0, to = 0; from < WAVES; from++)
            if (from != 2 || wave->wavenumber > 0) unknowns[to++] = physical[from];
        shape->x[i] = x -= wave_znd_distance(wave, z, z_ahead);
        z_ahead = z;
    }
    detonation_finish_shape(wave, shape);
    return EVS_OK;
}

static void set_limits(const Wave *wave, Model *model) {
    double height = branch_height(wave, exp(-forgetting_length(wave))),
           far_left = -SONIC_LEFT / wave->half_length;
    model->left_limit = overlap_limit(wave, 0);
    model->excluded = (Band){(1 - BRANCH_GAP) * height, (1 + BRANCH_GAP) * height};
    if (wave_znd_lead(wave, 0) > NEARLY_SONIC || model->left_limit < far_left) {
        model->left_limit = detonation_limit_near_branch(model->left_limit, height, BRANCH_GAP);
        return;
    }
    model->excluded = (Band){0, height - SECTOR * far_left};
    model->excluded_beyond = wave->wavenumber > 0 ? 0 : model->left_limit;
    model->left_limit = far_left;
    model->has_sonic_tail = wave->wavenumber > 0;
}

evs_status inviscid_create(const WaveParams *params, const Wave *wave, Model **model, Fault *fault) {
    static const ModelOps OPS = {.tabulate = tabulate,
                                 .describe = detonation_describe,
                                 .outer_bound = outer_bound,
                                 .profile = add_profile,
                                 .flame_distance = detonation_flame_distance,
                                 .removed_growth = removed_growth,
                                 .physical = make_physical};
    Detonation *detonation;
    NEW(detonation, 1, fault);
    *detonation =
        (Detonation){{&OPS, .k = 1, .has_default_region = true, .zero_at_origin = wave->wavenumber == 0,
                      .time_scale = wave->half_length, .top_level = TOP_LEVEL},
                     *params,
                     *wave};
    *model = &detonation->model;
    set_limits(wave, *model);
    return EVS_OK;
}
