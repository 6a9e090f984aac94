/* The part of the self-test that needs a GPU. */
#pragma once
#include "api/handles.h"

/* Adds "jobs" to the result, and clears `passed` if one of them fails. */
evs_status selftest_jobs(evs_context *context, evs_result *result, bool *passed);
