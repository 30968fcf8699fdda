# A script in format 1, with every key and step. Later releases must run it unchanged.
format: 1
name: sample
about: every step of a calibration script
mode: 320x240
values: { station: none, level: 118, slack: 2%, least_ratio: 0.9 }
regions:
  grey: { x: 45%, y: 0.45, width: 32, height: 24 }
steps:
  - control.led = 1
  - capture: { settle: true, skip: 1 }
  - tune: { name: exposure, move: [control.exposure, control.gain], within: 1..250, measure: luma, in: grey, target: $level, tolerance: 4, average: 2 }
  - tune:
      - { move: control.red_gain, measure: red_over_green, in: grey, target: 1, tolerance: $slack }
      - { move: control.blue_gain, measure: blue_over_green, in: grey, target: 1, tolerance: $slack }
  - capture: { name: burst, frames: 2 }
  - measure: { of: noise, in: grey, max: 5 }
  - capture: { name: mean, average: 2 }
  - measure: { name: level, of: luma, in: { x: 150, y: 110, width: 20, height: 20 }, target: $level, tolerance: 10% }
  - measure: { of: red_over_green, in: grey, min: $least_ratio, max: 1.1 }
  - if: $passed
    then:
      - limit: { name: gain, value: control.gain, min: 0, max: 10, unit: steps }
  - save: [control.mirror]
finally:
  - control.led = 0
