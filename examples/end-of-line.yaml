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

steps:
  - capture: { name: chart, settle: true, average: 6 }

  # First, since flicker would spoil the rest. It makes the run an error, and does not fail the unit.
  - measure: { of: flicker, in: grey, max: 1% }

  # The lens
  - measure: { name: focus, of: sharpness, in: star, min: $least_sharpness }
  - measure: { of: shading, max: $most_shading }

  # The sensor
  - measure: { of: defects, max: $most_defects }
  - measure: { of: noise, in: grey, max: 3 }
  - measure: { of: red, in: grey, min: 90, max: 170 }
  - measure: { of: green, in: grey, min: 90, max: 170 }
  - measure: { of: blue, in: grey, min: 90, max: 170 }

  # The cable
  - measure: { name: frame_rate, of: fps, min: $least_fps }
  - measure: { of: drops, max: 0 }
