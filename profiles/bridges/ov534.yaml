# OmniVision OV534, the high-speed USB bridge of the PlayStation Eye.
#
# No data sheet was available, so the names are ours. The facts are from Linux 6.1's gspca_ov534 driver and from
# inspirit's PS3EYEDriver. docs/chips/ov534.md says what was checked, and what is unknown.
format: 1
name: ov534
about: OmniVision OV534 camera to USB bridge, in the PlayStation Eye

links:
  usb: { ids: "1415:2000", interface: 0, timeout: 500ms }

spaces:
  bridge:
    via:
      usb:
        write: { request: 1, index: "$address[7:0]" }
        read: { request: 1, index: "$address[7:0]" }
    registers:
      # The ways to the spaces `video` and `table`.
      VIDEO_INDEX: { address: 0x1C, is: write-only, about: The video register that VIDEO_DATA writes next }
      VIDEO_DATA: { address: 0x1D, is: [write-only, trigger], about: "Writes that register, and adds 1 to VIDEO_INDEX" }
      TABLE_INDEX: { address: 0x96, is: write-only, about: Seems to be the place that TABLE_DATA writes next }
      TABLE_DATA: { address: 0x97, is: [write-only, trigger], about: "Seems to write that place, and to add 1 to TABLE_INDEX" }

      PINS_DRIVEN:
        address: 0x21
        about: Probably the directions of some pins
        fields:
          LED: { bits: 7, about: Set while the LED is lit }
      PINS_LEVEL:
        address: 0x23
        about: Probably the levels of those pins
        fields:
          LED: { bits: 7, about: Lights the LED }

      # The picture. What the five FORMAT registers do one by one is unknown.
      FORMAT_A: { address: 0x88, about: "0x00 for YUYV, 0x08 for Bayer" }
      FORMAT_B: { address: 0x8D, about: "0x1C for YUYV, 0x00 for Bayer" }
      FORMAT_C: { address: 0x8E, about: "0x80 for YUYV, 0x00 for Bayer" }
      WIDTH: { address: 0xC0, about: The picture's width / 8 }
      HEIGHT: { address: 0xC1, about: The picture's height / 8 }
      FORMAT_D: { address: 0xC2, about: "0x0C for YUYV, 0x01 for Bayer" }
      FORMAT_E: { address: 0xC3, about: "0x69 for YUYV, 0x01 for Bayer" }
      STREAM: { address: 0xE0, about: Starts and stops video, values: { running: 0x00, resetting: 0x08, stopped: 0x09 } }
      SENSOR_CLOCK:
        address: 0xE5
        about: "Scales the frame rate, probably as the sensor's clock"
        values: { fast: 0x02, slow: 0x04 }

      # Drivers write these once.
      SETUP_1F: { address: 0x1F, about: Its purpose is unknown }
      SETUP_25: { address: 0x25, about: Its purpose is unknown }
      SETUP_31: { address: 0x31, about: Its purpose is unknown }
      SETUP_34: { address: 0x34, about: Its purpose is unknown }
      SETUP_76: { address: 0x76, about: Its purpose is unknown }
      SETUP_89: { address: 0x89, about: Its purpose is unknown }
      SETUP_92: { address: 0x92, about: Its purpose is unknown }
      SETUP_93: { address: 0x93, about: Its purpose is unknown }
      SETUP_94: { address: 0x94, about: Its purpose is unknown }
      SETUP_95: { address: 0x95, about: Its purpose is unknown }
      SETUP_E2: { address: 0xE2, about: Its purpose is unknown }
      SETUP_E3: { address: 0xE3, about: Its purpose is unknown }
      SETUP_E7: { address: 0xE7, about: Its purpose is unknown }

      # The SCCB master, which talks to the sensor.
      BUS_DEVICE: { address: 0xF1, about: "The sensor's 8-bit address for writing, which reads use too" }
      BUS_INDEX: { address: 0xF2, about: The sensor register that a cycle is for }
      BUS_DATA: { address: 0xF3, about: The byte to send }
      BUS_RESULT: { address: 0xF4, is: [read-only, volatile], about: The byte that was fetched }
      BUS_COMMAND:
        address: 0xF5
        is: [write-only, trigger]
        about: Starts a cycle on the sensor bus
        values: { point: 0x33, send: 0x37, fetch: 0xF9 }
      BUS_STATUS:
        address: 0xF6
        is: [read-only, volatile]
        about: How the last cycle went. A failure is taken for a missing acknowledge
        values: { done: 0x00, busy: 0x03, failed: 0x04 }

  video:
    via:
      engine:
        write: { cycles: "VIDEO_INDEX = $address, VIDEO_DATA = $data" }
        increments: VIDEO_INDEX
    registers:
      SAMPLES: { address: 0x00, is: write-only, about: "0x40 for YUYV, 0x00 for Bayer" }
      PAYLOAD_SIZE: { address: 0x01, width: 16, is: [write-only, big-endian], about: "A payload's bytes / 4, with its header" }
      FRAME_SIZE: { address: 0x03, width: 24, is: [write-only, big-endian], about: A frame's bytes / 4. It may be too large }
      HEADERS: { address: 0x0A, width: 16, is: [write-only, big-endian], about: 0x080E puts a header on each payload }

  table:
    via:
      engine:
        write: { cycles: "TABLE_INDEX = $address, TABLE_DATA = $data" }
        increments: TABLE_INDEX
    registers:
      ENTRIES: { address: 0x00, count: 9, is: write-only, about: Their purpose is unknown }

sensor_bus:
  engine:
    select: BUS_DEVICE = $device << 1
    write:
      cycles: BUS_INDEX = $address, BUS_DATA = $data, BUS_COMMAND = send
    read:
      cycles:
        - BUS_INDEX = $address, BUS_COMMAND = point
        - BUS_COMMAND = fetch
      result: BUS_RESULT
    done: BUS_STATUS == done || BUS_STATUS == failed
    failed: BUS_STATUS == failed
    within: 100ms
    attempts: 3

sensors:
  ov772x: {}

values:
  sensor_is_turned: 1 # the Eye has it upside down
  # Of the mode that is being set up.
  wants_raw: $format == bayer
  # Of the frame that is being decoded.
  is_raw: FORMAT_A == 0x08

controls:
  led:
    get: PINS_DRIVEN.LED && PINS_LEVEL.LED
    set: [PINS_DRIVEN.LED = 1, PINS_LEVEL.LED = $value, { if: not $value, then: PINS_DRIVEN.LED = 0 }]
    range: 0..1
    about: The camera's LED

modes:
  choose:
    # Size and rate are the sensor's, or with no sensor the user's.
    size: either($sensor.size, any)
    period: either($sensor.period, any)
    format: [yuyv, bayer]
  where:
    - { check: $size == 640x480 || $size == 320x240, or: only 640x480 and 320x240 are known to work }

sequences:
  power_up: [SETUP_E7 = 0x3A, STREAM = resetting, wait: 100ms, BUS_DEVICE = 0x42]
  # Safe beside a running stream, whose driver has set the sensor's address.
  wake:
    - { if: BUS_DEVICE != 0x42, then: { do: power_up } }
  init:
    - do: power_up
    - FORMAT_A = 0xF8, SETUP_89 = 0xFF, SETUP_76 = 0x03, SETUP_92 = 0x01, SETUP_93 = 0x18
    - SETUP_94 = 0x10, SETUP_95 = 0x10, SETUP_E2 = 0x00, SETUP_E7 = 0x3E
    - table.ENTRIES = hex(20 20 20 0A 3F 4A 20 15 0B)
    - FORMAT_C = 0x40, SETUP_1F = 0x81, SETUP_34 = 0x05, SETUP_E3 = 0x04
    - SETUP_89 = 0x00, SETUP_76 = 0x00, SETUP_E7 = 0x2E
    - SETUP_31 = 0xF9, SETUP_25 = 0x42, PINS_DRIVEN = 0xF0, video.HEADERS = 0x080E
  configure:
    - STREAM = stopped, FORMAT_A = if($wants_raw, 0x08, 0x00)
    - video.SAMPLES = if($wants_raw, 0x00, 0x40), video.PAYLOAD_SIZE = 2048 / 4
    # For YUYV at 320x240, drivers state more than the frame has.
    - video.FRAME_SIZE = if($wants_raw, $width * $height / 4, if($width == 320, 0x014B00, $width * $height / 2))
    - FORMAT_B = if($wants_raw, 0x00, 0x1C), FORMAT_C = if($wants_raw, 0x00, 0x80)
    - WIDTH = $width / 8, HEIGHT = $height / 8
    - FORMAT_D = if($wants_raw, 0x01, 0x0C), FORMAT_E = if($wants_raw, 0x01, 0x69)
    - SENSOR_CLOCK = either(if($sensor.fast_clock, 0x02, 0x04), SENSOR_CLOCK)
  resume:
    assumed: the bridge's size and format can be read back, which no driver does
    steps: []
  start: STREAM = running
  stop: STREAM = stopped

video:
  source: { bulk: { endpoint: 0x81, payload: "either(4 * video.PAYLOAD_SIZE, 2048)" } }
  framing:
    headers:
      size: 12
      valid: 0C xxxxx1xx # its length, and the flag of the time stamp
      flags_at: 1
      toggle_bit: 0
      end_bit: 1
      error_bit: 6
      must_end: true
      stamp_at: 2
      length: 8 * WIDTH * 8 * HEIGHT * if($is_raw, 1, 2)
  width: 8 * WIDTH
  height: 8 * HEIGHT
  formats:
    yuyv:
      when: not $is_raw
      codec: { packed: { lines: Y U Y V } }
      assumed: YUYV has the full range of 0 to 255
    bayer:
      when: $is_raw
      codec: { bayer: { order: grbg, bits: 8 } }

diagnosis:
  scratch: BUS_DATA
  mode: { size: 320x240, format: yuyv }
  exact: [luma, chroma]
