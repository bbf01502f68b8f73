#include "arguments.h"
#include "console.h"
#include "cores.h"
#include "launch/channel.h"
#include "launch/supervisor.h"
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
         "Every command runs alone, under mpirun and under srun; --cores all uses this whole machine.\n\nCommands:");
    for (const cli_command *const *command = commands; *command; command++)
        printf("  %-10s%s\n", (*command)->name, (*command)->summary);
    puts("\n'hazfit COMMAND --help' explains one; 'hazfit --version' prints the version.\n"
         "Exit status: 0 done, 2 bad usage, model or data, 3 not converged, 75 interrupted, 1 anything else.\n\n"
         "Example:\n  hazfit fit cohort.csv -m model.yaml -o fit.h5");
}

/* --cores has been acted on by now, unless a launcher came first. */
static hz_status check_cores(const cli_command *command, const cli_call *call) {
    bool given = hz_options_get(call->own, "cores") != NULL;
    if (given && cli_launched() && !cli_channel_exists())
        return cli_refuse("--cores starts its own ranks, and cannot be used under mpirun or srun. Keep one of them.");
    for (size_t list = 0; list < CLI_FLAG_LISTS; list++)
        if (command->flags[list] == cli_cores_flags && !given && !cli_launched()) cli_advise_cores();
    return HZ_OK;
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
    if (status == HZ_OK) status = check_cores(command, call);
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

static bool open_call(cli_call *call, int word_count) {
    call->operands = calloc((size_t)word_count + 1, sizeof(char *));
    call->own = hz_options_create();
    call->options = hz_options_create();
    return call->operands && call->own && call->options;
}

static void close_call(cli_call *call) {
    hz_context_free(call->context);
    hz_options_free(call->own);
    hz_options_free(call->options);
    free(call->operands);
}

/* Reads the command line for --cores alone, which has to be known before MPI starts. */
static hz_status count_cores(int count, char **words, int *cores) {
    const cli_command *command = count > 0 ? find_command(words[0]) : NULL;
    if (!command || cli_asks_for_help(count - 1, words + 1)) return HZ_OK;
    cli_call call = {0};
    hz_status status = open_call(&call, count) ? cli_parse(command, count - 1, words + 1, &call) : HZ_FAILURE;
    if (status == HZ_OK) status = cli_requested_cores(&call, cores);
    close_call(&call);
    return status;
}

int main(int argc, char **argv) {
    if (!cli_launched()) {
        int cores = 0;
        cli_console_open(true);
        hz_status status = count_cores(argc - 1, argv + 1, &cores);
        if (status != HZ_OK) return cli_console_close(status, "out of memory at start. Ask for more memory.");
        if (cores > 1) return cli_supervise(cores, argc - 1, argv + 1);
    }
    cli_process_start(&argc, &argv);
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    cli_console_open(rank == 0);
    cli_call call = {.root = rank == 0};
    if (!open_call(&call, argc) || hz_context_create(MPI_COMM_WORLD, &call.context) != HZ_OK) {
        (void)fputs("hazfit: error: out of memory at start. Ask for more memory.\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, HZ_FAILURE);
    }
    hz_context_set_log(call.context, cli_console_log, NULL);
    hz_status status = dispatch(argc - 1, argv + 1, &call);
    int exit_status = cli_console_close(status, hz_context_message(call.context));
    close_call(&call);
    return cli_process_finish(exit_status);
}
