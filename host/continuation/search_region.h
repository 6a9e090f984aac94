/* The region of each kind of search. A study's own searches reach beyond the user's region where D allows. */
#pragma once
#include "continuation/point_search.h"

/* Sets up the search's spectrum. Each later attempt has a smaller region. */
void search_region_set_up(const Family *family, PointSearch *search, size_t attempt);
/* Runs all the searches that have a wave, in step. The status is that of the batch as a whole. */
evs_status search_regions(const Family *family, Engine *engine, PointSearch *searches, size_t count,
                          Fault *fault);
