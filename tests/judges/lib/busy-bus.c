/* Preloaded, this gives i2c-stub two habits of real boards. All transfers still go through the kernel.
 *
 * $DRIVER_PERIOD: before every Nth read that has no index of its own, 0x42 is written to register 0x10 of the same
 *                 chip, as by a streaming driver that sets the exposure.
 * $SILENCE:       a missing acknowledge is reported with this error number. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, ...)
{
    static int reads;
    va_list arguments;
    va_start(arguments, request);
    struct i2c_smbus_ioctl_data *transfer = va_arg(arguments, void *);
    va_end(arguments);

    const char *period = getenv("DRIVER_PERIOD"), *silence = getenv("SILENCE");
    int is_bare_read = request == I2C_SMBUS && transfer->read_write == I2C_SMBUS_READ && transfer->size == I2C_SMBUS_BYTE;
    if (period && is_bare_read && ++reads % atoi(period) == 0) {
        union i2c_smbus_data exposure = { .byte = 0x42 };
        struct i2c_smbus_ioctl_data write = { I2C_SMBUS_WRITE, 0x10, I2C_SMBUS_BYTE_DATA, &exposure };
        syscall(SYS_ioctl, fd, I2C_SMBUS, &write);
    }
    int result = syscall(SYS_ioctl, fd, request, transfer);
    if (silence && request == I2C_SMBUS && result < 0 && errno == ENODEV)
        errno = atoi(silence);
    return result;
}
