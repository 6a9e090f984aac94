/* MPI's default is to end the whole job on an error, which is right here. */
#include "cli/ranks.h"

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void start(int *rank, int *size) {
    int provided;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    if (provided < MPI_THREAD_FUNNELED) {
        fputs("evanscan: this MPI library does not allow threads beside the one that calls it\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, 4);
    }
    MPI_Comm_rank(MPI_COMM_WORLD, rank);
    MPI_Comm_size(MPI_COMM_WORLD, size);
}

static void broadcast(void *data, int bytes) {
    MPI_Bcast(data, bytes, MPI_BYTE, 0, MPI_COMM_WORLD);
}

static void *allocate(size_t count, size_t size) {
    void *block = calloc(count + 1, size);
    if (block) return block;
    fputs("evanscan: out of memory\n", stderr);
    MPI_Abort(MPI_COMM_WORLD, 4);
    exit(4);
}

static char *gather(const char *text) {
    int size, length = (int)strlen(text) + 1;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    int *lengths = allocate(size, sizeof(int)), *offsets = allocate(size + 1, sizeof(int));
    MPI_Gather(&length, 1, MPI_INT, lengths, 1, MPI_INT, 0, MPI_COMM_WORLD);
    for (int rank = 0; rank < size; rank++) offsets[rank + 1] = offsets[rank] + lengths[rank];
    char *all = allocate(offsets[size], 1);
    MPI_Gatherv(text, length, MPI_CHAR, all, lengths, offsets, MPI_CHAR, 0, MPI_COMM_WORLD);
    free(lengths);
    free(offsets);
    return all;
}

static void finish(void) {
    MPI_Finalize();
}

__attribute__((visibility("default"))) const Ranks evs_ranks = {start, broadcast, gather, finish};
