#define _GNU_SOURCE
#define _DARWIN_C_SOURCE
#include "platform.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#if defined __linux__ && !defined KIT_PORTABLE
#define USES_LINUX 1
#else
#define USES_LINUX 0
#endif

#if USES_LINUX
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#endif
#if USES_LINUX && defined __GLIBC__
#include <malloc.h>
#endif

#ifdef __APPLE__
#include <sys/sysctl.h>
#endif

#include "files.h"

char *platform_own_path(const char *argv0) {
    char *path = USES_LINUX ? realpath("/proc/self/exe", NULL) : NULL;
    if (path == NULL) {
        char *found = path_of_command(argv0);
        path = found ? realpath(found, NULL) : NULL;
        free(found);
    }
    return path;
}

/* strace traces too, but gains nothing from a single process. */
static bool is_debugger(long pid) {
    char *path = string_printf("/proc/%ld/comm", pid);
    Text name = {0};
    file_read(path, &name);
    bool debugs = strstr(text_string(&name), "gdb") || strstr(text_string(&name), "lldb");
    text_free(&name);
    free(path);
    return debugs;
}

const char *platform_inspector(void) {
    const char *preloaded = getenv("LD_PRELOAD");
    if (preloaded != NULL && strstr(preloaded, "vgpreload") != NULL)
        return "valgrind";
#ifdef __APPLE__
    struct kinfo_proc self = {0};
    if (sysctl((int[]){CTL_KERN, KERN_PROC, KERN_PROC_PID, getpid()}, 4, &self,
               &(size_t){sizeof self}, NULL, 0) == 0 &&
        (self.kp_proc.p_flag & P_TRACED))
        return "a debugger";
#endif
    Text status = {0};
    if (USES_LINUX)
        file_read("/proc/self/status", &status);
    const char *field = strstr(text_string(&status), "TracerPid:");
    long tracer = field ? strtol(field + strlen("TracerPid:"), NULL, 10) : 0;
    text_free(&status);
    return tracer != 0 && is_debugger(tracer) ? "a debugger" : NULL;
}

int platform_shared_memory(uint64_t size) {
    int fd = -1;
#if USES_LINUX && defined SYS_memfd_create
    /* Unlike /dev/shm, this is not capped at 64 MiB in a container. */
    fd = (int)syscall(SYS_memfd_create, "mdriver", 0);
#endif
    FILE *file = fd < 0 ? tmpfile() : NULL;
    if (file != NULL) {
        fd = dup(fileno(file));
        fclose(file);
    }
    if (fd < 0 || ftruncate(fd, (off_t)size) != 0)
        give_up("cannot make memory to share with a worker: %s", strerror(errno));
    return fd;
}

double platform_cpu_seconds(pid_t pid) {
#if USES_LINUX
    clockid_t clock = 0;
    struct timespec used;
    if (clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &used) == 0)
        return (double)used.tv_sec + (double)used.tv_nsec * 1e-9;
#endif
    (void)pid;
    return -1;
}

bool platform_wants_cpu(pid_t pid) {
    char *path = string_printf("/proc/%ld/stat", (long)pid);
    Text status = {0};
    const char *name_end =
        USES_LINUX && file_read(path, &status) ? strrchr(text_string(&status), ')') : NULL;
    bool wants = name_end != NULL && string_starts(name_end, ") R");
    text_free(&status);
    free(path);
    return wants;
}

int platform_current_cpu(void) {
#if USES_LINUX
    return sched_getcpu();
#else
    return -1;
#endif
}

void platform_pin(pid_t pid, int cpu) {
#if USES_LINUX
    cpu_set_t only;
    CPU_ZERO(&only);
    if (cpu >= 0 && cpu < CPU_SETSIZE) {
        CPU_SET((size_t)cpu, &only);
        sched_setaffinity(pid, sizeof only, &only);
    }
#endif
    (void)pid;
    (void)cpu;
}

unsigned platform_cpu_count(void) {
#if USES_LINUX
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (unsigned)CPU_COUNT(&allowed);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (unsigned)online : 1;
}

void platform_die_with_parent(void) {
#if USES_LINUX
    prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
}

bool platform_shed_groups(void) {
#ifdef PR_SET_NO_NEW_PRIVS
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
#endif
    return setgroups(0, NULL) == 0;
}

void platform_close_from(int first_fd) {
#if USES_LINUX && defined SYS_close_range
    if (syscall(SYS_close_range, first_fd, ~0U, 0) == 0)
        return;
#endif
    for (int fd = first_fd; fd < 1024; fd++)
        close(fd);
}

void platform_keep_malloc_warm(void) {
#if USES_LINUX && defined __GLIBC__
    mallopt(M_TRIM_THRESHOLD, -1);
    mallopt(M_MMAP_MAX, 0);
#endif
}

void platform_preload(const char *library) {
#ifdef __APPLE__
    setenv("DYLD_INSERT_LIBRARIES", library, 1);
#else
    /* LD_PRELOAD splits at spaces and colons, so a path goes by way of a descriptor. */
    int fd =
        USES_LINUX && strchr(library, '/') && strpbrk(library, " :") ? open(library, O_RDONLY) : -1;
    char *name = fd < 0 ? must_copy(library) : string_printf("/proc/self/fd/%d", fd);
    setenv("LD_PRELOAD", name, 1);
    free(name);
#endif
}

bool platform_malloc_is_from(const char *library) {
    void *handle = dlopen(library, RTLD_LAZY | RTLD_NOLOAD);
    void *in_use = dlsym(RTLD_DEFAULT, "malloc");
    if (handle == NULL || dlsym(handle, "malloc") != in_use)
        return false;
    /* A library without a malloc of its own answers with libc's. */
    Dl_info of_malloc;
    Dl_info of_libc;
    return dladdr(in_use, &of_malloc) && dladdr(dlsym(RTLD_DEFAULT, "fopen"), &of_libc) &&
           (of_malloc.dli_fbase != of_libc.dli_fbase ||
            string_starts(path_name(library), "libc.so"));
}
