/* The three ways in which a command runs. */
#pragma once
#include "cli/job.h"

/* The commands that have their whole result before they write. */
evs_status command_batch(Job *job);
/* The two that write as they go. */
evs_status command_eval(Job *job);
evs_status command_map(Job *job);
