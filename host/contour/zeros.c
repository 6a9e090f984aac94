/* The search for zeros: count them on the region's boundary, estimate them from the moments, draw small discs
 * around the estimates, and cut the region in two wherever that fails. */
#include "contour/zeros.h"

#include "contour/hankel.h"
#include "contour/reading.h"

enum {
    SPLIT_ATTEMPTS = 4, /* as many as region_split has places to cut */
    MAX_ROUNDS = 400,   /* enough halvings to go from any region to rounding */
    MAX_ZEROS = 100000,
    MAX_DOUBTS = 8,
    /* A part may take this many panels, and so many times its parent's. More means that it has met noise. */
    PART_PANELS = 1000,
    PARENT_PANEL_RATIO = 8,
    /* The whole search may take this many panels, with more for each zero and for each panel of the region's
     * boundary. Sound searches stay below a tenth of it. */
    BASE_BUDGET = 12000,
    BUDGET_PER_ZERO = 600,
    BUDGET_PER_PANEL = 100
};
/* A disc around an estimate is at most this fraction of the distance to the next estimate, of the distance to
 * the cell's edge, and of the cell's size. The last sets how fast discs close in on a zero. */
static const double DISC_APART = 0.2, DISC_INSIDE = 0.9, DISC_SHRINK = 0.08;
/* An estimate is taken for real if it is this near the axis, as a fraction of the distance to the next. */
static const double ON_AXIS = 0.1;
/* The smallest disc that rounding leaves round, relative to its distance from 0. */
static const double SMALLEST_DISC = 1e-13;
/* The zeros of a cell that is no disc count as a cluster if they lie within this fraction of its size. */
static const double COMPACT = 0.25;

/* A part whose boundary is measured. It is replaced by small discs about its estimated zeros, or by slices
 * where they crowd, if their counts add up to its own. Otherwise it is replaced by its two halves. */
typedef struct {
    Loop loop;
    int winding;
    int attempt; /* 0 for the discs or the slices, then one for each way to split */
    bool has_discs;
    int doubts;  /* generations in a row whose moments showed something though they counted nothing */
    double best; /* the error of the estimate that this disc was drawn around, or 0 if it is no such disc */
    /* The last tight cluster around it whose moments were those of zeros alone, if its multiplicity is not 0.
     * If rounding noise stops the search further in, this is the answer. */
    Zero refuge;
    size_t first_child, children;
} Cell;

typedef LIST(Cell) Cells;

void search_free(Search *search) {
    free(search->zeros.at);
    free(search->mesh.at);
}

static bool moments_vanish(const Search *search, const Loop *loop) {
    for (int p = 1; p < HANKEL; p++)
        if (cabs(from_point(contour_moment(&loop->contour, p))) > p * loop_noise(search, loop)) return false;
    return true;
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
        bool on_axis = part->mirror && fabs(cimag(z)) < ON_AXIS * apart;
        if (part->mirror && !on_axis && cimag(z) < 0) continue;
        if (on_axis) z = creal(z);
        double radius = fmin(fmin(DISC_APART * apart, DISC_INSIDE * region_depth(&part->region, z)),
                             DISC_SHRINK * cell->loop.contour.scale);
        if (!(radius > SMALLEST_DISC * cabs(z))) return 0;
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
                                     HANKEL * loop_noise(search, &cell->loop), search->cluster / 2);
    cell->first_child = children->count;
    cell->children = 0;
    if (cell->best > 0 && estimates.explained) {
        Zero zero = cell->refuge = loop_centroid(search, &cell->loop, cell->winding);
        bool stalled = cell->winding == 1 && zero.error > cell->best / 2;
        if (zero.error <= fmax(search->target, cell->winding > 1 ? search->cluster : 0) || stalled) {
            PUSH(search->zeros, zero, fault);
            return EVS_OK;
        }
    }
    if (cell->winding > 1 && estimates.explained && !cell->refuge.multiplicity) {
        Zero all = loop_centroid(search, &cell->loop, cell->winding);
        if (all.error < COMPACT * cell->loop.contour.scale) cell->refuge = all;
    }
    Part parts[HANKEL];
    if (cell->attempt == 0) cell->children = draw_discs(cell, &estimates, parts);
    cell->has_discs = cell->children;
    if (cell->attempt == 0 && !cell->children && !cell->refuge.multiplicity)
        cell->children =
            region_zoom(&cell->loop.part, estimates.z, estimates.count, cell->winding, HANKEL, parts);
    if (cell->attempt == 0 && !cell->children) cell->attempt = 1;
    if (cell->attempt > 0) {
        double crowd = 0;
        for (int i = 0; i < estimates.count; i++)
            crowd = fmax(crowd, cabs(estimates.z[i] - from_point(cell->loop.part.region.centre)));
        region_split(&cell->loop.part, cell->attempt - 1,
                     fmax(crowd, crowd > 0 ? 1e-2 * cell->loop.contour.scale : 0), parts);
        cell->children = 2;
    }
    size_t limit = (cell->refuge.multiplicity ? SMALL_LOOP_PANELS : PART_PANELS) +
                   PARENT_PANEL_RATIO * cell->loop.panels_used;
    for (size_t i = 0; i < cell->children; i++)
        TRY(loops_add(children, searches, index, parts[i], limit, fault));
    return EVS_OK;
}

/* The cell cannot be searched further. Within a cluster that is rounding, and the cluster is the answer. */
static evs_status give_up(Search *search, const Cell *cell, const Loop *culprit, Fault *fault) {
    if (cell->refuge.multiplicity)
        PUSH(search->zeros, cell->refuge, fault);
    else
        loop_report(search, culprit, false);
    return EVS_OK;
}

/* Whether another cell has already fallen back on this one's cluster. */
static bool is_settled(const Search *search, const Cell *cell) {
    for (size_t i = 0; i < search->zeros.count && cell->refuge.multiplicity; i++)
        if (search->zeros.at[i].z == cell->refuge.z &&
            search->zeros.at[i].multiplicity == cell->refuge.multiplicity)
            return true;
    return false;
}

/* Keeps a measured part for the next round if there is anything in it. */
static evs_status admit(Search *search, Cell cell, Cells *next, Fault *fault) {
    if (cell.winding == 0 && moments_vanish(search, &cell.loop)) return EVS_OK;
    cell.doubts = cell.winding ? 0 : cell.doubts + 1;
    if (cell.winding < 0 || cell.doubts > MAX_DOUBTS) return give_up(search, &cell, &cell.loop, fault);
    PUSH(*next, cell, fault);
    return EVS_OK;
}

static evs_status review(Search *search, Cell cell, const Loop *children, Cells *next, Fault *fault) {
    int winding[HANKEL], total = 0;
    const Loop *failed = NULL;
    for (size_t i = 0; i < cell.children; i++) {
        search->budget -= (long)children[i].panels_used;
        if (!loop_winding(&children[i], &winding[i])) failed = &children[i];
        if (children[i].trouble == PANEL_NOT_FINITE && cell.refuge.multiplicity < 2) {
            loop_report(search, &children[i], false);
            return EVS_OK;
        }
        total += winding[i] * (children[i].part.twin && !cell.loop.part.twin ? 2 : 1);
    }
    if (failed || total != cell.winding) {
        if (++cell.attempt > SPLIT_ATTEMPTS)
            return give_up(search, &cell, failed ? failed : &cell.loop, fault);
        PUSH(*next, cell, fault);
        return EVS_OK;
    }
    double best = cell.best > 0 && cell.winding == 1 ? loop_centroid(search, &cell.loop, 1).error : INFINITY;
    for (size_t i = 0; i < cell.children; i++)
        TRY(admit(search,
                  (Cell){.loop = children[i],
                         .winding = winding[i],
                         .doubts = cell.doubts,
                         .best = cell.has_discs ? best : 0,
                         .refuge = cell.refuge},
                  next, fault));
    return EVS_OK;
}

static evs_status count_regions(Search *searches, size_t count, Sampler sampler, Cells *cells, Fault *fault) {
    SCOPED Loops loops = {0};
    for (size_t i = 0; i < count; i++) {
        if (searches[i].outcome.status) continue;
        TRY(loops_add(&loops, searches, i, search_whole_region(&searches[i]), REGION_PANELS, fault));
        searches[i].mesh.count = 0;
        loops.at[loops.count - 1].mesh = &searches[i].mesh;
    }
    TRY(quadrature_run(loops.at, loops.count, sampler, fault));
    for (size_t i = 0; i < loops.count; i++) {
        Search *search = &searches[loops.at[i].contour.function];
        search->zeros.count = 0;
        search->clearance = loops.at[i].shortest / PANEL_NODES;
        search->closest = loops.at[i].where;
        if (!loop_winding(&loops.at[i], &search->count))
            loop_report(search, &loops.at[i], true);
        else if (search->count > MAX_ZEROS)
            search->outcome.status =
                FAIL(&search->outcome.fault, EVS_UNRESOLVED, "the region holds %d zeros, and the limit is %d",
                     search->count, MAX_ZEROS);
        else if (!search->count_only || search->count <= 0)
            TRY(admit(search, (Cell){.loop = loops.at[i], .winding = search->count}, cells, fault));
        search->budget = BASE_BUDGET + BUDGET_PER_ZERO * (long)search->count +
                         BUDGET_PER_PANEL * (long)loops.at[i].panels_used;
    }
    return EVS_OK;
}

/* A cluster that was taken whole replaces whatever else was found in it. The count proves the outcome. */
static void absorb_into_clusters(Search *search) {
    Zeros *zeros = &search->zeros;
    for (const Zero *cluster = zeros->at; cluster < zeros->at + zeros->count; cluster++)
        for (Zero *other = zeros->at; other < zeros->at + zeros->count && cluster->multiplicity; other++)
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

static evs_status stop_early(Search *search, const Cell *cell, Fault *fault) {
    Loop exhausted = cell->loop;
    exhausted.where = exhausted.contour.centre;
    exhausted.panel_limit = 0;
    return give_up(search, cell, &exhausted, fault);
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
            cell->children = 0;
            if (search->outcome.status || is_settled(search, cell)) continue;
            if (round < MAX_ROUNDS && search->budget > 0)
                TRY(propose(searches, cell, &children, fault));
            else
                TRY(stop_early(search, cell, fault));
        }
        TRY(quadrature_run(children.at, children.count, sampler, fault));
        for (Cell *cell = current.at; cell < current.at + current.count; cell++) {
            Search *search = &searches[cell->loop.contour.function];
            if (!search->outcome.status && cell->children && children.at)
                TRY(review(search, *cell, children.at + cell->first_child, &cells, fault));
        }
    }
    for (size_t i = 0; i < count; i++)
        if (!searches[i].outcome.status && !searches[i].count_only) absorb_into_clusters(&searches[i]);
    return EVS_OK;
}
