/* Output files that appear whole or not at all, so that a failed run never destroys an existing one. */
#pragma once
#include "base/fault.h"

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>

typedef struct {
    FILE *file;
    char path[PATH_MAX], draft[PATH_MAX + 16]; /* `draft` is empty for a stream that is written directly */
    bool existed;
    char lock_path[PATH_MAX + 32]; /* empty if no lock is held */
    int lock;
} Output;

/* A null path is standard output. */
evs_status output_open(Output *output, const char *path, Fault *fault);
/* The same, for a file that this run has claimed already. */
evs_status output_open_draft(Output *output, const char *path, Fault *fault);
/* Refuses if another run is writing the file, and keeps others from it until output_discard. */
evs_status output_claim(Output *output, const char *path, Fault *fault);
/* Lets the next run that claims the owner's file remove the draft, if this one is killed. */
void output_note_draft(const Output *owner, const char *draft);
/* Asks for the room of the next bytes at once, which costs the file system less than block by block. */
void output_reserve(const Output *output, size_t bytes);
/* Flushes, and reports any write that failed. */
evs_status output_flush(Output *output, Fault *fault);
/* Puts the file in place. One that is not `complete` goes to PATH.partial if PATH exists. */
evs_status output_commit(Output *output, bool complete, Fault *fault);
/* Closes, and removes a draft that was not committed. */
void output_discard(Output *output);
evs_status output_fault(const char *path, Fault *fault);
