#include "console.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { DEFAULT_WIDTH = 80, MESSAGE_SIZE = 1024 };
static const double seconds_between_log_lines = 1;

static struct {
    bool root, terminal, live_line, refused;
    const char *progress_label; /* lets a program that drives this one tell progress from notes */
    double last_progress;
} console;

void cli_console_open(bool root) {
    console.root = root;
    console.terminal = isatty(STDERR_FILENO);
    const char *progress = getenv("HAZFIT_PROGRESS");
    console.progress_label = progress && strcmp(progress, "labelled") == 0 ? "progress: " : "";
    console.last_progress = -1e300;
}

static void erase_live_line(void) {
    if (console.live_line) (void)fputs("\r\033[K", stderr);
    console.live_line = false;
}

/* Messages quote users' files, whose control characters must not reach the terminal. */
static void print_line(const char *label, const char *message) {
    erase_live_line();
    char line[8192];
    (void)snprintf(line, sizeof line, "hazfit: %s%s", label, message);
    for (char *c = line; *c; c++)
        if ((unsigned char)*c < ' ' && *c != '\n' && *c != '\t') *c = '?';
    (void)fprintf(stderr, "%s\n", line);
}

static void show_progress(const char *message) {
    if (console.terminal) {
        struct winsize window;
        int width = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col ? window.ws_col : DEFAULT_WIDTH;
        (void)fprintf(stderr, "\r\033[K%.*s", width - 1, message);
        console.live_line = true;
    } else if (MPI_Wtime() - console.last_progress >= seconds_between_log_lines) {
        print_line(console.progress_label, message);
        console.last_progress = MPI_Wtime();
    }
}

void cli_console_log(void *state, hz_log_level level, const char *message) {
    (void)state;
    if (level == HZ_LOG_PROGRESS)
        show_progress(message);
    else
        print_line(level == HZ_LOG_WARNING ? "warning: " : "", message);
}

hz_status cli_refuse(const char *format, ...) {
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (console.root && !console.refused) print_line("error: ", message);
    console.refused = true;
    return HZ_BAD_INPUT;
}

void cli_print(const cli_call *call, char *text) {
    erase_live_line();
    if (call->root && text) (void)fputs(text, stdout);
    hz_string_free(text);
}

int cli_console_close(hz_status status, const char *message) {
    if (!console.root) return (int)status;
    erase_live_line();
    bool delivered = fflush(stdout) == 0 && !ferror(stdout);
    if (status == HZ_OK && !delivered) {
        (void)fprintf(stderr, "hazfit: error: standard output could not be written (%s). Send it elsewhere.\n",
                      strerror(errno));
        return HZ_FAILURE;
    }
    if (status != HZ_OK && !console.refused) print_line(status == HZ_INTERRUPTED ? "" : "error: ", message);
    return (int)status;
}
