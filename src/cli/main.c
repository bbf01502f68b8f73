#include "arguments.h"
#include "console.h"
#include "process.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const cli_command *const commands[] = {
#define COMMAND(name) &name##_command,
#include "command_list.h"
#undef COMMAND
    NULL};

static void print_overview(void) {
    puts("Usage: hazfit COMMAND [ARGUMENTS]\n\n"
         "Multi-state models for illness seen at visits and death dated exactly.\n"
         "Every command runs alone, under mpirun and under srun.\n\nCommands:");
    for (const cli_command *const *command = commands; *command; command++)
        printf("  %-10s%s\n", (*command)->name, (*command)->summary);
    puts("\n'hazfit COMMAND --help' explains one; 'hazfit --version' prints the version.\n"
         "Exit status: 0 done, 2 bad usage, model or data, 3 not converged, 75 interrupted, 1 anything else.\n\n"
         "Example:\n  hazfit fit cohort.csv -m model.yaml -o fit.h5");
}

static hz_status run_command(const cli_command *command, int count, char **words, cli_call *call) {
    if (cli_asks_for_help(count - 1, words + 1)) {
        if (call->root) cli_print_help(command);
        return HZ_OK;
    }
    char *line = cli_quote(count, words);
    hz_status status = hz_context_set_command(call->context, line);
    free(line);
    if (status == HZ_OK) status = cli_parse(command, count - 1, words + 1, call);
    return status == HZ_OK ? command->run(call) : status;
}

static const cli_command *find_command(const char *name) {
    const cli_command *const *command = commands;
    while (*command && strcmp((*command)->name, name) != 0) command++;
    return *command;
}

static hz_status dispatch(int count, char **words, cli_call *call) {
    if (count == 0) return cli_refuse("no command is given. 'hazfit --help' lists them.");
    const cli_command *command = find_command(words[0]);
    if (command) return run_command(command, count, words, call);
    if (cli_asks_for_help(1, words) || strcmp(words[0], "help") == 0) {
        const cli_command *topic = count > 1 ? find_command(words[1]) : NULL;
        if (call->root && topic) cli_print_help(topic);
        if (call->root && !topic) print_overview();
        return HZ_OK;
    }
    if (strcmp(words[0], "--version") != 0)
        return cli_refuse("'%s' is not a command. 'hazfit --help' lists them.", words[0]);
    if (call->root) printf("hazfit %s\n", hz_version());
    return HZ_OK;
}

int main(int argc, char **argv) {
    cli_process_start(&argc, &argv);
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    cli_console_open(rank == 0);
    cli_call call = {.root = rank == 0,
                     .operands = calloc((size_t)argc, sizeof(char *)),
                     .own = hz_options_create(),
                     .options = hz_options_create()};
    if (!call.operands || !call.own || !call.options || hz_context_create(MPI_COMM_WORLD, &call.context) != HZ_OK) {
        (void)fputs("hazfit: error: out of memory at start. Ask for more memory.\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, HZ_FAILURE);
    }
    hz_context_set_log(call.context, cli_console_log, NULL);
    hz_status status = dispatch(argc - 1, argv + 1, &call);
    int exit_status = cli_console_close(status, hz_context_message(call.context));
    hz_context_free(call.context);
    hz_options_free(call.own);
    hz_options_free(call.options);
    free(call.operands);
    MPI_Finalize();
    return exit_status;
}
