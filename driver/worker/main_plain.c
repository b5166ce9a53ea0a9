/* The worker program for an allocator that is not linked into mdriver. */
#include "worker.h"

int main(void) {
    mmkit_worker_serve(&mmkit_allocator, (Observer){0});
}
