# OmniVision OV7620. Sources: see omnivision.yaml.
format: 1
name: ov7620
about: OmniVision OV7620, 640x480
extends: omnivision-wide

spaces:
  sensor:
    # The drivers' table ends at 0x7C. By the data sheet, an address without a register ignores writes, and reads as anything.
    readable: 0x00..0x7C
    writable: 0x00..0x7C
    registers:
      CNT: ~
      SHARP: { address: 0x07, about: Sharpness }
      COMH:
        fields:
          DOUBLE_GAIN: { bits: 1, about: Twice the gain }
          PROGRESSIVE: { bits: 5, about: "1: whole frames; 0: interlaced fields" }
      COMI:
        fields:
          HOLD: { bits: 7, about: Stop automatic exposure }
      COMJ:
        fields:
          QUARTER: { bits: 6, about: Set at 320x240 }
      CHROMA_GAMMA: { address: 0x62, about: Gamma curve of U and V }
      LUMA_GAMMA: { address: 0x64, about: Gamma curve of Y; bit 0 switches it on }

values:
  left: 0x2F
  # The curves that serve as contrast, from low to high.
  gammas: hex(01 05 09 11 15 35 37 57 5B A5 A7 C7 C9 CF EF FF)

controls:
  auto_exposure:
    get: COMB.AUTO && not COMI.HOLD
    set: COMI.HOLD = not $value, COMA.AGC = $value, COMB.AUTO = COMB.AUTO || $value
    about: The sensor sets exposure and gain
  contrast:
    register: ~
    get: position($gammas, LUMA_GAMMA)
    set: LUMA_GAMMA = $gammas[$value]
    range: 0..15

modes:
  rows:
    #      size     full top_rate divider
    vga: [640x480, 1, 30, { each: $dividers }]
    qvga: [320x240, 0, 60, { each: $dividers }] # each field is a picture

sequences:
  identify:
    - check: MAKER == 0x7FA2 && COMI.VERSION == 0 && sensor.0x0A != 0x76
  init:
    - COMA = 0x80
    - GAIN = 0x00, BLUE = 0x80, RED = 0x80, SAT = 0xC0, BRT = 0x60, SHARP = 0x00
    - BLUE_BIAS = 0x24, RED_BIAS = 0x24, CLKRC = 0x01
    - COMA = 0x24, COMB = 0x01, COMC = 0x84, COMD = 0x01, FD = 0x03
    - HSTART = 0x2F, HEND = 0xCF, VSTART = 0x06, VEND = 0xF5, PSHIFT = 0x00
    - COME = 0x18, YOFF = 0x80, UOFF = 0x80, 0x23 = 0x00
    - COMF = 0xA2, COMG = 0xEA, COMH = 0x22, COMI = 0x00
    - EHSH = 0x10, EHSL = 0x00, ALC = 0x88, COMJ = 0x91, VOFF = 0x80, ABIAS = 0x44
    - 0x60 = 0x27, 0x61 = 0x02, CHROMA_GAMMA = 0x5F, 0x63 = 0xD5, LUMA_GAMMA = 0x57
    - 0x65 = 0x83, 0x66 = 0x55, 0x67 = 0x92, 0x68 = 0xCF, 0x69 = 0x76, 0x6A = 0x22
    - 0x6B = 0x00, 0x6C = 0x02, 0x6D = 0x44, 0x6E = 0x80, 0x6F = 0x1D, 0x70 = 0x8B
    - 0x71 = 0x00, 0x72 = 0x14, 0x73 = 0x54, 0x74 = 0x00, 0x75 = 0x8E, 0x76 = 0x00
    - 0x77 = 0xFF, 0x78 = 0x80, 0x79 = 0x80, 0x7A = 0x80, 0x7B = 0xE2, 0x7C = 0x00
  configure:
    cached: true
    steps:
      - COMC.QUARTER = not $full, COMH.PROGRESSIVE = $full
      - ECW = if($full, 0x3A, 0x20), ECB = if($full, 0x60, 0x30)
      - COMJ.QUARTER = not $full, 0x67[7:4] = if($full, 0x9, 0xB), 0x74[5] = not $full
      - do: finish_mode
