/* The ranks of an mpirun job. The table lives in a module of its own, so that a plain run never loads MPI. */
#pragma once
#include <stddef.h>

typedef struct {
    void (*start)(int *rank, int *size);
    /* From rank 0 to all. */
    void (*broadcast)(void *data, int bytes);
    /* Rank 0 gets every rank's text, one after the other with their terminators, and frees it. */
    char *(*gather)(const char *text);
    void (*finish)(void);
} Ranks;
