/* What a command declares. The program uses the library through include/hazfit only. */
#ifndef HZ_CLI_COMMAND_H
#define HZ_CLI_COMMAND_H

#include <hazfit/context.h>
#include <hazfit/options.h>
#include <stdbool.h>
#include <stddef.h>

typedef enum cli_flag_trait {
    CLI_REQUIRED = 1,
    CLI_REPEATABLE = 2,
    CLI_OWN = 4 /* read by the command itself, and not passed on as a library option */
} cli_flag_trait;

typedef struct cli_flag {
    const char *name;     /* without the dashes; NULL ends a list */
    char letter;          /* 0 if it has no short form */
    const char *argument; /* such as "FILE"; NULL for a switch */
    const char *help;
    unsigned traits;
} cli_flag;

typedef struct cli_call {
    hz_context *context;
    bool root;
    const char **operands;
    size_t operand_count;
    hz_options *own;     /* the flags marked CLI_OWN */
    hz_options *options; /* the others */
} cli_call;

enum { CLI_FLAG_LISTS = 4 };

typedef struct cli_command {
    const char *name;
    const char *summary;     /* one line */
    const char *usage;       /* what follows the name */
    const char *description; /* lines of at most 100 columns */
    const char *example;
    size_t fewest_operands, most_operands;
    const cli_flag *flags[CLI_FLAG_LISTS]; /* several lists, so that commands can share one */
    /* On failure the context's message is printed, unless the command gave its own with cli_refuse. */
    hz_status (*run)(const cli_call *call);
} cli_command;

/* Prints a usage error once, and returns HZ_BAD_INPUT. */
hz_status cli_refuse(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Writes the root's text to standard output and frees it; other ranks may pass NULL. */
void cli_print(const cli_call *call, char *text);

/* From now on SIGUSR1 and SIGTERM interrupt the work instead of ending the process. */
void cli_catch_signals(const cli_call *call);

#define COMMAND(name) extern const cli_command name##_command;
#include "command_list.h"
#undef COMMAND

#endif
