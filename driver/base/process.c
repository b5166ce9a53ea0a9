#include "process.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "files.h"
#include "platform.h"

#define MOST_CHILDREN 1024
#define MOST_OUTPUT ((size_t)16 << 20)
#define NOBODY 65534

static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE};
static volatile pid_t children[MOST_CHILDREN];
static volatile sig_atomic_t signal_for_children = SIGKILL;
static volatile sig_atomic_t defers_interrupts;
static volatile sig_atomic_t deferred_interrupt;

static void die_of(int number) {
    signal(number, SIG_DFL);
    raise(number);
}

static void await_children(void) {
    while (wait(NULL) > 0 || errno == EINTR)
        continue;
}

static void on_interrupt(int number) {
    for (size_t i = 0; i < MOST_CHILDREN; i++) {
        if (children[i] != 0)
            kill(-children[i], signal_for_children);
    }
    if (defers_interrupts) {
        deferred_interrupt = number;
        return;
    }
    await_children();
    die_of(number);
}

void process_handle_interrupts(bool children_clean_up) {
    signal_for_children = children_clean_up ? SIGTERM : SIGKILL;
    signal(SIGCHLD, SIG_DFL); /* if it is ignored, no child can be waited for */
    for (size_t i = 0; i < COUNT_OF(interrupts); i++) {
        struct sigaction action = {.sa_handler = on_interrupt};
        struct sigaction before;
        sigaction(interrupts[i], NULL, &before);
        if (before.sa_handler != SIG_IGN || interrupts[i] == SIGTERM) /* respects nohup */
            sigaction(interrupts[i], &action, NULL);
    }
}

void process_defer_interrupts(void) {
    defers_interrupts = true;
}

bool process_was_interrupted(void) {
    return deferred_interrupt != 0;
}

void process_accept_interrupts(void) {
    defers_interrupts = false;
    if (deferred_interrupt != 0) {
        await_children();
        folder_remove_scratch();
        die_of(deferred_interrupt);
    }
}

static void replace_child(pid_t from, pid_t to) {
    for (size_t i = 0; i < MOST_CHILDREN; i++) {
        if (children[i] == from) {
            children[i] = to;
            return;
        }
    }
}

pid_t process_fork(void) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    fflush(NULL);
    sigprocmask(SIG_BLOCK, &all, &before); /* an interrupt must find the child listed */
    pid_t pid = fork();
    if (pid < 0)
        give_up("cannot start a process: %s", strerror(errno));
    setpgid(pid, pid);
    if (pid == 0) {
        for (size_t i = 0; i < MOST_CHILDREN; i++)
            children[i] = 0;
        defers_interrupts = false;
        platform_die_with_parent();
    } else {
        replace_child(0, pid);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    return pid;
}

void process_set_descriptors(int output_fd, const int *kept, int kept_count) {
    enum { OUT_OF_THE_WAY = 200 };
    for (int i = 0; i < kept_count; i++)
        dup2(kept[i], OUT_OF_THE_WAY + i);
    dup2(output_fd, STDOUT_FILENO);
    dup2(output_fd, STDERR_FILENO);
    dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    for (int i = 0; i < kept_count; i++)
        dup2(OUT_OF_THE_WAY + i, 3 + i);
    platform_close_from(3 + kept_count);
}

/* Past its CPU limit a process gets a second of grace, so that its signal tells why it ended. */
static void limit(int resource, uint64_t most) {
    struct rlimit before;
    if (getrlimit(resource, &before) == 0 && most < (uint64_t)before.rlim_cur)
        setrlimit(resource,
                  &(struct rlimit){(rlim_t)most, (rlim_t)most + (resource == RLIMIT_CPU)});
}

bool process_memory_is_limited(void) {
    struct rlimit space;
    struct rlimit data;
    return (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY) ||
           (getrlimit(RLIMIT_DATA, &data) == 0 && data.rlim_cur != RLIM_INFINITY);
}

static void find_nobody(uid_t *user, gid_t *group) {
    const struct passwd *nobody = getpwnam("nobody");
    *user = nobody ? nobody->pw_uid : NOBODY;
    *group = nobody ? nobody->pw_gid : NOBODY;
}

static bool become_nobody(void) {
    uid_t user = 0;
    gid_t group = 0;
    find_nobody(&user, &group);
    return platform_shed_groups() && setgid(group) == 0 && setuid(user) == 0;
}

/* The root of a user namespace may have no other user to become. A child finds that out. */
bool process_can_change_user(void) {
    static int can = -1;
    if (can < 0 && geteuid() == 0) {
        int status = 0;
        pid_t pid = fork();
        if (pid == 0)
            _exit(!become_nobody());
        while (pid > 0 && waitpid(pid, &status, 0) < 0 && errno == EINTR)
            continue;
        can = status == 0;
    }
    return can > 0;
}

void process_confine(Confinement confinement) {
    limit(RLIMIT_CORE, 0);
    if (confinement.memory_bytes == 0)
        return;
        /* AddressSanitizer maps terabytes, so its next malloc could fail under any limit. */
#ifndef __SANITIZE_ADDRESS__
    limit(RLIMIT_DATA, confinement.memory_bytes);
    limit(RLIMIT_AS,
          confinement.memory_bytes + ((uint64_t)6 << 30)); /* aligning the heap takes 4 */
#endif
    limit(RLIMIT_FSIZE, confinement.file_bytes);
    limit(RLIMIT_CPU, confinement.cpu_seconds);
    if (process_can_change_user() && !become_nobody()) {
        fprintf(stderr, "cannot give up root's privileges: %s\n", strerror(errno));
        _exit(PROCESS_CANNOT_RUN);
    }
    platform_die_with_parent(); /* a change of user cancels it */
}

void process_lend_folder(const char *path) {
    uid_t user = 0;
    gid_t group = 0;
    find_nobody(&user, &group);
    if (process_can_change_user() && chown(path, user, group) != 0)
        give_up("cannot hand %s to the user nobody: %s", path, strerror(errno));
}

/* An ELF file names its kind of CPU in its 19th byte. */
static char *emulator_for(const char *path) {
    enum { MACHINE_AT = 18, I386 = 3, ARM64 = 183 };
    unsigned char machine = 0;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || pread(fd, &machine, 1, MACHINE_AT) != 1 || (machine != I386 && machine != ARM64))
        return NULL;
    return path_of_command(machine == I386 ? "qemu-i386" : "qemu-aarch64");
}

void process_exec(char *const *argv) {
    /* Not execvp, which hands a file that the kernel refuses to the shell. */
    char *path = path_of_command(argv[0]);
    errno = ENOENT;
    if (path != NULL)
        execv(path, argv);
    int cause = errno;
    char *emulator = path != NULL && cause == ENOEXEC ? emulator_for(path) : NULL;
    if (emulator != NULL) {
        Words command = {0};
        words_add(&command, emulator);
        words_add(&command, path);
        while (*++argv != NULL)
            words_add(&command, *argv);
        execv(emulator, command.items);
    }
    fprintf(stderr, "cannot run %s: %s\n", path ? path : argv[0], strerror(cause));
    _exit(PROCESS_CANNOT_RUN);
}

bool process_has_ended(pid_t pid) {
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

int process_end(pid_t pid) {
    int status = 0;
    kill(-pid, SIGKILL);
    kill(pid, SIGKILL); /* in case it left its group */
    replace_child(pid, 0);
    while (waitpid(pid, &status, 0) < 0 && errno == EINTR)
        continue;
    return status;
}

/* Returns false if the deadline came before the end, or `*room` ran out. `output` may be NULL. */
static bool collect(int fd, double deadline, uint64_t *room, Text *output) {
    char chunk[1 << 16];
    while (seconds_now() < deadline && *room > 0) {
        if (poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 200) <= 0)
            continue;
        ssize_t count = read(fd, chunk, sizeof chunk);
        if (count == 0)
            return true;
        *room -= count > 0 ? smaller_of(*room, (uint64_t)count) : 0;
        if (count > 0 && output != NULL)
            text_add_bytes(output, chunk, (size_t)count);
    }
    return false;
}

static int run(const Words *command, Confinement confinement, uint64_t *room, Text *output) {
    int ends[2];
    if (pipe(ends) != 0)
        give_up("cannot make a pipe: %s", strerror(errno));
    pid_t pid = process_fork();
    if (pid == 0) {
        process_set_descriptors(ends[1], NULL, 0);
        process_confine(confinement);
        if (confinement.memory_bytes != 0)
            unsetenv("TMPDIR"); /* it may be a folder that only the caller can write in */
        process_exec(command->items);
    }
    process_defer_interrupts();
    close(ends[1]);
    /* The CPU limit does nothing about a command that is blocked, on a pipe for one. */
    double seconds = confinement.memory_bytes != 0 ? 2.0 * confinement.cpu_seconds : 3600;
    bool complete = collect(ends[0], seconds_now() + seconds, room, output);
    close(ends[0]);
    siginfo_t info;
    while (complete && waitid(P_PID, (id_t)pid, &info, WEXITED | WNOWAIT) != 0 && errno == EINTR)
        continue;
    int status = process_end(pid);
    process_accept_interrupts();
    return complete && WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

int process_run(const Words *command, Confinement confinement, Text *output) {
    return run(command, confinement, &(uint64_t){MOST_OUTPUT}, output);
}

uint64_t process_count_output(const Words *command, Confinement confinement, uint64_t most) {
    uint64_t room = most;
    return run(command, confinement, &room, NULL) < 0 ? most : most - room;
}
