/* `lacking WHAT COMMAND...` runs the command without root, Landlock or seccomp, as on another
 * system. `lacking nothing` succeeds if this system has both of the latter. */
#define _GNU_SOURCE
#include <errno.h>
#include <grp.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { LANDLOCK_CREATE = 444, SOME_USER = 54321 };

/* Has one system call answer that it does not exist. */
static int hide_call(uint32_t number) {
    const struct {
        uint16_t code;
        uint8_t if_true, if_false;
        uint32_t value;
    } steps[] = {
        {0x20, 0, 0, 0}, {0x15, 0, 1, number}, {6, 0, 0, 0x50000 | ENOSYS}, {6, 0, 0, 0x7fff0000}};
    const struct {
        unsigned short count;
        const void *steps;
    } filter = {4, steps};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, 2, &filter, 0, 0);
}

int main(int argc, char **argv) {
    if (argc < 3)
        return syscall(LANDLOCK_CREATE, 0, 0, 1) < 1 || hide_call(LANDLOCK_CREATE);
    if ((strstr(argv[1], "root") &&
         (setgroups(0, NULL) || setgid(SOME_USER) || setuid(SOME_USER))) ||
        (strstr(argv[1], "landlock") && hide_call(LANDLOCK_CREATE)) ||
        (strstr(argv[1], "seccomp") && hide_call(SYS_seccomp)))
        return 1;
    execvp(argv[2], argv + 2);
    return 1;
}
#else
int main(void) {
    return 1;
}
#endif
