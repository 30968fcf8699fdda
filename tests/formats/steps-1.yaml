# Steps of format 1, as `decode --steps` wrote them. Every later release must read them as they are.
format: 1
made_with:
  profile: ov511plus
  sensor: ov7620
steps:
  - bridge.POWER = 0x01
  - bridge.SCRATCH = 0x5A
  - bridge.0x80 = 0x10
  # the host selects setting 7
  - sensor.COMA = 0x80
  - wait: 150ms
  - sensor.SHARP = 0x33
  - sensor.0x60 = 0x27
