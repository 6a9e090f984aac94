/* The regions that visits search. A study's own reach beyond the user's region where D allows. */
#pragma once
#include "continuation/visit.h"

/* Sets up the visit's spectrum. Each later attempt has a smaller region. */
void watch_set_up(const Family *family, Visit *visit, size_t attempt);
/* Searches all the visits that have a wave, in step. The status is that of the batch as a whole. */
evs_status watch_all(const Family *family, Engine *engine, Visit *visits, size_t count, Fault *fault);
