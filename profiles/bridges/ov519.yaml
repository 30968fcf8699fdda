# OmniVision OV519, the full-speed USB bridge with a JPEG coder in the PlayStation 2's EyeToy.
#
# No data sheet was available, so the names are ours. The facts are from Linux 6.1's gspca_ov519 driver. The reset values
# are from two emulators of the camera, PCSX2's and one for QEMU. docs/chips/ov519.md says what was checked, and what is unknown.
format: 1
name: ov519
about: OmniVision OV519 camera to USB bridge, in the EyeToy

links:
  usb:
    ids:
      ["054c:0154", "054c:0155", "05a9:0519", "05a9:0530", "05a9:4519", "05a9:8519", "045e:028c",
       "041e:4052", "041e:405f", "041e:4060", "041e:4061", "041e:4064", "041e:4067", "041e:4068"]
    interface: 0
    gap: 150us
    timeout: 500ms

spaces:
  bridge:
    via:
      usb:
        write: { request: 1, index: "$address[7:0]" }
        read: { request: 1, index: "$address[7:0]" }
    registers:
      # The picture.
      WIDTH: { address: 0x10, reset: 0x14, about: The picture's width / 16 }
      HEIGHT: { address: 0x11, reset: 0x1E, about: The picture's height / 8 }
      LEFT: { address: 0x12, width: 16, reset: 0, about: Columns to leave out at the left }
      TOP: { address: 0x14, width: 16, reset: 0, about: Lines to leave out at the top }
      DIVIDER: { address: 0x16, reset: 0x00, about: A divider; drivers write only 0 }
      INPUT:
        address: 0x20
        reset: 0x00
        about: The format of the sensor's data
        fields:
          NARROW: { bits: 4, about: The sensor's bus has 8 lines }
      VIDEO: { address: 0x22, reset: 0x98, about: Starts and stops video, values: { stopped: 0x00, running: 0x1D } }
      RATE_A: { address: 0x23, reset: 0xFF, about: "With RATE_B and the sensor's clock, the frame rate" }
      SAMPLING: { address: 0x25, reset: 0x03, about: The samples' format, values: { yuv422: 0x03 } }
      CODING:
        address: 0xA0
        reset: 0x33
        about: "The coder, by PCSX2's emulator. Only JPEG is decoded"
        values: { jpeg: 0x33, playstation: 0x42 }
      RATE_B: { address: 0xA4, reset: 0x0C, about: See RATE_A }

      # The SCCB master, which talks to the sensor.
      BUS_TIMEOUT: { address: 0x40, reset: 0x00, about: The count for the sensor bus's time-out }
      WRITE_ID: { address: 0x41, reset: 0x00, about: The sensor's 8-bit address for writing }
      WRITE_INDEX: { address: 0x42, reset: 0x00, about: The sensor register to write }
      READ_INDEX: { address: 0x43, reset: 0x00, about: The sensor register to read }
      READ_ID: { address: 0x44, reset: 0x00, about: The sensor's 8-bit address for reading }
      BUS_DATA: { address: 0x45, reset: 0x00, is: volatile, about: "The byte to send, or the one that was fetched" }
      BUS_CLOCK: { address: 0x46, reset: 0x00, about: The prescaler of the sensor bus's clock }
      BUS_COMMAND:
        address: 0x47
        is: [write-only, trigger]
        about: Starts a cycle on the sensor bus
        values: { send: 0x01, point: 0x03, fetch: 0x05 }

      # The system.
      BUTTON: { address: 0x50, reset: 0x00, about: "`clear` and then `armed` clears the button's latch", values: { armed: 0x00, clear: 0x40 } }
      RESET: { address: 0x51, reset: 0x00, about: Holds the video path in reset, values: { released: 0x00, held: 0x0F } }
      ENABLES: { address: 0x53, reset: 0xFF, about: "0x9B leaves the microcontroller off, and 0x9F is for video" }
      CLOCKS:
        address: 0x54
        reset: 0x00
        about: The clocks of the chip's parts
        fields:
          JPEG: { bits: 2, about: The JPEG coder's clock }
      AUDIO_CLOCK: { address: 0x55, reset: 0x01, about: The microphone's clock, values: { khz4096: 0x02 } }
      SNAPSHOT: { address: 0x57, reset: 0x21, about: Sets snapshots up; its bits are unknown }
      SYSTEM: { address: 0x5A, reset: 0x6D, about: 0x6D enables the system }
      POWER: { address: 0x5D, reset: 0x02, about: 0x03 leaves suspend }
      PINS_LEVEL:
        address: 0x71
        reset: 0x00
        about: The levels of the pins
        fields:
          LED: { bits: 0, about: "The LED, which some boards light by a 0" }
      PINS_INPUT:
        address: 0x72
        reset: 0xFF
        about: A pin whose bit is 0 is an output
        fields:
          LED: { bits: 0, about: The LED's pin is not driven }
          SENSOR: { bits: 4, about: "While this is set, the sensor is not found" }

      # Drivers write these.
      SETUP_17: { address: 0x17, reset: 0x40, about: Its purpose is unknown }
      SETUP_21: { address: 0x21, reset: 0x08, about: Its purpose is unknown }
      SETUP_26: { address: 0x26, reset: 0x00, about: Its purpose is unknown }
      SETUP_37: { address: 0x37, reset: 0x01, about: Its purpose is unknown }
      SETUP_48: { address: 0x48, reset: 0x3B, about: Its purpose is unknown }
      SETUP_49: { address: 0x49, reset: 0x00, about: Its purpose is unknown }
      SETUP_59: { address: 0x59, reset: 0x02, about: Its purpose is unknown }
      SETUP_A2: { address: 0xA2, reset: 0x40, about: Its purpose is unknown }
      SETUP_A3: { address: 0xA3, reset: 0x40, about: Its purpose is unknown }
      SETUP_A5: { address: 0xA5, reset: 0x3F, about: Its purpose is unknown }
      SETUP_FF: { address: 0xFF, reset: 0x00, about: Its purpose is unknown }

  # The same request, for eight bytes from one address.
  long:
    width: any
    via:
      usb:
        read: { request: 1, index: "$address[7:0]", may_be_short: true } # an emulator sends one
    unlisted: no driver makes a long read of another address than 0x47
    registers:
      BUS_END:
        address: 0x47
        count: 8
        is: [read-only, volatile, read-effect]
        about: Drivers read it after each cycle on the sensor bus. What it holds is unknown

# No busy or acknowledge bit is known, so writes are read back.
sensor_bus:
  engine:
    select: WRITE_ID = $device << 1, READ_ID = $device << 1 | 1
    write:
      cycles: WRITE_INDEX = $address, BUS_DATA = $data, BUS_COMMAND = send
      pause: 4ms
    read:
      cycles:
        - READ_INDEX = $address, BUS_COMMAND = point
        - BUS_COMMAND = fetch
      result: BUS_DATA
    then_read: long.BUS_END

sensors:
  ov7648: { small_left: 1 }
  ov7640: {}
  ov7670: { small_left: 4, is_ov7670: 1 }

values:
  # The level that lights the LED.
  led_on: $id != 0x05A90519 && $id != 0x05A90530 && $id != 0x041E4052 && $id != 0x045E028C
  is_ov7670: 0
  # LEFT at 320x240.
  small_left: 0
  sensor_dividers: [1, 0]
  # Linux's driver ignores the length that a frame states, and an emulator leaves it 0. So `auto` waits for a true one.
  trusts_length: { value: auto, one_of: [auto, always, never] }

controls:
  led:
    get: not PINS_INPUT.LED && PINS_LEVEL.LED == $led_on
    set: [PINS_LEVEL.LED = $value == $led_on, { if: PINS_INPUT.LED, then: PINS_INPUT.LED = 0 }]
    range: 0..1
    about: The camera's LED

modes:
  choose:
    size: either($sensor.size, any)
    rate: [15, 10, 5, 30, 25, 20]
    # The rates are known only with the OV7640 and OV7648.
    period: if($is_ov7670, either($sensor.period, any), 1s / $rate)
    format: jpeg
  where:
    - check: not $is_ov7670 || either($width, 0) != 0
      or: bridgecam has no set-up table for the OV7670, so give yours with --from, and its size with --size
    - { check: $size == 640x480 || $size == 320x240, or: only 640x480 and 320x240 are known to work }
    - check: if($is_ov7670, $rate == 15, either($sensor.divider, $rate <= 15) == ($rate <= 15))
      or: the sensor's clock is halved for 15 frames/s and fewer, and whole for more

sequences:
  power_up:
    - SYSTEM = 0x6D, ENABLES = 0x9B, CLOCKS = 0xFF, POWER = 0x03, SETUP_49 = 0x01, SETUP_48 = 0x00, PINS_INPUT = 0xEE
    - control.led = 0
  # Safe beside a running stream, whose driver has done this.
  wake:
    - { if: PINS_INPUT.SENSOR, then: { do: power_up } }
  init:
    - do: power_up
    - RESET = held, RESET = released, VIDEO = stopped
    - WRITE_ID = 0x42, READ_ID = 0x43 # the sensors then need no selecting
  configure:
    - POWER = 0x03, ENABLES = 0x9F, CLOCKS = 0x0F
    - SETUP_A2 = 0x20, SETUP_A3 = 0x18, RATE_B = 0x04, SETUP_A5 = 0x28, SETUP_37 = 0x00, AUDIO_CLOCK = khz4096
    - { if: $is_ov7670, then: "INPUT = 0x0C, SETUP_21 = 0x38" }
    - VIDEO = running, SETUP_17 = 0x50, SETUP_37 = 0x00, BUS_TIMEOUT = 0xFF, BUS_CLOCK = 0x00, SETUP_59 = 0x04, SETUP_FF = 0x00
    - { if: not $is_ov7670, then: INPUT.NARROW = 1 }
    - WIDTH = $width / 16, HEIGHT = $height / 8, LEFT = if($width == 320, $small_left, 0), TOP = 0
    - DIVIDER = 0x00, SAMPLING = yuv422, SETUP_26 = 0x00
    - if: $is_ov7670
      then: { do: take_ov7670 }
      else:
        - RATE_B = if($rate > 15, 0x0C, 0x04), RATE_A = if($rate % 15 == 0, 0xFF, if($rate % 15 == 10, 0x1F, 0x1B))
        - { if: $width == 320, then: { do: take_small_size } }
  take_small_size:
    assumed: the frame rates at 320x240 are those at 640x480, the only ones that Linux's driver vouches for
    steps: []
  take_ov7670:
    assumed: >-
      --from or the sensor's profile sets the OV7670 up for this size. bridgecam has no table for it, and does not set its frame rate
    steps: RATE_B = 0x10
  resume:
    assumed: the bridge's size can be read back, which no driver does
    steps: []
  start:
    - do: release_button
    - RESET = held, RESET = released, VIDEO = running
  after_frame:
    # While the button is held, its latch cannot be cleared.
    - { if: "either($tail[11][0], 0)", then: { do: release_button } }
  stop: RESET = held, RESET = released, VIDEO = stopped, SNAPSHOT = 0x23
  release_button: BUTTON = clear, BUTTON = armed

video:
  source: { iso: { endpoint: 0x81, at_least: "either(if($width == 320, 384, 768), 768)" } }
  framing:
    markers: { start: FF FF FF 50, end: FF FF FF 51 }
  head: 16
  tail: 16
  empty: $tail[9] != 0 # one may come after each start
  stated_length:
    bytes: if($trusts_length == never, 0, ($tail[14] | $tail[15] << 8) * 8)
    within: 8
    hint: $trusts_length != always
  button: $tail[11][0]
  width: 16 * WIDTH
  height: 8 * HEIGHT
  formats:
    jpeg: { codec: { jpeg: {} } }

diagnosis:
  scratch: WRITE_INDEX
  mode: { size: 320x240 }
