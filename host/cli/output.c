/* An output is written beside its place and then renamed, so that a failed run loses nothing. */
#include "cli/output.h"

#include "base/platform.h"
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

evs_status output_fault(const char *path, Fault *fault) {
    return FAIL(fault, EVS_IO_FAILURE, "cannot write %.200s: %s", path, strerror(errno));
}

static bool is_standard_output(const struct stat *target) {
    struct stat own;
    return !fstat(STDOUT_FILENO, &own) && own.st_dev == target->st_dev && own.st_ino == target->st_ino;
}

evs_status output_open_draft(Output *output, const char *path, Fault *fault) {
    struct stat target = {0};
    *output = (Output){.file = stdout, .path = "standard output", .existed = path && !stat(path, &target)};
    if (!path || !strcmp(path, "-") || (output->existed && is_standard_output(&target))) return EVS_OK;
    output->file = NULL;
    errno = ENAMETOOLONG;
    if (strlen(path) >= sizeof output->path) return output_fault(path, fault);
    /* A link keeps pointing at the file, which is replaced where it lies. */
    if (!output->existed || !realpath(path, output->path))
        snprintf(output->path, sizeof output->path, "%s", path);
    if (output->existed && !S_ISREG(target.st_mode)) {
        output->file = fopen(path, "w");
        return output->file ? EVS_OK : output_fault(path, fault);
    }
    if (output->existed && access(path, W_OK)) return output_fault(path, fault);
    snprintf(output->draft, sizeof output->draft, "%s.XXXXXX", output->path);
    int descriptor = mkstemp(output->draft);
    if (descriptor < 0) {
        *output->draft = 0;
        return output_fault(path, fault);
    }
    mode_t mask = umask(0);
    umask(mask);
    fchmod(descriptor, output->existed ? target.st_mode & 0777 : 0666 & ~mask);
    output->file = fdopen(descriptor, "w");
    if (output->file) return EVS_OK;
    close(descriptor);
    return FAIL_MEMORY(fault);
}

/* A run that was killed has left its lock file behind, with its draft's name in it. */
static void remove_stale_draft(int lock, const char *target, int folder) {
    char name[NAME_MAX + 1] = "", path[PATH_MAX + sizeof name];
    size_t own = strlen(target + folder);
    if (pread(lock, name, sizeof name - 1, 0) <= 0 || strchr(name, '/') ||
        strncmp(name, target + folder, own) != 0 || name[own] != '.')
        return;
    snprintf(path, sizeof path, "%.*s%s", folder, target, name);
    unlink(path);
}

void output_note_draft(const Output *owner, const char *draft) {
    const char *name = strrchr(draft, '/') ? strrchr(draft, '/') + 1 : draft;
    /* A failure only leaves a draft behind, should the run be killed. */
    if (*owner->lock_path && pwrite(owner->lock, name, strlen(name) + 1, 0) < 0) errno = 0;
}

/* The lock is on a hidden file beside the output, since the output itself is replaced. */
evs_status output_claim(Output *output, const char *path, Fault *fault) {
    char resolved[PATH_MAX], name[sizeof output->lock_path];
    const char *target = realpath(path, resolved) ? resolved : path, *slash = strrchr(target, '/');
    int folder = slash ? (int)(slash + 1 - target) : 0;
    snprintf(name, sizeof name, "%.*s.%s.evanscan-lock", folder, target, target + folder);
    for (;;) {
        struct stat held, named;
        int lock = open(name, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
        /* If the folder cannot be written, opening the output will say so. */
        if (lock < 0) return EVS_OK;
        if (flock(lock, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK) {
            close(lock);
            return FAIL(fault, EVS_IO_FAILURE, "another run is writing %.200s", path);
        }
        /* The last holder may have removed the file between our opening and locking it. */
        if (fstat(lock, &held) || (!stat(name, &named) && held.st_ino == named.st_ino)) {
            output->lock = lock;
            memcpy(output->lock_path, name, sizeof name);
            remove_stale_draft(lock, target, folder);
            output_note_draft(output, output->draft);
            return EVS_OK;
        }
        close(lock);
    }
}

evs_status output_open(Output *output, const char *path, Fault *fault) {
    TRY(output_open_draft(output, path, fault));
    return *output->draft ? output_claim(output, path, fault) : EVS_OK;
}

void output_reserve(const Output *output, size_t bytes) {
    if (*output->draft) platform_reserve(output->file, bytes);
}

evs_status output_flush(Output *output, Fault *fault) {
    return fflush(output->file) || ferror(output->file) ? output_fault(output->path, fault) : EVS_OK;
}

evs_status output_commit(Output *output, bool complete, Fault *fault) {
    TRY(output_flush(output, fault));
    if (!*output->draft) return EVS_OK;
    char name[PATH_MAX + 16];
    bool beside = !complete && output->existed;
    snprintf(name, sizeof name, "%s%s", output->path, beside ? ".partial" : "");
    if (fsync(fileno(output->file)) || rename(output->draft, name)) return output_fault(name, fault);
    if (beside) fprintf(stderr, "evanscan: the part that was done is in %s\n", name);
    *output->draft = 0;
    return EVS_OK;
}

void output_discard(Output *output) {
    if (output->file && output->file != stdout) fclose(output->file);
    if (*output->draft) unlink(output->draft);
    if (*output->lock_path) {
        unlink(output->lock_path);
        close(output->lock);
    }
    output->file = NULL;
    *output->draft = *output->lock_path = 0;
}
