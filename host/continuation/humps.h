/* The most unstable wavenumber of a range. Against the wavenumber, each zero's growth rate has a hump. */
#pragma once
#include "continuation/local_search.h"

/* As searches_run. If the family has a range of wavenumbers, a local search is made at the top of the hump
 * that it follows, and any other search at the highest hump's. A verdict is then about the whole range. */
evs_status family_search(Family *family, PointSearches *searches, Fault *fault);
/* The wavenumber at which a zero near z was found near this place, in the user's units; NaN if there is
 * none. */
double humps_wavenumber(const Family *family, const double place[2], double complex z);
