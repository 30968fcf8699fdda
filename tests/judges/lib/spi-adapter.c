// SPDX-License-Identifier: GPL-2.0-or-later
// A kernel module that makes the simulator's made-up USB adapter an SPI controller, for the real spidev to use.
// Debian's kernel has no controller that the guest could otherwise get at a useful speed.

#include <linux/module.h>
#include <linux/spi/spi.h>
#include <linux/usb.h>

#define TIMEOUT_MS 10000

// The adapter releases the chip select after each transfer, so a message must have just one.
static int exchange(struct spi_controller *controller, struct spi_device *chip, struct spi_transfer *transfer)
{
	struct usb_device *adapter = spi_controller_get_devdata(controller);
	int status;

	if (!transfer->tx_buf || !list_is_singular(&controller->cur_msg->transfers))
		return -EINVAL;
	// What the board states must be kept: its highest speed, and how its lines are wired.
	if (transfer->speed_hz > chip->max_speed_hz || !(chip->mode & SPI_RX_DUAL))
		return -ERANGE;
	status = usb_control_msg_send(adapter, 0, 0, USB_DIR_OUT | USB_TYPE_VENDOR, chip->mode & SPI_MODE_X_MASK, 0,
				      transfer->tx_buf, transfer->len, TIMEOUT_MS, GFP_KERNEL);
	if (status || !transfer->rx_buf)
		return status;
	return usb_control_msg_recv(adapter, 0, 0, USB_DIR_IN | USB_TYPE_VENDOR, 0, 0,
				    transfer->rx_buf, transfer->len, TIMEOUT_MS, GFP_KERNEL);
}

static int plug_in(struct usb_interface *interface, const struct usb_device_id *id)
{
	// One of the names that spidev binds to.
	struct spi_board_info chip = { .modalias = "dh2228fv", .max_speed_hz = 1000000, .mode = SPI_RX_DUAL };
	struct spi_controller *controller = __devm_spi_alloc_controller(&interface->dev, 0, false);
	int status;

	if (!controller)
		return -ENOMEM;
	spi_controller_set_devdata(controller, interface_to_usbdev(interface));
	controller->mode_bits = SPI_CPOL | SPI_CPHA | SPI_RX_DUAL;
	controller->bits_per_word_mask = SPI_BPW_MASK(8);
	controller->transfer_one = exchange;
	status = devm_spi_register_controller(&interface->dev, controller);
	if (status)
		return status;
	return spi_new_device(controller, &chip) ? 0 : -ENODEV;
}

// The kernel frees all that plug_in took, but insists on this function.
static void unplug(struct usb_interface *interface)
{
}

static const struct usb_device_id ids[] = { { USB_DEVICE(0x0000, 0x0001) }, {} };
static struct usb_driver adapter_driver = {
	.name = "spi-adapter", .id_table = ids, .probe = plug_in, .disconnect = unplug
};
module_usb_driver(adapter_driver);
MODULE_DESCRIPTION("The SPI adapter of bridgecam's simulator");
MODULE_LICENSE("GPL");
