# Found by bridgecam sweep --bits; checksum 42708F05
# Each name is a guess from one scene: check it, rename it, and delete its `assumed`. Load this file with --sensor.
format: 1
extends: "ov5640"
spaces:
  sensor:
    registers:
      GAIN:
        address: 0x350A
        fields:
          GUESS_BRIGHTNESS:
            bits: "6"
            about: "Bit 6 at 1: brighter (+398%)"
            assumed: its name is a guess by `sweep --bits`
