#include "parallel.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "files.h"
#include "platform.h"
#include "process.h"

void *parallel_share(size_t size) {
    int fd = platform_shared_memory(size);
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (memory == MAP_FAILED)
        give_up("cannot share memory between processes: %s", strerror(errno));
    close(fd);
    return memory;
}

void parallel_unshare(void *memory, size_t size) {
    munmap(memory, size);
}

void parallel_run(unsigned count, void (*work)(void *context), void *context) {
    /* An interrupt kills the children outright, so their scratch folders go inside one of ours. */
    char *folder = folder_scratch();
    chmod(folder, 0711);
    pid_t *children = must_alloc(count, sizeof *children);
    process_defer_interrupts();
    for (unsigned i = 0; i < count; i++) {
        children[i] = process_fork();
        if (children[i] == 0) {
            setenv("TMPDIR", folder, 1);
            work(context);
            _exit(EXIT_SUCCESS);
        }
    }
    for (unsigned i = 0; i < count; i++) {
        siginfo_t info;
        while (waitid(P_PID, (id_t)children[i], &info, WEXITED | WNOWAIT) != 0 && errno == EINTR)
            continue;
        process_end(children[i]);
    }
    process_accept_interrupts();
    folder_remove(folder);
    free(children);
    free(folder);
}
