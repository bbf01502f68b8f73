#include "arguments.h"

#include <stdio.h>
#include <string.h>

enum { HELP_COLUMN = 30 };

/* Flag number `index` across the command's lists, or NULL past the last. */
static const cli_flag *flag_at(const cli_command *command, size_t index) {
    for (size_t list = 0; list < CLI_FLAG_LISTS; list++)
        for (const cli_flag *flag = command->flags[list]; flag && flag->name; flag++)
            if (index-- == 0) return flag;
    return NULL;
}

static const cli_flag *flag_named(const cli_command *command, const char *text) {
    size_t length = strcspn(text, "=");
    const cli_flag *flag;
    for (size_t i = 0; (flag = flag_at(command, i)); i++)
        if (strlen(flag->name) == length && strncmp(flag->name, text, length) == 0) break;
    return flag;
}

static const cli_flag *flag_lettered(const cli_command *command, char letter) {
    const cli_flag *flag;
    for (size_t i = 0; (flag = flag_at(command, i)); i++)
        if (flag->letter == letter) break;
    return flag;
}

/* Finds the flag in "--name", "--name=value", "-x" or "-xvalue", and sets `attached` to the value or NULL. */
static const cli_flag *find_flag(const cli_command *command, const char *word, const char **attached) {
    bool spelled_out = word[1] == '-';
    const char *rest = word + 2 + (spelled_out ? strcspn(word + 2, "=") : 0);
    *attached = *rest == '\0' ? NULL : rest + spelled_out;
    return spelled_out ? flag_named(command, word + 2) : flag_lettered(command, word[1]);
}

/* A value may start with a dash, as in "--from -5". */
static bool is_flag(const cli_command *command, const char *word) {
    return word[0] == '-' && (word[1] == '-' || (strlen(word) == 2 && flag_lettered(command, word[1])));
}

static hz_options *options_of(const cli_flag *flag, const cli_call *call) {
    return flag->traits & CLI_OWN ? call->own : call->options;
}

/* Takes the flag at words[*at], and moves past its value. */
static hz_status take_flag(const cli_command *command, int count, char **words, int *at, cli_call *call) {
    const char *word = words[*at], *value;
    const cli_flag *flag = flag_named(command, word + 1);
    if (flag) return cli_refuse("'%s' lacks a dash. Write --%s.", word, flag->name);
    flag = find_flag(command, word, &value);
    if (!flag) return cli_refuse("%s has no option '%s'. See 'hazfit %s --help'.", command->name, word, command->name);
    if (!flag->argument && value) return cli_refuse("--%s takes no value. Give it alone.", flag->name);
    if (flag->argument && !value) {
        if (*at + 1 == count || is_flag(command, words[*at + 1]))
            return cli_refuse("%s needs a value. Write %s %s.", word, word, flag->argument);
        value = words[++*at];
    }
    if (!(flag->traits & CLI_REPEATABLE) && hz_options_get(options_of(flag, call), flag->name))
        return cli_refuse("--%s is given twice. Keep one.", flag->name);
    return hz_options_set(options_of(flag, call), flag->name, value);
}

static hz_status check_complete(const cli_command *command, const cli_call *call) {
    if (call->operand_count > command->most_operands)
        return cli_refuse("'%s' is one argument too many. Usage: hazfit %s %s", call->operands[command->most_operands],
                          command->name, command->usage);
    if (call->operand_count < command->fewest_operands)
        return cli_refuse("an argument is missing. Usage: hazfit %s %s", command->name, command->usage);
    const cli_flag *flag;
    for (size_t i = 0; (flag = flag_at(command, i)); i++)
        if ((flag->traits & CLI_REQUIRED) && !hz_options_get(options_of(flag, call), flag->name))
            return cli_refuse("--%s %s is missing. Usage: hazfit %s %s", flag->name, flag->argument, command->name,
                              command->usage);
    return HZ_OK;
}

hz_status cli_parse(const cli_command *command, int count, char **words, cli_call *call) {
    bool flags_ended = false;
    for (int at = 0; at < count; at++) {
        const char *word = words[at];
        if (flags_ended || word[0] != '-' || word[1] == '\0') {
            call->operands[call->operand_count++] = word;
        } else if (strcmp(word, "--") == 0) {
            flags_ended = true;
        } else {
            hz_status status = take_flag(command, count, words, &at, call);
            if (status != HZ_OK) return status;
        }
    }
    return check_complete(command, call);
}

bool cli_asks_for_help(int count, char **words) {
    for (int at = 0; at < count && strcmp(words[at], "--") != 0; at++)
        if (strcmp(words[at], "--help") == 0 || strcmp(words[at], "-h") == 0) return true;
    return false;
}

void cli_print_help(const cli_command *command) {
    printf("Usage: hazfit %s %s\n\n%s\n\nOptions:\n", command->name, command->usage, command->description);
    const cli_flag *flag;
    for (size_t i = 0; (flag = flag_at(command, i)); i++) {
        int width = flag->letter ? printf("  -%c, ", flag->letter) : printf("      ");
        width += printf("--%s%s%s", flag->name, flag->argument ? " " : "", flag->argument ? flag->argument : "");
        if (width + 2 > HELP_COLUMN) width = printf("\n") - 1;
        printf("%*s%s\n", HELP_COLUMN - width, "", flag->help);
    }
    printf("%-*sShow this help\n\nExample:\n  %s\n", HELP_COLUMN, "  -h, --help", command->example);
}

static void put_quoted(FILE *stream, const char *word) {
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
    if (word[0] != '\0' && word[strspn(word, plain)] == '\0') {
        (void)fputs(word, stream);
        return;
    }
    (void)fputc('\'', stream);
    for (const char *c = word; *c; c++) (void)(*c == '\'' ? fputs("'\\''", stream) : fputc(*c, stream));
    (void)fputc('\'', stream);
}

char *cli_quote(int count, char **words) {
    char *line = NULL;
    size_t length;
    FILE *stream = open_memstream(&line, &length);
    if (!stream) return NULL;
    (void)fputs("hazfit", stream);
    for (int at = 0; at < count; at++) {
        (void)fputc(' ', stream);
        put_quoted(stream, words[at]);
    }
    (void)fclose(stream);
    return line;
}
