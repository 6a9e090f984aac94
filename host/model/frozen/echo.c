/* Reflections are measured by determinants of the two groups' bases, which no constant change of variables
 * alters. They are carried along x as the Riccati equation carries them. */
#include "model/frozen/echo.h"

#include "numerics/schur.h"

/* Real parts sort the modes this fraction of |lambda| right of the axis. From there they are followed to it.
 */
static const double SORTING_LINE = 0.2;
enum { WALL_FRAMES = 3 };

static size_t matrices_size(const Frozen *frozen) {
    return (size_t)(frozen->table->degree + 1) * frozen->n * frozen->n;
}

static size_t frame_size(const Frozen *frozen) {
    return (size_t)frozen->k * frozen->n;
}

static Pencil pencil_of(const Frozen *frozen, int place) {
    return (Pencil){frozen->n, frozen->k, frozen->table->degree,
                    frozen->matrices + place * matrices_size(frozen)};
}

static const double complex *right_basis(const Frozen *frozen, int place) {
    return frozen->bases + 2 * frame_size(frozen) * place;
}

static const double complex *left_basis(const Frozen *frozen, int place) {
    return right_basis(frozen, place) + frame_size(frozen);
}

/* A periodic problem's walls only join its ends. */
static bool has_wall(const Frozen *frozen, int side) {
    return frozen->table->ends[side].wall && !frozen->table->copies;
}

void frozen_free(Frozen *frozen) {
    free(frozen->matrices);
    free(frozen->bases);
    free(frozen->frames);
}

evs_status frozen_create(Frozen *frozen, const Table *table, int k, double scale, double far, Fault *fault) {
    int n = table->n - table->copies;
    *frozen = (Frozen){table, .n = n};
    TRY(places_choose(table, scale, &frozen->places, fault));
    NEW(frozen->matrices, frozen->places.count * matrices_size(frozen), fault);
    NEW(frozen->bases, (size_t)frozen->places.count * 2 * n * n, fault);
    NEW(frozen->frames, (size_t)SIDES * WALL_FRAMES * n * n, fault);
    TRY(frozen_balance(frozen, far, fault));
    Pencil all = pencil_of(frozen, 0);
    frozen->k = k && !table->copies ? k : schur_split(&all, &(ModeChoice){0}, far, NULL, NULL).dimension;
    return EVS_OK;
}

static void balance_wall(Frozen *frozen, int side, const double *units, double radius) {
    size_t size = frame_size(frozen);
    double complex *frames = frozen->frames + WALL_FRAMES * size * side;
    for (size_t i = 0; i < 2 * size; i++) {
        /* The left wall's frame is adjoint. */
        double unit = units[i % frozen->n];
        frames[i] = frozen->table->ends[side].wall[i] * (side == LEFT ? unit : 1 / unit);
    }
    for (size_t i = 0; i < size; i++) frames[2 * size + i] = conj(frames[i] + radius * frames[size + i]);
}

evs_status frozen_balance(Frozen *frozen, double radius, Fault *fault) {
    const Table *table = frozen->table;
    int n = frozen->n;
    double units[MAX_ORDER];
    SCOPED double *values = NULL;
    NEW(values, table->width, fault);
    table_balance(table, radius, units);
    for (int place = 0; place < frozen->places.count; place++) {
        double complex *matrices = frozen->matrices + place * matrices_size(frozen);
        for (size_t i = 0; i < matrices_size(frozen); i++) matrices[i] = 0;
        table_at(table, NULL, frozen->places.x[place], values);
        for (size_t i = 0; i < table->entry_count; i++) {
            Entry entry = table->entries[i];
            matrices[(entry.power * n + entry.row) * n + entry.column] +=
                (entry.imaginary ? I : 1) * values[i] * units[entry.column] / units[entry.row];
        }
    }
    for (int side = 0; side < SIDES; side++)
        if (has_wall(frozen, side)) balance_wall(frozen, side, units, radius);
    return EVS_OK;
}

/* How the two groups lie at one place. */
typedef struct {
    double chosen, other; /* the real parts that face each other */
    double distance;      /* the least between the groups */
} Gap;

static bool split_place(Frozen *frozen, int place, double complex lambda, Gap *gap, Echo *echo) {
    Pencil pencil = pencil_of(frozen, place);
    ModeChoice choice = {frozen->k, .continued = true, .edge = SORTING_LINE * cabs(lambda)};
    Modes modes;
    double complex start = fmax(creal(lambda), 1.01 * choice.edge) + I * cimag(lambda);
    if (!modes_continue(&pencil, &choice, start, &modes) ||
        schur_split(&pencil, &choice, lambda, &modes, frozen->bases + 2 * frame_size(frozen) * place)
                .dimension != frozen->k)
        return false;
    modes_extremes(&pencil, &modes, &gap->chosen, &gap->other);
    gap->distance = INFINITY;
    echo->separation[place] = 0;
    for (int i = 0; i < frozen->k; i++)
        for (int j = frozen->k; j < frozen->n; j++) {
            gap->distance = fmin(gap->distance, cabs(modes.rates[j] - modes.rates[i]));
            echo->separation[place] += clog(modes.rates[j] - modes.rates[i]);
        }
    return true;
}

/* The sine of the angle between the splittings at two places. */
static double turn_between(const Frozen *frozen, int a, int b) {
    int n = frozen->n, k = frozen->k;
    return sqrt(cabs(1 - frame_overlap(n, k, left_basis(frozen, a), right_basis(frozen, b)) *
                             frame_overlap(n, k, left_basis(frozen, b), right_basis(frozen, a))));
}

static double frame_volume(const Frozen *frozen, const double complex *frame) {
    double complex conjugate[MAX_ORDER * MAX_ORDER];
    for (size_t i = 0; i < frame_size(frozen); i++) conjugate[i] = conj(frame[i]);
    return sqrt(cabs(frame_overlap(frozen->n, frozen->k, conjugate, frame)));
}

/* A bound on what a wall reflects: 1 over the cosine between its frame and the modes that meet it. */
static double wall_reflection(const Frozen *frozen, int side, double complex lambda, Echo *echo) {
    echo->walls[side] = 1;
    if (!has_wall(frozen, side)) return 0;
    int n = frozen->n, k = frozen->k, place = side == LEFT ? 0 : frozen->places.count - 1;
    size_t size = frame_size(frozen);
    const double complex *frames = frozen->frames + WALL_FRAMES * size * side,
                         *met = (side == LEFT ? right_basis : left_basis)(frozen, place),
                         *dual = (side == LEFT ? left_basis : right_basis)(frozen, place);
    double complex frame[MAX_ORDER * MAX_ORDER];
    for (size_t i = 0; i < size; i++) frame[i] = frames[i] + lambda * frames[size + i];
    double complex determinant = frame_overlap(n, k, frame, met);
    /* The second factor cancels the choice of basis. */
    echo->walls[side] = determinant * frame_overlap(n, k, dual, frames + 2 * size);
    return frame_volume(frozen, frame) * frame_volume(frozen, met) / cabs(determinant);
}

/* Once around a period, the least damped modes of the two groups keep this much. */
static double period_echo(const Places *places, const Gap *gaps) {
    double chosen = 0, other = 0;
    for (int i = 1; i < places->count; i++) {
        chosen += (places->x[i] - places->x[i - 1]) * (gaps[i].chosen + gaps[i - 1].chosen) / 2;
        other += (places->x[i] - places->x[i - 1]) * (gaps[i].other + gaps[i - 1].other) / 2;
    }
    return exp(chosen) + exp(-other);
}

void frozen_echo(Frozen *frozen, double complex lambda, Echo *echo) {
    const Places *places = &frozen->places;
    Gap gaps[MOST_PLACES] = {0};
    double turns[MOST_PLACES] = {0}, kept[MOST_PLACES] = {0}, from_left[MOST_PLACES] = {0}, widest_turn = 0;
    echo->strength = INFINITY;
    for (int i = 0; i < places->count; i++)
        if (!split_place(frozen, i, lambda, &gaps[i], echo)) return;
    from_left[0] = wall_reflection(frozen, LEFT, lambda, echo);
    for (int i = 1; i < places->count; i++) {
        /* A turn that is slow against the distance between the groups reflects little. */
        double slowness = fmax(1, places->width[i] * fmin(gaps[i].distance, gaps[i - 1].distance));
        double damping = (gaps[i].other - gaps[i].chosen + gaps[i - 1].other - gaps[i - 1].chosen) / 2;
        turns[i] = turn_between(frozen, i - 1, i) / slowness;
        /* Couplings that go one way at one place and back at another show only from afar. */
        widest_turn = fmax(widest_turn, turn_between(frozen, 0, i) / slowness / i);
        kept[i] = exp(-damping * (places->x[i] - places->x[i - 1]));
    }
    for (int i = 1; i < places->count; i++) {
        turns[i] = fmax(turns[i], widest_turn);
        from_left[i] = kept[i] * from_left[i - 1] + turns[i];
    }
    double from_right = wall_reflection(frozen, RIGHT, lambda, echo), strongest = 0;
    for (int i = places->count - 1; i >= 0; i--) {
        double product = from_left[i] * from_right;
        if (!(product <= strongest)) strongest = isnan(product) ? INFINITY : product;
        from_right = kept[i] * from_right + turns[i];
    }
    echo->strength = strongest + (frozen->table->copies ? period_echo(places, gaps) : 0);
}
