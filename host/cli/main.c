/* The command's entry point, and its exit status. */
#include "base/platform.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/signals.h"

#include <signal.h>

static evs_status run(Job *job, int count, const char **arguments) {
    TRY(options_parse(&job->options, count, arguments, &job->fault));
    if (job->options.value[OPT_HELP] || job->options.value[OPT_VERSION]) {
        if (job->options.value[OPT_HELP])
            options_help(stdout, job->options.command);
        else
            printf("evanscan %s\n", evs_version());
        return fflush(stdout) ? output_fault("standard output", &job->fault) : EVS_OK;
    }
    job->context = evs_context_create();
    if (!job->context) return FAIL_MEMORY(&job->fault);
    TRY(job_prepare(job));

    Command command = job->options.command;
    evs_status status = (command == CMD_EVAL  ? command_eval
                         : command == CMD_MAP ? command_map
                                              : command_batch)(job);
    signals_release();
    return status;
}

int main(int count, char **arguments) {
    /* A closed pipe or a file size limit then shows as a failed write. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* With either of these, popt would stop at the command and take no flags after it. */
    unsetenv("POSIXLY_CORRECT");
    unsetenv("POSIX_ME_HARDER");
    /* Each batch of a job frees what the next one needs, which would otherwise be cleared and mapped again.
     */
    platform_keep_freed_memory();
    SCOPED_BY(job_free) Job job = {0};
    evs_status status = run(&job, count, (const char **)arguments);
    if (status) fprintf(stderr, "evanscan: %s\n", job.fault.text);
    if (status == EVS_CANCELLED) return 128 + signals_caught();
    return status > EVS_DEVICE_FAILURE ? EVS_DEVICE_FAILURE : (int)status;
}
