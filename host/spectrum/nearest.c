/* Boxes around the point grow until one holds a zero, and shrink where D does not reach. */
#include "spectrum/nearest.h"

/* The first box's half width, as a fraction of the point's size or the model's scale. */
static const double FIRST_FRACTION = 0.23;
static const double GROWTH = 2.9, SHRINKING = 0.37;
/* A box takes this fraction of the room left of the axis. One that must keep off it stays this far right, in
 * the model's scale. */
static const double ROOM_FRACTION = 0.9, OFF_AXIS = 1e-3;
enum { MAX_BOXES = 12, MAX_GROWTHS = 4 };

/* Returns whether the region holds a zero. */
static bool pick(const Spectrum *spectrum, double complex near, Zero *zero) {
    bool found = spectrum->problem->model->zero_at_origin && region_depth(&spectrum->region, 0) > 0;
    *zero = (Zero){.multiplicity = 1};
    for (const Zero *other = spectrum->zeros.at; other < spectrum->zeros.at + spectrum->zeros.count; other++)
        if (!found || cabs(other->z - near) < cabs(zero->z - near)) {
            *zero = *other;
            found = true;
        }
    return found;
}

static Region box_around(const Model *model, double complex near, double reach, double left) {
    Region box = region_box(fmax(creal(near) - reach, left), fmax(creal(near), left) + reach,
                            cimag(near) - reach, cimag(near) + reach);
    if (model_excludes(model, &box)) box.a0 = ROOM_FRACTION * model->excluded_beyond;
    return box;
}

evs_status spectrum_nearest(Spectrum *spectrum, double complex near, bool within_region, Zero *zero,
                            Fault *fault) {
    const Model *model = spectrum->problem->model;
    if (within_region) {
        TRY(spectrum_find(spectrum, fault));
        return pick(spectrum, near, zero) ? EVS_OK : FAIL(fault, EVS_UNRESOLVED, "the region holds no zero");
    }
    double scale = 1 / model->time_scale, reach = FIRST_FRACTION * fmax(cabs(near), scale), searched = 0;
    double left = ROOM_FRACTION * model->left_limit;
    bool found = false, shrunk = false;
    for (int box = 0, growths = 0; box < MAX_BOXES && growths <= MAX_GROWTHS; box++) {
        spectrum->region = box_around(model, near, reach, left);
        spectrum->level = 0;
        evs_status status = spectrum_find(spectrum, fault);
        if (status != EVS_UNRESOLVED) TRY(status);
        if (!status) {
            found = pick(spectrum, near, zero);
            /* A zero in a corner may not be the nearest. */
            if (found && (cabs(zero->z - near) <= reach || shrunk)) return EVS_OK;
            searched = reach;
            reach = found ? 1.01 * cabs(zero->z - near) : GROWTH * reach;
            growths += !found;
        } else if (spectrum->region.a0 < 0 && creal(near) > OFF_AXIS * scale) {
            left = OFF_AXIS * scale;
        } else {
            reach = searched + SHRINKING * (reach - searched);
            shrunk = true;
        }
    }
    if (searched == 0) return EVS_UNRESOLVED;
    return FAIL(fault, EVS_UNRESOLVED,
                "found no zero within %.3g of %g%+gi; take a point from roots, or give a region", searched,
                creal(near), cimag(near));
}
