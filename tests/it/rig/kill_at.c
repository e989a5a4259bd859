/* Preloaded into a program, it counts the calls of all its threads that change a file, and kills it
 * just before the one that KILL_AT numbers. A program that ends by itself prints its count.
 * strace's injection would not do: it counts each thread's calls apart. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

static atomic_long changes;

static void count(void) {
    const char *point = getenv("KILL_AT");
    if (++changes == (point ? atol(point) : 0)) {
        kill(getpid(), SIGKILL);
    }
}

/* Not the log, nor the descriptors by which threads wake each other. */
static int is_file(int fd) {
    struct stat status;
    return fd > STDERR_FILENO && fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
}

__attribute__((destructor)) static void report(void) {
    fprintf(stderr, "changes to files: %ld\n", (long)changes);
}

#define COUNTED(type, name, parameters, arguments, condition) \
    type name parameters { \
        type (*real) parameters = dlsym(RTLD_NEXT, #name); \
        if (condition) { \
            count(); \
        } \
        return real arguments; \
    }

COUNTED(ssize_t, write, (int fd, const void *data, size_t size), (fd, data, size), is_file(fd))
COUNTED(ssize_t, writev, (int fd, const struct iovec *parts, int n), (fd, parts, n), is_file(fd))
COUNTED(ssize_t, pwrite64, (int fd, const void *data, size_t size, off64_t at), (fd, data, size, at), 1)
COUNTED(int, ftruncate64, (int fd, off64_t size), (fd, size), 1)
COUNTED(int, fsync, (int fd), (fd), 1)
COUNTED(int, fdatasync, (int fd), (fd), 1)
COUNTED(int, rename, (const char *from, const char *to), (from, to), 1)
COUNTED(int, mkdir, (const char *path, mode_t mode), (path, mode), 1)
COUNTED(int, unlink, (const char *path), (path), 1)
COUNTED(int, unlinkat, (int folder, const char *path, int flags), (folder, path, flags), 1)
