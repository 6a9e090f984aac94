#include "contour/zeros.h"

#include "contour/hankel.h"

enum {
    SPLIT_ATTEMPTS = 4,
    MAX_ROUNDS = 400,
    MAX_ZEROS = 100000,
    MAX_DOUBTS = 8,
    NOISE_PANELS = 1000,
    MAX_PANELS = 100000
};

/* A part whose boundary is measured. It is replaced by small discs about its estimated zeros if their counts
 * add up to its own, and otherwise by its two halves. */
typedef struct {
    Loop loop;
    int winding;
    int attempt; /* 0 for the discs, then one for each way to split */
    int doubts;  /* generations in a row whose moments showed something though they counted nothing */
    double best; /* the error of the estimate that this disc was drawn around, or 0 if it is no such disc */
    /* The cluster of the last such disc around it, if its multiplicity is not 0. If rounding noise stops the
     * search further in, this is the answer. */
    Zero refuge;
    size_t first_child, children;
} Cell;

typedef LIST(Cell) Cells;
typedef LIST(Loop) Loops;

static evs_status add_loop(Loops *loops, const Search *searches, size_t index, Part part, size_t panel_limit,
                           Fault *fault) {
    Loop loop = {
        .part = part, .contour = region_contour(&part.region, part.mirror), .panel_limit = panel_limit};
    loop.contour.function = index;
    /* A contour that is hardly larger than the wanted error may be rough. */
    loop.contour.resolution =
        fmax(searches[index].resolution, 1e-2 * searches[index].target / loop.contour.scale);

    PUSH(*loops, loop, fault);
    return EVS_OK;
}

static Part whole_region(const Search *search) {
    return (Part){search->region, search->real && region_is_symmetric(&search->region), false};
}

static double moment_noise(const Search *search, const Loop *loop) {
    const Contour *contour = &loop->contour;
    return 10 * contour->noise + search->noise + 1e-14 * cabs(from_point(contour->centre)) / contour->scale;
}

static bool wind(const Loop *loop, int *winding) {
    double complex turns = from_point(contour_moment(&loop->contour, 0));
    *winding = fabs(creal(turns)) < 1e9 ? (int)lround(creal(turns)) : 0;
    return !loop->trouble && cabs(turns - *winding) < 1e-2;
}

static void report_trouble(Search *search, const Loop *loop, bool outer) {
    Point at = loop->where;
    Fault *fault = &search->outcome.fault;
    search->outcome.status = EVS_UNRESOLVED;
    if (loop->trouble == PANEL_NOT_FINITE)
        fault_write(fault, "the function is NaN or infinite near %.9g%+.9gi", at.re, at.im);
    else if (loop->panels_used > loop->panel_limit)
        fault_write(fault, "the function is too noisy, or turns too fast, to be resolved near %.9g%+.9gi",
                    at.re, at.im);
    else if (loop->trouble && outer)
        fault_write(fault,
                    "a zero, a pole or a branch cut lies on the contour near %.9g%+.9gi; move the contour",
                    at.re, at.im);
    else if (loop->trouble)
        fault_write(fault, "the function is not analytic near %.9g%+.9gi: a branch cut crosses the region",
                    at.re, at.im);
    else
        fault_write(fault,
                    "the function is not analytic around %.9g%+.9gi: its moments are not those of zeros "
                    "alone, as with a pole or a branch cut",
                    loop->contour.centre.re, loop->contour.centre.im);
}

static bool moments_vanish(const Search *search, const Loop *loop) {
    for (int p = 1; p < HANKEL; p++)
        if (cabs(from_point(contour_moment(&loop->contour, p))) > p * moment_noise(search, loop))
            return false;
    return true;
}

/* The centroid of a disc's zeros. Fujiwara's bound on the central moments says how far several can lie from
 * it. */
static Zero centroid(const Search *search, const Loop *loop, int winding) {
    const Contour *contour = &loop->contour;
    double complex moment[MOMENTS], mean = from_point(contour_moment(contour, 1)) / winding;
    for (int p = 0; p < MOMENTS; p++) moment[p] = from_point(contour_moment(contour, p));
    for (int pass = 1; pass < MOMENTS; pass++)
        for (int p = MOMENTS - 1; p >= pass; p--) moment[p] -= mean * moment[p - 1];
    double noise = moment_noise(search, loop), spread = winding < MOMENTS ? noise : INFINITY;
    for (int p = 2; p <= winding && p < MOMENTS; p++)
        spread = fmax(spread, 2 * pow(cabs(moment[p]) + noise * p * pow(1 + cabs(mean), p), 1.0 / p));
    return (Zero){from_point(contour->centre) + contour->scale * mean, winding,
                  contour->scale * fmin(spread, 1 + cabs(mean)), loop->part.twin,
                  contour->scale * contour->scale * moment[2] / winding};
}

static double nearest_other(const Estimates *estimates, int index) {
    double nearest = INFINITY;
    for (int other = 0; other < estimates->count; other++)
        if (other != index) nearest = fmin(nearest, cabs(estimates->z[other] - estimates->z[index]));
    return nearest;
}

/* Disjoint discs inside the cell. Returns how many, or 0 if the estimates do not allow them. */
static int draw_discs(const Cell *cell, const Estimates *estimates, Part *discs) {
    const Part *part = &cell->loop.part;
    int count = 0;
    for (int i = 0; i < estimates->count && estimates->whole; i++) {
        double complex z = estimates->z[i];
        double apart = nearest_other(estimates, i);
        bool on_axis = part->mirror && fabs(cimag(z)) < 0.1 * apart;
        if (part->mirror && !on_axis && cimag(z) < 0) continue;
        if (on_axis) z = creal(z);
        double radius =
            fmin(fmin(0.2 * apart, 0.9 * region_depth(&part->region, z)), 0.08 * cell->loop.contour.scale);
        if (!(radius > 1e-13 * cabs(z))) return 0;
        discs[count++] = (Part){region_disc(z, radius), on_axis, part->twin || (part->mirror && !on_axis)};
    }
    return count;
}

/* Either records the cell's zero, or queues the children to try next. */
static evs_status propose(Search *searches, Cell *cell, Loops *children, Fault *fault) {
    size_t index = cell->loop.contour.function;
    Search *search = &searches[index];
    Estimates estimates = {0};
    if (cell->winding)
        estimates = hankel_estimates(&cell->loop.contour, cell->winding,
                                     HANKEL * moment_noise(search, &cell->loop), search->cluster / 2);
    cell->first_child = children->count;
    cell->children = 0;
    if (cell->best > 0 && estimates.explained) {
        Zero zero = cell->refuge = centroid(search, &cell->loop, cell->winding);
        bool stalled = cell->winding == 1 && zero.error > cell->best / 2;
        if (zero.error <= fmax(search->target, cell->winding > 1 ? search->cluster : 0) || stalled) {
            PUSH(search->zeros, zero, fault);
            return EVS_OK;
        }
    }
    Part parts[HANKEL];
    if (cell->attempt == 0) cell->children = draw_discs(cell, &estimates, parts);
    if (cell->attempt == 0 && !cell->children) cell->attempt = 1;
    if (cell->attempt > 0) {
        double crowd = 0;
        for (int i = 0; i < estimates.count; i++)
            crowd = fmax(crowd, cabs(estimates.z[i] - from_point(cell->loop.part.region.centre)));
        region_split(&cell->loop.part, cell->attempt - 1,
                     fmax(crowd, crowd > 0 ? 1e-2 * cell->loop.contour.scale : 0), parts);
        cell->children = 2;
    }
    /* A part that needs far more panels than the whole did has met the rounding noise of f. */
    size_t limit = NOISE_PANELS + 8 * cell->loop.panels_used;
    for (size_t i = 0; i < cell->children; i++)
        TRY(add_loop(children, searches, index, parts[i], limit, fault));
    return EVS_OK;
}

/* Keeps a measured part for the next round if there is anything in it. */
static evs_status admit(Search *search, Cell cell, Cells *next, Fault *fault) {
    if (cell.winding == 0 && moments_vanish(search, &cell.loop)) return EVS_OK;
    cell.doubts = cell.winding ? 0 : cell.doubts + 1;
    if (cell.winding < 0 || cell.doubts > MAX_DOUBTS)
        report_trouble(search, &cell.loop, false);
    else
        PUSH(*next, cell, fault);
    return EVS_OK;
}

static evs_status review(Search *search, Cell cell, const Loop *children, Cells *next, Fault *fault) {
    int winding[HANKEL], total = 0;
    const Loop *failed = NULL;
    for (size_t i = 0; i < cell.children; i++) {
        if (!wind(&children[i], &winding[i])) failed = &children[i];
        if (children[i].trouble == PANEL_NOT_FINITE) {
            report_trouble(search, &children[i], false);
            return EVS_OK;
        }
        total += winding[i] * (children[i].part.twin && !cell.loop.part.twin ? 2 : 1);
    }
    if (failed || total != cell.winding) {
        if (++cell.attempt <= SPLIT_ATTEMPTS)
            PUSH(*next, cell, fault);
        else if (cell.refuge.multiplicity && failed && failed->panels_used > failed->panel_limit)
            PUSH(search->zeros, cell.refuge, fault);
        else
            report_trouble(search, failed ? failed : &cell.loop, false);
        return EVS_OK;
    }
    double best = cell.best > 0 && cell.winding == 1 ? centroid(search, &cell.loop, 1).error : INFINITY;
    for (size_t i = 0; i < cell.children; i++)
        TRY(admit(search,
                  (Cell){.loop = children[i],
                         .winding = winding[i],
                         .doubts = cell.doubts,
                         .best = cell.attempt ? 0 : best,
                         .refuge = cell.refuge},
                  next, fault));
    return EVS_OK;
}

static evs_status count_regions(Search *searches, size_t count, Sampler sampler, Cells *cells, Fault *fault) {
    SCOPED Loops loops = {0};
    for (size_t i = 0; i < count; i++)
        if (!searches[i].outcome.status)
            TRY(add_loop(&loops, searches, i, whole_region(&searches[i]), MAX_PANELS, fault));
    TRY(quadrature_run(loops.at, loops.count, sampler, fault));
    for (size_t i = 0; i < loops.count; i++) {
        Search *search = &searches[loops.at[i].contour.function];
        search->zeros.count = 0;
        search->clearance = loops.at[i].shortest / 16;
        search->closest = loops.at[i].where;
        if (!wind(&loops.at[i], &search->count))
            report_trouble(search, &loops.at[i], true);
        else if (search->count > MAX_ZEROS)
            search->outcome.status =
                FAIL(&search->outcome.fault, EVS_UNRESOLVED, "the region holds %d zeros, and the limit is %d",
                     search->count, MAX_ZEROS);
        else
            TRY(admit(search, (Cell){.loop = loops.at[i], .winding = search->count}, cells, fault));
    }
    return EVS_OK;
}

/* A cluster that was taken whole replaces whatever else was found in it. The count proves the outcome. */
static void absorb_into_clusters(Search *search) {
    Zeros *zeros = &search->zeros;
    for (const Zero *cluster = zeros->at; cluster < zeros->at + zeros->count; cluster++)
        for (Zero *other = zeros->at; other < zeros->at + zeros->count && cluster->multiplicity > 1; other++)
            if (other != cluster && other->multiplicity <= cluster->multiplicity &&
                cabs(other->z - cluster->z) <= cluster->error)
                other->multiplicity = 0;
    size_t kept = 0;
    int total = 0;
    for (size_t i = 0; i < zeros->count; i++) {
        total += zeros->at[i].multiplicity * (zeros->at[i].twin ? 2 : 1);
        if (zeros->at[i].multiplicity) zeros->at[kept++] = zeros->at[i];
    }
    zeros->count = kept;
    if (total != search->count)
        search->outcome.status = FAIL(
            &search->outcome.fault, EVS_UNRESOLVED,
            "the contour counts %d zeros and %d were found: the function is too noisy", search->count, total);
}

evs_status zeros_find(Search *searches, size_t count, Sampler sampler, Fault *fault) {
    SCOPED Cells cells = {0};
    TRY(count_regions(searches, count, sampler, &cells, fault));
    for (int round = 0; cells.count; round++) {
        SCOPED Cells current = cells;
        SCOPED Loops children = {0};
        cells = (Cells){0};
        for (Cell *cell = current.at; cell < current.at + current.count; cell++) {
            Search *search = &searches[cell->loop.contour.function];
            if (round == MAX_ROUNDS) report_trouble(search, &cell->loop, false);
            if (!search->outcome.status) TRY(propose(searches, cell, &children, fault));
        }
        TRY(quadrature_run(children.at, children.count, sampler, fault));
        for (Cell *cell = current.at; cell < current.at + current.count; cell++) {
            Search *search = &searches[cell->loop.contour.function];
            if (!search->outcome.status && cell->children && children.at)
                TRY(review(search, *cell, children.at + cell->first_child, &cells, fault));
        }
    }
    for (size_t i = 0; i < count; i++)
        if (!searches[i].outcome.status) absorb_into_clusters(&searches[i]);
    return EVS_OK;
}

static Part confirming_disc(const Search *search, const Zero *zero) {
    double radius = fmin(0.9 * region_depth(&search->region, zero->z),
                         1e-4 * region_contour(&search->region, false).scale);
    for (const Zero *other = search->zeros.at; other < search->zeros.at + search->zeros.count; other++) {
        if (other != zero) radius = fmin(radius, 0.02 * cabs(other->z - zero->z));
        if (other->twin) radius = fmin(radius, 0.02 * cabs(conj(other->z) - zero->z));
    }
    if (zero->multiplicity > 1) radius = fmin(radius, 1e3 * fmax(zero->error, search->target));
    return (Part){region_disc(zero->z, fmax(radius, 1e-14 * cabs(zero->z) + 1e-100)),
                  search->real && cimag(zero->z) == 0, false};
}

static void confirm_search(Search *search, const Loop *loops) {
    Fault *fault = &search->outcome.fault;
    int winding;
    if (!wind(&loops[0], &winding)) {
        report_trouble(search, &loops[0], true);
    } else if (winding != search->count) {
        search->outcome.status =
            FAIL(fault, EVS_UNRESOLVED,
                 "two resolutions count %d and %d zeros: one lies too near the contour at %.6g%+.6gi",
                 winding, search->count, search->closest.re, search->closest.im);
    }
    for (size_t i = 0; i < search->zeros.count && !search->outcome.status; i++) {
        Zero *zero = &search->zeros.at[i];
        if (wind(&loops[1 + i], &winding) && winding == zero->multiplicity) {
            Zero again = centroid(search, &loops[1 + i], winding);
            zero->error += again.error + 2 * cabs(again.z - zero->z);
        } else {
            search->outcome.status =
                FAIL(fault, EVS_UNRESOLVED, "two resolutions disagree on the zero near %.6g%+.6gi",
                     creal(zero->z), cimag(zero->z));
        }
    }
}

evs_status zeros_confirm(Search *searches, size_t count, Sampler sampler, Fault *fault) {
    SCOPED Loops loops = {0};
    for (size_t i = 0; i < count; i++) {
        if (searches[i].outcome.status) continue;
        TRY(add_loop(&loops, searches, i, whole_region(&searches[i]), MAX_PANELS, fault));
        loops.at[loops.count - 1].contour.resolution = 1e-3; /* enough to count */
        for (size_t j = 0; j < searches[i].zeros.count; j++)
            TRY(add_loop(&loops, searches, i, confirming_disc(&searches[i], &searches[i].zeros.at[j]),
                         NOISE_PANELS, fault));
    }
    TRY(quadrature_run(loops.at, loops.count, sampler, fault));
    for (size_t first = 0; first < loops.count;) {
        Search *search = &searches[loops.at[first].contour.function];
        confirm_search(search, loops.at + first);
        first += 1 + search->zeros.count;
    }
    return EVS_OK;
}

static int compare_zeros(const void *first, const void *second) {
    double complex a = ((const Zero *)first)->z, b = ((const Zero *)second)->z;
    double keys[3] = {fabs(cimag(a)) - fabs(cimag(b)), creal(a) - creal(b), cimag(b) - cimag(a)};
    for (int i = 0; i < 3; i++)
        if (keys[i] != 0) return keys[i] < 0 ? -1 : 1;
    return 0;
}

evs_status zeros_complete(Zeros *zeros, Fault *fault) {
    for (size_t i = 0; i < zeros->count; i++) {
        Zero zero = zeros->at[i];
        if (!zero.twin) continue;
        zeros->at[i].twin = false;
        PUSH(*zeros, ((Zero){conj(zero.z), zero.multiplicity, zero.error, false, conj(zero.variance)}),
             fault);
    }
    if (zeros->count) qsort(zeros->at, zeros->count, sizeof(Zero), compare_zeros);
    return EVS_OK;
}
