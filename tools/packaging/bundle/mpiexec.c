/* usage: mpiexec -n N PROGRAM [ARGUMENT...]
 * A bundle's launcher: N ranks of an MPICH program on this machine. MPICH's own launcher needs a TCP interface and a
 * host name that resolves, and a locked server or a sandbox may have neither. This one serves each rank over a socket
 * pair, in version 1 of the Process Management Interface (PMI; Balaji et al. 2010): lines of KEY=VALUE words, with
 * which the ranks publish their addresses, meet at a barrier and look each other up. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LONGEST_KEY = 64, LONGEST_VALUE = 1024, LINE_SIZE = 2048 };

typedef struct entry {
    struct entry *next;
    char key[LONGEST_KEY + 1], value[LONGEST_VALUE + 1];
} entry;

typedef struct rank {
    pid_t process;
    bool finalized;
    char line[LINE_SIZE];
    size_t length;
} rank;

static int count, at_barrier;
static rank *ranks;
static struct pollfd *sockets;
static entry *store;
static volatile sig_atomic_t started;

/* Also a signal handler. */
static _Noreturn void end_job(int signal_number) {
    for (int i = 0; ranks && i < started; i++) kill(ranks[i].process, SIGKILL);
    while (wait(NULL) > 0) continue;
    _exit(signal_number ? 128 + signal_number : EXIT_FAILURE);
}

static _Noreturn void fail(const char *what) {
    (void)fprintf(stderr, "mpiexec: %s: %s\n", what, strerror(errno));
    end_job(0);
}

static __attribute__((format(printf, 2, 3))) void reply(int to, const char *format, ...) {
    char line[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    (void)send(sockets[to].fd, line, strlen(line), MSG_NOSIGNAL);
}

/* Copies the word that follows `label` in `line`. */
static void read_word(const char *line, const char *label, char *word, size_t size) {
    const char *found = strstr(line, label), *start = found ? found + strlen(label) : "";
    (void)snprintf(word, size, "%.*s", (int)strcspn(start, " "), start);
}

static void put(const char *line) {
    entry *added = malloc(sizeof *added);
    if (!added) fail("malloc");
    read_word(line, " key=", added->key, sizeof added->key);
    read_word(line, " value=", added->value, sizeof added->value);
    added->next = store;
    store = added;
}

static void get(int from, const char *line) {
    char key[LONGEST_KEY + 1];
    read_word(line, " key=", key, sizeof key);
    const entry *found = store;
    while (found && strcmp(found->key, key) != 0) found = found->next;
    if (found)
        reply(from, "cmd=get_result rc=0 msg=success value=%s\n", found->value);
    else
        reply(from, "cmd=get_result rc=-1 msg=key_not_found value=unknown\n");
}

static void answer(int from, const char *line) {
    char command[LONGEST_KEY];
    read_word(line, "cmd=", command, sizeof command);
    if (strcmp(command, "init") == 0) {
        reply(from, "cmd=response_to_init pmi_version=1 pmi_subversion=1 rc=0\n");
    } else if (strcmp(command, "get_maxes") == 0) {
        reply(from, "cmd=maxes kvsname_max=256 keylen_max=%d vallen_max=%d\n", LONGEST_KEY, LONGEST_VALUE);
    } else if (strcmp(command, "get_appnum") == 0) {
        reply(from, "cmd=appnum appnum=0\n");
    } else if (strcmp(command, "get_universe_size") == 0) {
        reply(from, "cmd=universe_size size=%d\n", count);
    } else if (strcmp(command, "get_my_kvsname") == 0) {
        reply(from, "cmd=my_kvsname kvsname=hazfit_%d\n", (int)getpid());
    } else if (strcmp(command, "put") == 0) {
        put(line);
        reply(from, "cmd=put_result rc=0 msg=success\n");
    } else if (strcmp(command, "get") == 0) {
        get(from, line);
    } else if (strcmp(command, "barrier_in") == 0) {
        at_barrier = (at_barrier + 1) % count;
        for (int i = 0; at_barrier == 0 && i < count; i++) reply(i, "cmd=barrier_out\n");
    } else if (strcmp(command, "finalize") == 0) {
        ranks[from].finalized = true;
        reply(from, "cmd=finalize_ack\n");
    } else {
        (void)fprintf(stderr, "mpiexec: rank %d ends the job: %s\n", from, line);
        end_job(0);
    }
}

/* A rank waits for the answer to each line before it sends another. False once it has closed its socket. */
static bool serve(int from) {
    rank *one = &ranks[from];
    ssize_t length = read(sockets[from].fd, one->line + one->length, sizeof one->line - one->length);
    if (length <= 0 && !one->finalized) end_job(0);
    if (length <= 0) return false;
    one->length += (size_t)length;
    if (one->line[one->length - 1] == '\n') {
        one->line[one->length - 1] = '\0';
        one->length = 0;
        answer(from, one->line);
    }
    return true;
}

static void set_number(const char *variable, int value) {
    char text[16];
    (void)snprintf(text, sizeof text, "%d", value);
    setenv(variable, text, 1);
}

static void start_rank(int number, char **command) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) fail("socketpair");
    pid_t process = fork();
    if (process < 0) fail("fork");
    if (process == 0) {
        started = 0;
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        set_number("PMI_FD", dup(pair[1]));
        set_number("PMI_RANK", number);
        set_number("PMI_SIZE", count);
        set_number("MPI_LOCALRANKID", number);
        set_number("MPI_LOCALNRANKS", count);
        execvp(command[0], command);
        fail(command[0]);
    }
    close(pair[1]);
    sockets[number] = (struct pollfd){.fd = pair[0], .events = POLLIN};
    ranks[number].process = process;
    started = number + 1;
}

int main(int argc, char **argv) {
    count = argc > 3 && strcmp(argv[1], "-n") == 0 ? (int)strtol(argv[2], NULL, 10) : 0;
    if (count < 1) {
        (void)fputs("usage: mpiexec -n N PROGRAM [ARGUMENT...]\n", stderr);
        return 2;
    }
    ranks = calloc((size_t)count, sizeof *ranks);
    sockets = calloc((size_t)count, sizeof *sockets);
    if (!ranks || !sockets) fail("calloc");
    (void)signal(SIGTERM, end_job);
    (void)signal(SIGINT, end_job);
    char mapping[LINE_SIZE]; /* one node, which has all the ranks */
    (void)snprintf(mapping, sizeof mapping, " key=PMI_process_mapping value=(vector,(0,1,%d))", count);
    put(mapping);
    for (int i = 0; i < count; i++) start_rank(i, argv + 3);

    for (int open = count; open > 0;) {
        if (poll(sockets, (nfds_t)count, -1) < 0) continue;
        for (int i = 0; i < count; i++) {
            if (!sockets[i].revents || serve(i)) continue;
            sockets[i].fd = -1;
            open--;
        }
    }
    int worst = 0, status;
    while (wait(&status) > 0)
        if (worst == 0) worst = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    return worst;
}
