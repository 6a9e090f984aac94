/* The march that fills a draft's stretches with explicit steps. */
#pragma once
#include "plan/draft.h"
#include "simd.h"

/* Describes the march, once the stretches are known. */
evs_status explicit_prepare(Draft *draft, Fault *fault);
/* Runs it from its start to its end, on this thread. */
evs_status explicit_march(Draft *draft, const Simd *simd, Fault *fault);
