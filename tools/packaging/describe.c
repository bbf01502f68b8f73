/* usage: describe manual|completion TEMPLATE OUTPUT
 * Copies TEMPLATE, putting the commands and their flags in place of the line @COMMANDS@. They come from the tables that
 * --help prints, so the manual page and the Bash completion cannot fall behind. No MPI is started. */
#include "command.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const cli_command *const commands[] = {
#define COMMAND(name) &name##_command,
#include "command_list.h"
#undef COMMAND
    NULL};

static void put_roff(FILE *output, const char *before, const char *text, const char *after) {
    (void)fputs(before, output);
    for (const char *c = text; *c; c++) {
        const char *escape = *c == '-' ? "\\-" : *c == '\\' ? "\\e" : *c == '\'' ? "\\(aq" : *c == '.' ? "\\&." : NULL;
        bool plain = !escape || (*c == '.' && c > text && c[-1] != '\n');
        (void)(plain ? fputc(*c, output) : fputs(escape, output));
    }
    (void)fputs(after, output);
}

static void put_manual_entry(FILE *output, const cli_command *command) {
    (void)fprintf(output, ".SS %s\n.B hazfit %s\n", command->name, command->name);
    put_roff(output, "", command->usage, "\n");
    put_roff(output, ".PP\n", command->description, "\n");
    for (size_t list = 0; list < CLI_FLAG_LISTS; list++)
        for (const cli_flag *flag = command->flags[list]; flag && flag->name; flag++) {
            (void)fputs(".TP\n", output);
            if (flag->letter) (void)fprintf(output, "\\fB\\-%c\\fR, ", flag->letter);
            put_roff(output, "\\fB\\-\\-", flag->name, "\\fR");
            if (flag->argument) put_roff(output, " \\fI", flag->argument, "\\fR");
            put_roff(output, "\n", flag->help, "\n");
        }
    put_roff(output, ".PP\nExample:\n.IP\n", command->example, "\n");
}

static void put_completion_entry(FILE *output, const cli_command *command) {
    (void)fprintf(output, "        [%s]='--help", command->name);
    for (size_t list = 0; list < CLI_FLAG_LISTS; list++)
        for (const cli_flag *flag = command->flags[list]; flag && flag->name; flag++)
            (void)fprintf(output, " --%s", flag->name);
    (void)fputs("'\n", output);
}

static void fill(FILE *template, FILE *output, bool manual) {
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, template) > 0) {
        if (!strstr(line, "@COMMANDS@")) {
            (void)fputs(line, output);
            continue;
        }
        for (const cli_command *const *command = commands; *command; command++)
            (manual ? put_manual_entry : put_completion_entry)(output, *command);
    }
    free(line);
}

int main(int argc, char **argv) {
    FILE *template = argc == 4 ? fopen(argv[2], "r") : NULL, *output = template ? fopen(argv[3], "w") : NULL;
    if (output) fill(template, output, strcmp(argv[1], "manual") == 0);
    if (template) (void)fclose(template);
    if (output && fclose(output) == 0) return EXIT_SUCCESS;
    (void)fputs("describe: failed. Usage: describe manual|completion TEMPLATE OUTPUT\n", stderr);
    return EXIT_FAILURE;
}
