/* Preloaded, this stands in for a driver that fails in a way that none in the guest does. The ioctl whose number is in
 * $IOCTL is not made, and gives $ANSWER: a count, or a negative error number. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    if ((unsigned)request != strtoul(getenv("IOCTL"), NULL, 0))
        return syscall(SYS_ioctl, fd, request, argument);
    int answer = atoi(getenv("ANSWER"));
    if (answer >= 0)
        return answer;
    errno = -answer;
    return -1;
}
