# Finds a bad lens, sensor or cable. The camera looks at the chart. Take your own limits from units known to be good.
#   bridgecam run examples/end-of-line.yaml -d sim:ov511plus -d sim:ov511plus,fault=blur:3
format: 1
name: end-of-line

values:
  station: none
  least_sharpness: 35
  most_shading: 45% # the chart's corners are printed 40% darker than its centre
  most_defects: 0
  least_fps: 1

regions:
  grey: { x: 45%, y: 45%, width: 10%, height: 10% }
  star: { x: 5%, y: 30%, width: 30%, height: 40% }
  left_edges: { x: 0%, y: 40%, width: 10%, height: 20% }
  middle_edges: { x: 36%, y: 40%, width: 8%, height: 20% }
  right_edges: { x: 90%, y: 8%, width: 8%, height: 14% }
  ramp: { x: 5%, y: 78%, width: 90%, height: 6% }
  red: { x: 9%, y: 10%, width: 7%, height: 10% }
  green: { x: 24%, y: 10%, width: 7%, height: 10% }
  blue: { x: 39%, y: 10%, width: 7%, height: 10% }

steps:
  # A frozen or blank picture, a bad data line, a broken compressor. It resets the camera, so it comes first.
  - diagnose

  - capture: { name: chart, settle: true, average: 4 }

  # Early, since flicker would spoil the rest. It makes the run an error, and does not fail the unit.
  - measure: { of: flicker, in: ramp, max: 1.5% }

  # The lens
  - measure: { name: focus, of: sharpness, in: star, min: $least_sharpness }
  - measure: { of: shading, max: $most_shading }

  # The sensor
  - measure: { of: defects, max: $most_defects }
  - measure: { of: defect_lines, max: 0 }
  - measure: { of: noise, in: grey, max: 2 }
  - measure: { of: red, in: grey, min: 90, max: 170 }
  - measure: { of: green, in: grey, min: 90, max: 170 }
  - measure: { of: blue, in: grey, min: 90, max: 170 }

  # The cable
  - measure: { name: frame_rate, of: fps, min: $least_fps }
  - measure: { of: drops, max: 0 }

  # A tilted lens is softer at a side than in the middle. Good units give about 1.35 and 0.6.
  - if: $passed
    then:
      - measure: { name: left, of: sharpness, in: left_edges }
      - measure: { name: middle, of: sharpness, in: middle_edges }
      - measure: { name: right, of: sharpness, in: right_edges }
      - limit: { name: left_tilt, value: $left / $middle, min: 1.1 }
      - limit: { name: right_tilt, value: $right / $middle, min: 0.45 }

  # On a chip that processes its samples, `diagnose` cannot test the data lines. A bad one shifts colours, or adds noise.
  - if: $passed
    then:
      - measure: { name: ramp_noise, of: noise, in: ramp, max: 2 }
      - measure: { name: red_balance, of: red_over_green, in: grey, target: 1, tolerance: 6% }
      - measure: { name: blue_balance, of: blue_over_green, in: grey, target: 1, tolerance: 6% }
      - measure: { name: red_in_red, of: red, in: red, target: 202, tolerance: 7 }
      - measure: { name: green_in_red, of: green, in: red, target: 40, tolerance: 7 }
      - measure: { name: blue_in_red, of: blue, in: red, target: 40, tolerance: 7 }
      - measure: { name: red_in_green, of: red, in: green, target: 40, tolerance: 7 }
      - measure: { name: green_in_green, of: green, in: green, target: 171, tolerance: 7 }
      - measure: { name: blue_in_green, of: blue, in: green, target: 60, tolerance: 7 }
      - measure: { name: red_in_blue, of: red, in: blue, target: 40, tolerance: 7 }
      - measure: { name: green_in_blue, of: green, in: blue, target: 70, tolerance: 7 }
      - measure: { name: blue_in_blue, of: blue, in: blue, target: 202, tolerance: 7 }
