#include "parallel.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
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
    pid_t *pids = must_alloc(count, sizeof *pids);
    for (unsigned i = 0; i < count; i++) {
        pids[i] = process_fork(CHILD_OF_OURS);
        if (pids[i] == 0) {
            work(context);
            folder_remove_scratch();
            _exit(EXIT_SUCCESS);
        }
    }
    for (unsigned i = 0; i < count; i++) {
        process_await(pids[i]);
        process_end(pids[i]);
    }
    free(pids);
}
