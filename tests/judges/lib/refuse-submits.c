/* Preloaded, this stands in for an EHCI or UHCI host that is short of bandwidth: like their drivers, it fails the
 * submit of an isochronous transfer with ENOSPC. Build with -DMAX_PACKET_SIZE=BYTES. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/usbdevice_fs.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    const struct usbdevfs_urb *urb = argument;
    if (request == USBDEVFS_SUBMITURB && urb->type == USBDEVFS_URB_TYPE_ISO &&
        urb->iso_frame_desc[0].length > MAX_PACKET_SIZE) {
        errno = ENOSPC;
        return -1;
    }
    return syscall(SYS_ioctl, fd, request, argument);
}
