/* Chooses the file that a map's rows go to, so that no finished row is lost. */
#include "cli/resume.h"

#include <errno.h>
#include <unistd.h>

enum { MOST_VERSIONS = 1000, LONGEST_ENDING = sizeof ".partial.1000" };

/* Version 0 is the file itself. */
static void name_version(char name[PATH_MAX], const char *path, int version) {
    int length = snprintf(name, PATH_MAX, "%s%s", path, version ? ".partial" : "");
    if (version > 1) snprintf(name + length, PATH_MAX - length, ".%d", version - 1);
}

static evs_status count_rows(const char *name, const char *heading, const MapFile *map, size_t *rows,
                             Fault *fault) {
    Sheet sheet = *map->sheet;
    sheet.file = NULL;
    sheet.rows = 0;
    evs_status status = map_file_copy(name, heading, &(MapFile){&sheet, .tree = map->tree}, fault);
    *rows = sheet.rows;
    return status;
}

/* Leaves `fullest` empty if there is no file. If there are only other maps, the last of them is refused. */
static evs_status find_fullest(const char *path, const char *heading, const MapFile *map,
                               char fullest[PATH_MAX], Fault *fault) {
    evs_status refusal = EVS_OK;
    size_t most = 0, rows;
    *fullest = 0;
    for (int version = 0; version < MOST_VERSIONS; version++) {
        char name[PATH_MAX];
        name_version(name, path, version);
        if (access(name, F_OK)) continue;
        evs_status status = count_rows(name, heading, map, &rows, fault);
        if (status) refusal = status;
        if (status || rows < most) continue;
        most = rows;
        memcpy(fullest, name, PATH_MAX);
    }
    return *fullest ? EVS_OK : refusal;
}

/* Replaces the file by a clean copy of what it holds. */
static evs_status rewrite(const Output *owner, const char *heading, const MapFile *map, Fault *fault) {
    const char *path = owner->path;
    SCOPED_BY(output_discard) Output copy = {0};
    TRY(output_open_draft(&copy, path, fault));
    output_note_draft(owner, copy.draft);
    map->sheet->file = copy.file;
    fputs(heading, copy.file);
    TRY(map_file_copy(path, heading, map, fault));
    return output_commit(&copy, true, fault);
}

static evs_status set_aside(const char *path, const char *partial, const char *heading, const MapFile *map,
                            Fault *fault) {
    size_t rows;
    if (access(partial, F_OK) || (!count_rows(partial, heading, map, &rows, fault) && !rows)) return EVS_OK;
    char name[PATH_MAX];
    for (int version = 2; version < MOST_VERSIONS; version++) {
        name_version(name, path, version);
        if (!access(name, F_OK)) continue;
        if (rename(partial, name)) return output_fault(name, fault);
        fprintf(stderr,
                "evanscan: the rows of an unfinished run have moved to %s, where --resume finds them\n",
                name);
        return EVS_OK;
    }
    return FAIL(fault, EVS_IO_FAILURE, "%.200s and many like it hold unfinished runs: remove some", partial);
}

evs_status resume_open(Output *output, const char *path, bool resume, const MapFile *map, Fault *fault) {
    Sheet *sheet = map->sheet;
    SCOPED char *heading = NULL;
    size_t size;
    sheet->file = open_memstream(&heading, &size);
    if (!sheet->file) return FAIL_MEMORY(fault);
    sheet_begin(sheet, map->tree);
    if (fclose(sheet->file) || !heading) return FAIL_MEMORY(fault);

    *output = (Output){0};
    errno = ENAMETOOLONG;
    if (strlen(path) + LONGEST_ENDING > sizeof output->path) return output_fault(path, fault);
    TRY(output_claim(output, path, fault));
    if (resume) TRY(find_fullest(path, heading, map, output->path, fault));
    bool continued = *output->path, replaces = !access(path, F_OK);
    if (continued) TRY(rewrite(output, heading, map, fault));
    if (!continued) name_version(output->path, path, replaces);
    if (!continued && replaces) TRY(set_aside(path, output->path, heading, map, fault));
    sheet->file = output->file = fopen(output->path, continued ? "a" : "w");
    if (!output->file) return output_fault(output->path, fault);
    if (!continued) fputs(heading, output->file);
    return output_flush(output, fault);
}

evs_status resume_finish(Output *output, const char *path, Fault *fault) {
    char target[PATH_MAX];
    if (fsync(fileno(output->file))) return output_fault(output->path, fault);
    if (strcmp(output->path, path) != 0 && rename(output->path, realpath(path, target) ? target : path))
        return output_fault(path, fault);
    return EVS_OK;
}
