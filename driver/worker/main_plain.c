/* The worker program that checks and times an allocator. */
#include "worker.h"

int main(void) {
    mmkit_worker_serve(&mmkit_allocator, (Observer){0});
}
