/* Extending a track's branches by the zeros at one more place. */
#pragma once
#include "continuation/track.h"

/* `search` is a SEARCH_WITH_MARGIN beyond the last place. `strain` is as for match_zeros; if it is above 1,
 * the step is a guess that must be cut off again. */
evs_status paths_extend(const Family *family, Track *track, const PointSearch *search, SampleKind kind,
                        double *strain, Fault *fault);
