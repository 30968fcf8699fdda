# A dump of format 1, as `dump-regs --save` wrote it. Every later release must read it as it is.
format: 1
made_with:
  profile: ov511plus
  sensor: ov7620
steps:
  # The settings, and with them the switches of the automatic loops.
  - bridge.INPUT_DELAY = 0x00            # 0x10 DATA=0 HREF=0
  - bridge.CLOCK_EDGE = 0x01             # 0x11 rising
  - bridge.COLUMNS = 0x27                # 0x12
  - bridge.ROWS = 0x1D                   # 0x13
  - bridge.X_SCALE = 0x01                # 0x14 half
  - bridge.Y_SCALE = 0x01                # 0x15 half
  - bridge.INPUT = 0x01                  # 0x16 WIDE=1
  - bridge.KEPT_LINES = 0x00             # 0x17 even
  - bridge.SAMPLING = 0x00               # 0x18 SMOOTH=0 CHROMA=yuv422
  - bridge.STILL_DELAY = 0x00            # 0x19
  - bridge.STILL_COLUMNS = 0x4F          # 0x1A
  - bridge.STILL_ROWS = 0x1D             # 0x1B
  - bridge.STILL_X_SCALE = 0x00          # 0x1C full
  - bridge.STILL_Y_SCALE = 0x01          # 0x1D half
  - bridge.STILL_INPUT = 0x01            # 0x1E WIDE=1
  - bridge.STILL_SAMPLING = 0x04         # 0x1F SMOOTH=0 CHROMA=yuv422 LINES=odd
  - bridge.FLOW = 0x01                   # 0x20 WHOLE_FRAMES=1
  - bridge.DRAM_AUTO = 0x01              # 0x21
  - bridge.DRAM_READS = 0x01             # 0x22
  - bridge.DRAM_REFRESH = 0x1A           # 0x23
  - bridge.PACKET_UNITS = 0x08           # 0x30
  - bridge.PACKET_FORMAT = 0x03          # 0x31 PLAIN_ZEROS=1 NUMBERED=1 ZERO_PACKET=0
  - bridge.PIO_DATA = 0x00               # 0x39
  - bridge.WRITE_ID = 0x00               # 0x41
  - bridge.READ_ID = 0x00                # 0x44
  - bridge.BUS_DIVIDER = 0x00            # 0x46
  - bridge.BUS_TIMEOUT = 0x00            # 0x47
  - bridge.RESET = 0x00                  # 0x50 FLUSH=0 SCCB=0 FIFO=0 COMPRESSOR=0 DRAM=0 CAMERA=0 REGISTERS=0
  - bridge.SENSOR_CLOCK = 0x00           # 0x51
  - bridge.BUTTON = 0x01                 # 0x52 HARDWARE_STILL=1 RELEASE=0 SOFTWARE_STILL=0 PRESSED=0
  - bridge.POWER_CLOCK = 0x02            # 0x54 RATE=khz96
  - bridge.LED = 0x00                    # 0x55 LIT=0
  - bridge.SCRATCH = 0x5A                # 0x5E
  - bridge.RANGE_H_Y = 0x1F              # 0x70
  - bridge.RANGE_H_C = 0x05              # 0x71
  - bridge.RANGE_V_Y = 0x06              # 0x72
  - bridge.RANGE_V_C = 0x06              # 0x73
  - bridge.THRESHOLD_H_Y = 0x14          # 0x74
  - bridge.THRESHOLD_H_C = 0x03          # 0x75
  - bridge.THRESHOLD_V_Y = 0x04          # 0x76
  - bridge.THRESHOLD_V_C = 0x04          # 0x77
  - bridge.COMPRESS = 0x06               # 0x78 ENABLE=0 LUMA=1 CHROMA=1
  - bridge.TABLES = 0x00                 # 0x79 LUMA=0 CHROMA=0
  - sensor.SAT = 0x80                    # 0x03
  - sensor.SHARP = 0x00                  # 0x07
  - sensor.BLUE_BIAS = 0x00              # 0x0C
  - sensor.RED_BIAS = 0x00               # 0x0D
  - sensor.CLKRC = 0x00                  # 0x11
  - sensor.COMA = 0x44                   # 0x12 AWB=1 RESET=0 BARS=0 RGB=0 AGC=0 MIRROR=1
  - sensor.COMB = 0x01                   # 0x13 AUTO=1 SINGLE_FRAME=0 NARROW=0
  - sensor.COMC = 0x00                   # 0x14 QUARTER=0 GAMMA=0
  - sensor.COMD = 0x01                   # 0x15 UV_ORDER=1
  - sensor.FD = 0x00                     # 0x16
  - sensor.HSTART = 0x00                 # 0x17
  - sensor.HEND = 0x00                   # 0x18
  - sensor.VSTART = 0x00                 # 0x19
  - sensor.VEND = 0x00                   # 0x1A
  - sensor.PSHIFT = 0x00                 # 0x1B
  - sensor.COME = 0x00                   # 0x20
  - sensor.YOFF = 0x00                   # 0x21
  - sensor.UOFF = 0x00                   # 0x22
  - sensor.0x23 = 0x00
  - sensor.ECW = 0x00                    # 0x24
  - sensor.ECB = 0x00                    # 0x25
  - sensor.COMF = 0x00                   # 0x26
  - sensor.COMG = 0x00                   # 0x27
  - sensor.COMH = 0x00                   # 0x28 DOUBLE_GAIN=0 PROGRESSIVE=0
  - sensor.COMI = 0x80                   # 0x29 VERSION=0 BACKLIGHT=0 HOLD=1
  - sensor.EHSH = 0x00                   # 0x2A TRIM=0
  - sensor.EHSL = 0x00                   # 0x2B
  - sensor.ALC = 0x00                    # 0x2C
  - sensor.COMJ = 0x00                   # 0x2D BANDING=0 AUTO_BRIGHTNESS=0 QUARTER=0
  - sensor.VOFF = 0x00                   # 0x2E
  - sensor.ABIAS = 0x00                  # 0x2F
  - sensor.0x60 = 0x00
  - sensor.0x61 = 0x00
  - sensor.CHROMA_GAMMA = 0x00           # 0x62
  - sensor.0x63 = 0x00
  - sensor.LUMA_GAMMA = 0x57             # 0x64
  - sensor.0x65 = 0x00
  - sensor.0x66 = 0x00
  - sensor.0x67 = 0x00
  - sensor.0x68 = 0x00
  - sensor.0x69 = 0x00
  - sensor.0x6A = 0x00
  - sensor.0x6B = 0x00
  - sensor.0x6C = 0x00
  - sensor.0x6D = 0x00
  - sensor.0x6E = 0x00
  - sensor.0x6F = 0x00
  - sensor.0x70 = 0x00
  - sensor.0x71 = 0x00
  - sensor.0x72 = 0x00
  - sensor.0x73 = 0x00
  - sensor.0x74 = 0x00
  - sensor.0x75 = 0x00
  - sensor.0x76 = 0x00
  - sensor.0x77 = 0x00
  - sensor.0x78 = 0x00
  - sensor.0x79 = 0x00
  - sensor.0x7A = 0x00
  - sensor.0x7B = 0x00
  - sensor.0x7C = 0x00
  # These come last, since a running loop would swallow them.
  - sensor.GAIN = 0x30                   # 0x00
  - sensor.BRT = 0x80                    # 0x06
  - sensor.EXP = 0x33                    # 0x10
seen:
  - bridge.BUS_STATUS = 0x01             # 0x40 IDLE=1 NO_ACK=0 TIMED_OUT=0 (read-only)
  - bridge.WRITE_INDEX = 0x10            # 0x42 (a bus works with it)
  - bridge.READ_INDEX = 0x0A             # 0x43 (a bus works with it)
  - bridge.BUS_DATA = 0x00               # 0x45 (a bus works with it)
  - bridge.CUSTOM_ID = 0x00              # 0x5F (read-only)
  - sensor.BLUE = 0x9C                   # 0x01 (an automatic loop may own it)
  - sensor.RED = 0x70                    # 0x02 (an automatic loop may own it)
  - sensor.MAKER = 0x7FA2                # 0x1C (read-only)
# Not saved, since it cannot be read back: bridge.STILL_INDEX
# Not saved, since it cannot be read back: bridge.STILL_DATA
# Not saved, since it cannot be read back: bridge.POWER
# Not saved, since it cannot be read back: bridge.QUANT_Y
# Not saved, since it cannot be read back: bridge.QUANT_C
