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

#ifdef __linux__
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "files.h"

char *platform_own_path(const char *argv0) {
    char *path = realpath("/proc/self/exe", NULL);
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
    Text status = {0};
    file_read("/proc/self/status", &status);
    const char *field = strstr(text_string(&status), "TracerPid:");
    long tracer = field ? strtol(field + strlen("TracerPid:"), NULL, 10) : 0;
    text_free(&status);
    return tracer != 0 && is_debugger(tracer) ? "a debugger" : NULL;
}

int platform_shared_memory(uint64_t size) {
    int fd = -1;
#ifdef SYS_memfd_create /* unlike /dev/shm, not capped at 64 MiB in a container */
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
#if defined(_POSIX_CPUTIME) && _POSIX_CPUTIME >= 0
    clockid_t clock = 0;
    struct timespec used;
    if (clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &used) == 0)
        return (double)used.tv_sec + (double)used.tv_nsec * 1e-9;
#endif
    (void)pid;
    return -1;
}

int platform_current_cpu(void) {
#ifdef __linux__
    return sched_getcpu();
#else
    return -1;
#endif
}

void platform_pin(pid_t pid, int cpu) {
#ifdef __linux__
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
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (unsigned)CPU_COUNT(&allowed);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (unsigned)online : 1;
}

void platform_die_with_parent(void) {
#ifdef __linux__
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
#ifdef SYS_close_range
    if (syscall(SYS_close_range, first_fd, ~0U, 0) == 0)
        return;
#endif
    for (int fd = first_fd; fd < 1024; fd++)
        close(fd);
}

void platform_keep_malloc_warm(void) {
#ifdef __GLIBC__
    mallopt(M_TRIM_THRESHOLD, -1);
    mallopt(M_MMAP_MAX, 0);
#endif
}

void platform_preload(const char *library) {
#ifdef __APPLE__
    setenv("DYLD_INSERT_LIBRARIES", library, 1);
#else
    /* LD_PRELOAD splits at spaces and colons, so a path goes by way of a descriptor. */
    int fd = strchr(library, '/') && strpbrk(library, " :") ? open(library, O_RDONLY) : -1;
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

void platform_link_flags(Words *command, LinkKind kind, const char *wrapped) {
#ifdef __ELF__
    /* With -Bsymbolic, a library's calls of mm_malloc do not land in the one inside mdriver. */
    static const char *const flags[] = {
        [LINK_PROGRAM] = "-Wl,--wrap=memcpy,--wrap=memmove,--wrap=memset -lm",
        [LINK_LIBRARY] = "-shared -Wl,-Bsymbolic -Wl,--wrap=memcpy -lm",
        [LINK_PRELOAD] = "-shared -Wl,-z,defs -pthread -lm",
        [LINK_REACHABLE] = "-shared -nostdlib -Wl,--gc-sections",
    };
    Words names = {0};
    words_split(&names, wrapped);
    for (size_t i = 0; i < names.count; i++)
        words_printf(command, "-Wl,--wrap=%s", names.items[i]);
    words_free(&names);
#else
    static const char *const flags[] = {
        [LINK_PROGRAM] = "-lm",
        [LINK_LIBRARY] = "-shared -undefined dynamic_lookup -lm",
        [LINK_PRELOAD] = "-shared -lm",
        [LINK_REACHABLE] = "-shared -undefined dynamic_lookup -Wl,-dead_strip",
    };
    (void)wrapped;
#endif
    words_split(command, flags[kind]);
}
