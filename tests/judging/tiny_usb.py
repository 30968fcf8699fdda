"""A stand-in for an i2c-tiny-usb adapter, served over USB/IP, so that Linux's own driver carries plain I2C messages.

Behind it is a memory with 16-bit indexes at 0x3C. Every message is printed.
"""

import socket
import struct

DEVICE = bytes.fromhex("12 01 1001 ff 00 00 40 0304 31c6 0001 00 00 00 01")
CONFIGURATION = bytes.fromhex("09 02 1200 01 01 00 80 05  09 04 00 00 00 ff 00 00 00")
GET_DESCRIPTOR = 6
# The adapter's requests. A message's has a bit for each end of its transfer.
GET_ABILITIES, GET_STATUS, MESSAGE, LAST = 1, 3, 4, 2
PLAIN_I2C_AND_SMBUS = 0x0EFF0009
ACKNOWLEDGED, NOT_ACKNOWLEDGED = b"\x01", b"\x02"
MEMORY_ADDRESS = 0x3C


class Adapter:
    def __init__(self):
        self.memory = bytearray(0x10000)
        self.pointer = 0
        self.status = ACKNOWLEDGED

    def control(self, setup, sent):
        kind, request, value, index, length = struct.unpack("<BBHHH", setup)
        if not kind & 0x60:
            return {0x100: DEVICE, 0x200: CONFIGURATION}.get(value, b"")[:length] if request == GET_DESCRIPTOR else b""
        if request & MESSAGE:
            is_read = kind & 0x80
            answer = self.message(index, length if is_read else 0, sent)
            ending = "stop" if request & LAST else "restart"
            print(f"{index:02x}", "read" if is_read else "write", (answer + sent).hex(), ending, flush=True)
            return answer
        return {GET_ABILITIES: struct.pack("<I", PLAIN_I2C_AND_SMBUS), GET_STATUS: self.status}.get(request, b"")

    def message(self, address, wanted, sent):
        self.status = ACKNOWLEDGED if address == MEMORY_ADDRESS else NOT_ACKNOWLEDGED
        if address != MEMORY_ADDRESS:
            return b"\xff" * wanted
        if len(sent) >= 2:
            self.pointer = int.from_bytes(sent[:2], "big")
            self.memory[self.pointer : self.pointer + len(sent) - 2] = sent[2:]
        return bytes(self.memory[self.pointer : self.pointer + wanted])


def serve(stream):
    """By Documentation/usb/usbip_protocol.rst: one import, then control transfers."""
    stream.read(40)
    full_speed_device = struct.pack(">256s32sIIIHHH6B", b"", b"1-1", 1, 2, 2, 0x0403, 0xC631, 0x100, 255, 0, 0, 1, 1, 1)
    stream.write(struct.pack(">HHI", 0x111, 3, 0) + full_speed_device)
    stream.flush()
    adapter = Adapter()
    while header := stream.read(48):
        number, is_in, length = struct.unpack(">4xI4xI8xI20x", header)
        answer = adapter.control(header[40:], b"" if is_in else stream.read(length))
        stream.write(struct.pack(">II16xI20x", 3, number, len(answer) if is_in else length) + answer)
        stream.flush()


if __name__ == "__main__":
    with socket.create_server(("127.0.0.1", 3240)) as server:
        print("listening", flush=True)
        serve(server.accept()[0].makefile("rwb"))
