/* What happens along the branches of a track: crossings, collisions and turning points. */
#pragma once
#include "continuation/track.h"

/* Solves for the events between the samples from `from` on. If one fails, the track is cut short before it.
 */
evs_status find_events(Family *family, Track *track, double from, Fault *fault);
