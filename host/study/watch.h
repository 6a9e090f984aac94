/* Searches of regions that a study chooses. They reach beyond the user's region where D allows. */
#pragma once
#include "study/family.h"

/* The zeros in a region a little larger than the family's, so that a zero is seen before it enters. Where D
 * cannot be continued there is no such margin. `spectrum->region` is left as the main part that was searched.
 */
evs_status family_watch(Family *family, const double place[2], Want want, Spectrum *spectrum, Fault *fault);
/* The zeros within about `radius` of `centre`, unchecked, at one level. */
evs_status family_look(Family *family, const double place[2], double complex centre, double radius, int level,
                       Spectrum *spectrum, Fault *fault);
