/* Reading a measured loop: how many zeros it holds, where they lie, or what is wrong with it. The search and
 * its confirmation share this. */
#pragma once
#include "contour/zeros.h"

typedef LIST(Loop) Loops;

/* The most panels for the boundary of a whole region, and for a small loop. A small one that needs more has
 * met the rounding noise of the function. */
enum { REGION_PANELS = 100000, SMALL_LOOP_PANELS = 250 };

/* Queues the boundary of `part` for the function of search number `index`. */
evs_status loops_add(Loops *loops, const Search *searches, size_t index, Part part, size_t panel_limit,
                     Fault *fault);
/* Makes a wide loop fine enough to place the mean of its zeros to the target. */
void loop_sharpen(const Search *search, Loop *loop);
Part search_whole_region(const Search *search);
/* A bound on the error of each of the loop's moments. */
double loop_noise(const Search *search, const Loop *loop);
/* False if the loop gave no whole number. */
bool loop_winding(const Loop *loop, int *winding);
/* The mean of the loop's zeros, with an error that reaches all of them. */
Zero loop_centroid(const Search *search, const Loop *loop, int winding);
/* Fails the search with what is wrong with the loop, which is the region's own boundary if `outer`. */
void loop_report(Search *search, const Loop *loop, bool outer);
