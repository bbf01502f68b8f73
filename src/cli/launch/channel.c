#include "launch/channel.h"

#include <mpi.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { STREAMS = 3 };

static const char variable[] = "HAZFIT_SUPERVISOR";
static int supervisor = -1;

/* One byte, and room for the standard streams as ancillary data (SCM_RIGHTS). */
typedef struct stream_message {
    char byte;
    struct iovec data;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(STREAMS * sizeof(int))];
    struct msghdr header;
} stream_message;

static void prepare_message(stream_message *message) {
    *message = (stream_message){.data = {&message->byte, 1},
                                .header = {.msg_iov = &message->data,
                                           .msg_iovlen = 1,
                                           .msg_control = message->control,
                                           .msg_controllen = sizeof message->control}};
}

static bool send_streams(int channel) {
    const int streams[STREAMS] = {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO};
    stream_message message;
    prepare_message(&message);
    struct cmsghdr *rights = CMSG_FIRSTHDR(&message.header);
    *rights = (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof streams), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(rights), streams, sizeof streams);
    return sendmsg(channel, &message.header, MSG_NOSIGNAL) == 1;
}

static bool adopt_streams(int channel) {
    int streams[STREAMS];
    stream_message message;
    prepare_message(&message);
    if (recvmsg(channel, &message.header, 0) != 1) return false;
    struct cmsghdr *rights = CMSG_FIRSTHDR(&message.header);
    if (!rights || rights->cmsg_len != CMSG_LEN(sizeof streams)) return false;
    memcpy(streams, CMSG_DATA(rights), sizeof streams);
    for (int stream = 0; stream < STREAMS; stream++)
        if (dup2(streams[stream], stream) < 0 || close(streams[stream]) != 0) return false;
    return true;
}

/* Binding without a name makes Linux choose one, a zero byte and five digits, outside the file system. */
int cli_channel_listen(void) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t length = sizeof address;
    int listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (listener < 0) return -1;
    if (bind(listener, (struct sockaddr *)&address, sizeof address.sun_family) == 0 && listen(listener, 1) == 0 &&
        getsockname(listener, (struct sockaddr *)&address, &length) == 0 &&
        setenv(variable, address.sun_path + 1, 1) == 0)
        return listener;
    close(listener);
    return -1;
}

/* Such a name has no file permissions, so the caller's user is checked. */
int cli_channel_accept(int listener, pid_t *ranks, int count) {
    struct ucred caller;
    socklen_t length = sizeof caller;
    size_t bytes = (size_t)count * sizeof *ranks;
    int channel = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    if (channel < 0) return -1;
    if (getsockopt(channel, SOL_SOCKET, SO_PEERCRED, &caller, &length) == 0 && caller.uid == geteuid() &&
        recv(channel, ranks, bytes, MSG_TRUNC) == (ssize_t)bytes && send_streams(channel))
        return channel;
    close(channel);
    return -1;
}

int cli_channel_receive_status(int channel) {
    unsigned char status;
    return recv(channel, &status, 1, 0) == 1 ? status : -1;
}

bool cli_channel_exists(void) {
    return getenv(variable) != NULL;
}

static bool call_supervisor(const pid_t *ranks, int count) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    (void)snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "%s", getenv(variable));
    socklen_t length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(address.sun_path + 1));
    supervisor = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    return supervisor >= 0 && connect(supervisor, (struct sockaddr *)&address, length) == 0 &&
           send(supervisor, ranks, (size_t)count * sizeof *ranks, MSG_NOSIGNAL) > 0 && adopt_streams(supervisor);
}

bool cli_channel_connect(void) {
    int rank, count;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    pid_t own = getpid(), *ranks = calloc((size_t)count, sizeof *ranks);
    if (!ranks) return false;
    MPI_Gather(&own, sizeof own, MPI_BYTE, ranks, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD);
    int connected = rank == 0 && call_supervisor(ranks, count);
    free(ranks);
    MPI_Bcast(&connected, 1, MPI_INT, 0, MPI_COMM_WORLD);
    return connected;
}

void cli_channel_send_status(int status) {
    if (supervisor >= 0) (void)send(supervisor, &(unsigned char){(unsigned char)status}, 1, MSG_NOSIGNAL);
}
