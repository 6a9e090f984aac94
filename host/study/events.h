/* What happens along the branches of a track: crossings, collisions and turning points. */
#pragma once
#include "study/track.h"

/* Keeps the samples in the order of travel. */
evs_status insert_sample(Branch *branch, Sample sample, Fault *fault);
/* Solves for where branch number `index` met its partner in the last step. */
evs_status find_collision(Family *family, Track *track, size_t index, Branch *partner, Fault *fault);
/* Looks over the branch's newest samples. */
evs_status find_events(Family *family, Track *track, size_t index, Fault *fault);
