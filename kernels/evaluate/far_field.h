/* The frames at infinity that have a closed form. A model names its routine in FarField.kind, and
 * docs/method/ derives them.
 *
 * Frames are stored by column. Each routine returns the sum of the growth rates of its frame, toward the
 * matching point, or NaN where the modes could not be followed. */
#pragma once
#include "far_inviscid.h"
#include "far_relaxing.h"
#include "far_transverse.h"
#include "far_viscous.h"

/* The largest frame of far_frame. A relaxing gas's is larger and needs work space, so it has its own calls.
 */
enum { FAR_FRAME_SIZE = 9 * 4 };

/* Returns the logarithm of the frame's radius at the end of the mesh. */
KERNEL cx far_frame(const Plan *plan, int side, cx lambda, cx *frame) {
    cx growth;
    if (plan->far.kind == FAR_INVISCID)
        growth = inviscid_frame(plan, side, lambda, frame);
    else if (plan->far.kind == FAR_TRANSVERSE)
        growth = transverse_frame(plan, side, lambda, frame);
    else
        growth = viscous_frame(plan, side, lambda, frame);
    return cx_times(growth, -plan->grown_length[side]);
}
