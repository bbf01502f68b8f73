#include "launch/supervisor.h"

#include "console.h"
#include "launch/channel.h"
#include "launch/mpiexec.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

/* How long a launcher has to remove its files and end, before it is killed. */
enum { GRACE_MILLISECONDS = 3000 };

typedef struct job {
    int rank_count;
    pid_t launcher; /* 0 once it has ended */
    pid_t *ranks;   /* valid once `connected` */
    bool connected, stopping;
    int signals, listener, channel;
    int launcher_output; /* a file in memory: it is shown at the end, unless the user ended the job */
    int status;          /* -1 until rank 0 has sent it */
    int last_signal;     /* 0 if none was received */
} job;

/* A signal that is ignored, as under nohup, stays ignored. */
static int open_signals(sigset_t *previous) {
    static const int forwarded[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGTSTP};
    sigset_t wanted;
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGCHLD);
    (void)signal(SIGCHLD, SIG_DFL);
    for (size_t i = 0; i < sizeof forwarded / sizeof *forwarded; i++) {
        struct sigaction action;
        if (sigaction(forwarded[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&wanted, forwarded[i]);
    }
    sigprocmask(SIG_BLOCK, &wanted, previous);
    return signalfd(-1, &wanted, SFD_CLOEXEC);
}

/* In a session of its own the launcher gets no signal from the terminal, only the supervisor's. */
static _Noreturn void become_launcher(const job *run, const sigset_t *mask, int count, char **words) {
    setsid();
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    sigprocmask(SIG_SETMASK, mask, NULL);
    int no_input[2];
    if (pipe2(no_input, O_CLOEXEC) == 0) dup2(no_input[0], STDIN_FILENO);
    dup2(run->launcher_output, STDOUT_FILENO);
    dup2(run->launcher_output, STDERR_FILENO);
    cli_mpiexec(run->rank_count, count, words);
    (void)fprintf(stderr, "%s: %s\n", cli_mpiexec_path(), strerror(errno));
    _exit(EXIT_FAILURE);
}

static void signal_ranks(const job *run, int number) {
    for (int rank = 0; run->connected && run->status < 0 && rank < run->rank_count; rank++)
        kill(run->ranks[rank], number);
}

static void stop_launcher(job *run) {
    if (!run->stopping && run->launcher) kill(run->launcher, SIGTERM);
    run->stopping = true;
}

static void take_signal(job *run) {
    struct signalfd_siginfo received;
    if (read(run->signals, &received, sizeof received) != sizeof received) return;
    int number = (int)received.ssi_signo;
    if (number == SIGCHLD) {
        if (waitpid(run->launcher, NULL, WNOHANG) == run->launcher) run->launcher = 0;
    } else if (number == SIGTSTP) {
        signal_ranks(run, SIGSTOP);
        (void)raise(SIGSTOP);
        signal_ranks(run, SIGCONT);
    } else {
        run->last_signal = number;
        /* Rank 0 either dies of it, or saves a checkpoint and stops the others. */
        if (run->channel >= 0)
            kill(run->ranks[0], number);
        else if (run->status < 0)
            stop_launcher(run);
    }
}

static void take_status(job *run) {
    run->status = cli_channel_receive_status(run->channel);
    close(run->channel);
    run->channel = -1;
    if (run->status < 0 && run->last_signal) stop_launcher(run);
}

/* Ranks that were still starting are not known by number. They end when they miss their launcher. */
static void wait_for_orphans(void) {
    for (int waited = 0; waited < GRACE_MILLISECONDS && waitpid(-1, NULL, WNOHANG) >= 0; waited++) usleep(1000);
}

static void watch(job *run) {
    while (run->launcher) {
        struct pollfd events[] = {{.fd = run->channel, .events = POLLIN},
                                  {.fd = run->connected || run->stopping ? -1 : run->listener, .events = POLLIN},
                                  {.fd = run->signals, .events = POLLIN}};
        if (poll(events, sizeof events / sizeof *events, run->stopping ? GRACE_MILLISECONDS : -1) == 0)
            kill(-run->launcher, SIGKILL);
        if (events[0].revents) take_status(run);
        if (events[1].revents) {
            run->channel = cli_channel_accept(run->listener, run->ranks, run->rank_count);
            run->connected = run->channel >= 0;
        }
        if (events[2].revents) take_signal(run);
    }
    /* Ranks that outlive the launcher become children of this process, which is a subreaper. */
    for (int rank = 0; run->connected && rank < run->rank_count; rank++)
        if (waitpid(run->ranks[rank], NULL, WNOHANG) == 0 && kill(run->ranks[rank], SIGKILL) == 0)
            waitpid(run->ranks[rank], NULL, 0);
    if (run->channel >= 0) take_status(run);
    if (run->stopping) wait_for_orphans();
}

static void show_launcher_output(const job *run) {
    char text[4096];
    ssize_t length;
    for (off_t at = 0; (length = pread(run->launcher_output, text, sizeof text, at)) > 0; at += length)
        (void)fwrite(text, 1, (size_t)length, stderr);
}

static bool output_pipe_is_closed(void) {
    struct pollfd output = {.fd = STDOUT_FILENO};
    return poll(&output, 1, 0) == 1 && (output.revents & POLLERR);
}

static int conclude(const job *run, const sigset_t *mask) {
    int fatal = run->status >= 0 ? 0 : run->last_signal ? run->last_signal : output_pipe_is_closed() ? SIGPIPE : 0;
    if (fatal) {
        sigprocmask(SIG_SETMASK, mask, NULL);
        (void)raise(fatal);
        return 128 + fatal; /* the first process of a container does not die of its own signals */
    }
    show_launcher_output(run);
    if (run->status >= 0) return run->status;
    if (run->connected)
        (void)cli_refuse(
            "one of the %d processes died. If memory ran out, use fewer --cores; a checkpoint stays valid.",
            run->rank_count);
    else
        (void)cli_refuse("--cores: %s could not start %d processes. Set HAZFIT_MPIEXEC to the mpiexec of the MPI that "
                         "hazfit was built with, or leave --cores out.",
                         cli_mpiexec_path(), run->rank_count);
    return HZ_FAILURE;
}

int cli_supervise(int ranks, int count, char **words) {
    sigset_t mask;
    job run = {.rank_count = ranks,
               .ranks = calloc((size_t)ranks, sizeof(pid_t)),
               .signals = open_signals(&mask),
               .listener = cli_channel_listen(),
               .channel = -1,
               .launcher_output = memfd_create("launcher", MFD_CLOEXEC),
               .status = -1};
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    bool ready = run.ranks && run.signals >= 0 && run.listener >= 0 && run.launcher_output >= 0;
    run.launcher = ready ? fork() : -1;
    if (run.launcher == 0) become_launcher(&run, &mask, count, words);
    int status = HZ_FAILURE;
    if (run.launcher > 0) {
        watch(&run);
        status = conclude(&run, &mask);
    } else {
        (void)cli_refuse("--cores: no process can be started (%s). Leave --cores out.", strerror(errno));
    }
    free(run.ranks);
    return status;
}
