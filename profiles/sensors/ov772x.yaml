# OmniVision OV7720 and OV7725, as in the PlayStation Eye.
#
# No data sheet was available, so the names are ours. The facts are from Linux 6.1's gspca_ov534 and ov772x drivers.
# Bits without a field are unknown, and so are the registers that `init` writes by address.
format: 1
name: ov772x
about: OmniVision OV7720 and OV7725, 640x480

spaces:
  sensor:
    via: { i2c: { address: 0x21 } }
    registers:
      # Identity, format and clock
      ID:
        address: 0x0A
        width: 16
        is: [read-only, big-endian]
        about: The part
        values: { ov7720: 0x7720, ov7725: 0x7721 }
      MODE:
        address: 0x12
        about: Reset, size and format
        fields:
          FORMAT: { bits: "1:0", about: What the samples are, values: { yuv: 0, processed_bayer: 1 } }
          QUARTER: { bits: 6, about: 320x240 in place of 640x480 }
          RESET: { bits: 7, is: [trigger, resets], settle: 10ms, about: Reset all registers }
      OUTPUT: { address: 0x67, about: Coding of the output, values: { yuv: 0x00, raw8: 0x02 } }
      PLL:
        address: 0x0D
        about: The clock's multiplier
        fields:
          FACTOR: { bits: "7:6", about: Multiplies the input clock, values: { x1: 0, x4: 1, x6: 2, x8: 3 } }
      DIVIDER: { address: 0x11, about: "Divides the clock, and so the frame rate, by this + 1" }

      # The window
      WINDOW_LEFT: { address: 0x17, about: Where the window starts in a line }
      WINDOW_WIDTH: { address: 0x18, about: The window's width / 4 }
      WINDOW_TOP: { address: 0x19, about: Where the window starts in a frame }
      WINDOW_HEIGHT: { address: 0x1A, about: The window's height / 2 }
      OUTPUT_WIDTH: { address: 0x29, about: The picture's width / 4 }
      OUTPUT_HEIGHT: { address: 0x2C, about: The picture's height / 2 }
      SIZE_SETUP: { address: 0x65, about: "0x20 at 640x480 and 0x2F at 320x240; its purpose is unknown" }
      READOUT:
        address: 0x0C
        about: Orientation and test pattern
        fields:
          BARS: { bits: 0, about: Colour bars in place of the picture }
          MIRROR: { bits: 6, about: Swap left and right }
          FLIP: { bits: 7, about: Swap top and bottom }

      # The automatic loops, and what they write
      AUTO:
        address: 0x13
        about: Switches of the automatic loops
        fields:
          EXPOSURE: { bits: 0, about: Automatic exposure }
          WHITE_BALANCE: { bits: 1, about: Automatic white balance }
          GAIN: { bits: 2, about: Automatic gain }
      BALANCE_SETUP:
        address: 0x63
        about: Set-up of the white balance
        fields:
          AUTO: { bits: "7:6", about: 3 with automatic white balance and 0 without }
      PROCESSING:
        address: 0x64
        about: Switches of the picture's processing
        fields:
          AUTO_GAIN: { bits: "1:0", about: 3 with automatic gain and 0 without }
      GAIN:
        address: 0x00
        is: volatile
        about: Gain
        fields:
          FINE: { bits: "3:0", about: Small steps }
          COARSE: { bits: "7:4", about: "Large steps, of which drivers use 0, 3, 7 and 15" }
      BLUE: { address: 0x01, is: volatile, about: Gain of the blue channel }
      RED: { address: 0x02, is: volatile, about: Gain of the red channel }
      GREEN: { address: 0x03, is: volatile, about: Gain of the green channel }
      EXPOSURE_HIGH: { address: 0x08, is: volatile, about: High byte of the exposure }
      EXPOSURE_LOW: { address: 0x10, is: volatile, about: Low byte of the exposure }
      MAINS: { address: 0x2B, about: "0x9E against the flicker of 50 Hz mains, and otherwise 0" }

      # The picture
      TEST:
        address: 0x66
        about: A second test pattern
        fields:
          BARS: { bits: 5, about: Colour bars in place of the picture }
      GAMMA: { address: 0x7E, count: 16, about: The gamma curve }
      DENOISE_A: { address: 0x8E, about: A threshold of the noise filter }
      DENOISE_B: { address: 0x91, about: Another threshold of the noise filter }
      BRIGHTNESS: { address: 0x9B, about: Brightness }
      CONTRAST: { address: 0x9C, about: Contrast }
      SATURATION_A: { address: 0xA7, about: Saturation; drivers keep it equal to SATURATION_B }
      SATURATION_B: { address: 0xA8, about: Saturation; drivers keep it equal to SATURATION_A }
      HUE_COS: { address: 0xA9, about: 128 times the cosine of the hue's angle }
      HUE_SIN: { address: 0xAA, about: "128 times its sine, without the sign" }
      SIGNS:
        address: 0xAB
        about: Signs of the picture's settings
        fields:
          HUE: { bits: 1, about: The hue's angle is negative }

values:
  period: 10s / $decihertz
  full: $width == 640
  # 1 on a board that has the sensor upside down.
  turned: either($bridge.sensor_is_turned, 0)
  coarse_gains: hex(0 3 7 F)
  # 128 times the sine of 0 to 90 degrees.
  sines: >-
    hex(00 02 04 07 09 0B 0D 10 12 14 16 18 1B 1D 1F
        21 23 25 28 2A 2C 2E 30 32 34 36 38 3A 3C 3E
        40 42 44 46 48 49 4B 4D 4F 51 52 54 56 57 59
        5B 5C 5E 5F 61 62 63 65 66 68 69 6A 6B 6D 6E
        6F 70 71 72 73 74 75 76 77 77 78 79 7A 7A 7B
        7C 7C 7D 7D 7E 7E 7E 7F 7F 7F 80 80 80 80 80
        80)

loops:
  exposure: { owns: [EXPOSURE_HIGH, EXPOSURE_LOW], while: AUTO.EXPOSURE, stop: control.auto_exposure = 0 }
  gain: { owns: GAIN, while: AUTO.GAIN, stop: control.auto_exposure = 0 }
  white_balance: { owns: [RED, GREEN, BLUE], while: AUTO.WHITE_BALANCE, stop: control.auto_white_balance = 0 }

controls:
  auto_exposure:
    get: AUTO.EXPOSURE || AUTO.GAIN
    set: AUTO.EXPOSURE = $value, AUTO.GAIN = $value, PROCESSING.AUTO_GAIN = 3 * $value
    range: 0..1
    about: The sensor sets exposure and gain
  auto_gain:
    register: AUTO.GAIN
    set: AUTO.GAIN = $value, PROCESSING.AUTO_GAIN = 3 * $value
    about: The sensor sets gain
  exposure:
    get: (EXPOSURE_HIGH << 8 | EXPOSURE_LOW) / 2
    set: control.auto_exposure = 0, EXPOSURE_HIGH = $value[7], EXPOSURE_LOW = $value[6:0] << 1
    range: 0..255
    about: Exposure time
  gain:
    get: 16 * ((GAIN.COARSE >= 3) + (GAIN.COARSE >= 7) + (GAIN.COARSE == 15)) + GAIN.FINE
    set: control.auto_exposure = 0, GAIN = $coarse_gains[$value / 16] << 4 | $value % 16
    range: 0..63
    about: Gain
  auto_white_balance:
    register: AUTO.WHITE_BALANCE
    set: AUTO.WHITE_BALANCE = $value, BALANCE_SETUP.AUTO = 3 * $value
    about: The sensor sets the gains of the colours
  red_gain:
    register: RED
    set: control.auto_white_balance = 0, RED = $value
    about: Gain of the red channel
  green_gain:
    register: GREEN
    set: control.auto_white_balance = 0, GREEN = $value
    about: Gain of the green channel
  blue_gain:
    register: BLUE
    set: control.auto_white_balance = 0, BLUE = $value
    about: Gain of the blue channel
  brightness: { register: BRIGHTNESS, about: Brightness; 0 is the default }
  contrast: { register: CONTRAST, about: Contrast; 32 is the default }
  saturation:
    register: SATURATION_A
    set: SATURATION_A = $value, SATURATION_B = $value
    about: Strength of the colours; 64 is the default
  hue:
    # An angle is the number of smaller sines. The smaller of sine and cosine tells it best.
    get: >-
      if(SIGNS.HUE, -1, 1) * if(HUE_SIN <= HUE_COS,
      sum(min(max(HUE_SIN - $sines, 0), 1), 8), 90 - sum(min(max(HUE_COS - $sines, 0), 1), 8))
    set:
      - $angle = max($value, -$value)
      - SIGNS.HUE = $value < 0, HUE_COS = $sines[90 - $angle], HUE_SIN = $sines[$angle]
    range: -90..90
    about: Turns the colours by so many degrees
  sharpness:
    register: DENOISE_B
    set: DENOISE_B = $value, DENOISE_A = $value
    range: 0..63
    about: "The noise filter's thresholds, which Linux calls sharpness"
  mirror:
    get: READOUT.MIRROR ^ $turned
    set: [READOUT.MIRROR = $value ^ $turned, { if: $value && MODE.FORMAT != yuv, then: { do: keep_bayer_order } }]
    range: 0..1
    about: Swap left and right
  flip:
    get: READOUT.FLIP ^ $turned
    set: [READOUT.FLIP = $value ^ $turned, { if: $value && MODE.FORMAT != yuv, then: { do: keep_bayer_order } }]
    range: 0..1
    about: Swap top and bottom
  mains:
    values: { off: 0, hz50: 50 }
    get: if(MAINS == 0x9E, 50, 0)
    set: MAINS = if($value == 50, 0x9E, 0x00)
    about: The frequency of the light's flicker
  test_pattern:
    register: READOUT.BARS
    values: { off: 0, bars: 1 }
    about: A pattern in place of the picture

# The rates hold for the two clocks that an OV534 gives. The faster is 5/3 of the slower.
modes:
  columns: [size, decihertz, divider, factor, fast_clock]
  rows:
    #        size  decihertz divider factor fast_clock
    vga30: [640x480, 300, 4, 2, 1]
    vga60: [640x480, 600, 1, 3, 0]
    vga50: [640x480, 500, 1, 1, 1]
    vga40: [640x480, 400, 2, 3, 0]
    vga15: [640x480, 150, 3, 1, 0]
    qvga30: [320x240, 300, 4, 1, 0]
    qvga187: [320x240, 1875, 1, 2, 1]
    qvga150: [320x240, 1500, 1, 3, 0]
    qvga137: [320x240, 1370, 2, 3, 1]
    qvga125: [320x240, 1250, 2, 2, 1]
    qvga100: [320x240, 1000, 2, 3, 0]
    qvga75: [320x240, 750, 3, 3, 0]
    qvga60: [320x240, 600, 4, 3, 0]
    qvga50: [320x240, 500, 2, 1, 0]
    qvga37: [320x240, 375, 3, 1, 0]
  shows:
    defects: { check: $full, or: they show only at the sensor's full size }

sequences:
  reset: MODE = 0x80
  identify:
    # Linux reads it twice, so the first reading may be wrong. The pause makes the second a reading of its own.
    - $discarded = ID
    - wait: 1ms
    - check: ID == ov7720 || ID == ov7725
      or: the id is neither an OV7720's nor an OV7725's
  init:
    # Window and clock
    - 0x3D = 0x03, WINDOW_LEFT = 0x26, WINDOW_WIDTH = 0xA0, WINDOW_TOP = 0x07, WINDOW_HEIGHT = 0xF0, 0x32 = 0x00
    - OUTPUT_WIDTH = 0xA0, OUTPUT_HEIGHT = 0xF0, SIZE_SETUP = 0x20, DIVIDER = 0x01
    # Processing, with the loops off
    - 0x42 = 0x7F, BALANCE_SETUP = 0xAA, PROCESSING = 0xFF, TEST = 0x00, AUTO = 0xF0, PLL = 0x41, 0x0F = 0xC5, 0x14 = 0x11
    # The loops
    - 0x22 = 0x7F, 0x23 = 0x03, 0x24 = 0x40, 0x25 = 0x30, 0x26 = 0xA1, 0x2A = 0x00, MAINS = 0x00, 0x6B = 0xAA, AUTO = 0xFF
    # Edges, colour matrix and levels
    - 0x90 = 0x05, DENOISE_B = 0x01, 0x92 = 0x03, 0x93 = 0x00, 0x94 = 0x60, 0x95 = 0x3C, 0x96 = 0x24, 0x97 = 0x1E
    - 0x98 = 0x62, 0x99 = 0x80, 0x9A = 0x1E, BRIGHTNESS = 0x08, CONTRAST = 0x20, 0x9E = 0x81, 0xA6 = 0x07
    - GAMMA = hex(0C 16 2A 4E 61 6F 7B 86 8E 97 A4 AF C5 D7 E8 20)
    - 0x14 = 0x41, 0x0E = 0xCD, 0xAC = 0xBF, DENOISE_A = 0x00
  configure:
    - MODE = if($full, 0x00, 0x40) | $bridge.wants_raw
    - WINDOW_LEFT = if($full, 0x26, 0x3F), WINDOW_WIDTH = $width / 4
    - WINDOW_TOP = if($full, 0x07, 0x03), WINDOW_HEIGHT = $height / 2
    - OUTPUT_WIDTH = $width / 4, OUTPUT_HEIGHT = $height / 2
    - SIZE_SETUP = if($full, 0x20, 0x2F), OUTPUT = if($bridge.wants_raw, 0x02, 0x00)
    - DIVIDER = $divider, PLL = $factor << 6 | 0x01
    # The controls' defaults. Gain and exposure are where the loops start from.
    - control.hue = 0, control.saturation = 64, BALANCE_SETUP = 0xEA
    - GAIN = 0x34, EXPOSURE_HIGH = 0x00, EXPOSURE_LOW = 0xF0
    - control.brightness = 0, control.sharpness = 0, READOUT[7:6] = 3 * $turned
  keep_bayer_order:
    assumed: mirror and flip leave the order of the Bayer samples as it is
    steps: []
