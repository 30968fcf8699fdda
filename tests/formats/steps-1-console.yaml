format: 1
made_with:
  profile: ov511plus
  sensor: ov7620
steps:
  - sensor.SAT = 0x70                    # 0x03
  - sensor.COMA = 0x64                   # 0x12 AWB=1 RESET=0 BARS=0 RGB=0 AGC=1 MIRROR=1
