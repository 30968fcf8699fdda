# A camera module's whole station, from the dark cap to the EEPROM. docs/module-line.md explains it.
#   bridgecam run examples/module-line.yaml -d sim:mipi,scene=prompted,focus=motor,seed=1 --persist -o records
# The limits suit simulated IMX219 modules. Each lies four sigma or more from the mean of healthy units.
# Take your own from `bridgecam report` on units known to be good.
format: 1
name: module-line
mode: 640x480

values:
  station: none
  flat_exposure: 4400 # lines, for half scale on the flat field
  chart_exposure: 1500
  least_corner_mtf: 0.11

regions:
  middle: { x: 45%, y: 45%, width: 10%, height: 10% }
  # Each of these holds one upright edge.
  centre_edge: { x: 53%, y: 42%, width: 14%, height: 16% }
  top_left: { x: 4%, y: 12%, width: 12%, height: 16% }
  top_right: { x: 84%, y: 12%, width: 12%, height: 16% }
  bottom_left: { x: 4%, y: 72%, width: 12%, height: 16% }
  bottom_right: { x: 84%, y: 72%, width: 12%, height: 16% }

steps:
  - scan: { ask: Scan the module's barcode }

  # The dark and the flat frames share one exposure, so that their noise can be compared.
  - driver.vertical_blanking = $flat_exposure
  - control.exposure = $flat_exposure

  - prompt: Put the dark cap on
  - capture: { name: dark, dark: true, frames: 4 }
  - measure: { of: black_level, target: 64, tolerance: 1 }
  # As in EMVA 1288, DSNU counts hot pixels, so one bright one fails here. The allowance for `defects` below is for dead ones.
  - measure: { of: dsnu, max: 0.6 }

  - prompt: Take the cap off, and show the flat field
  - capture: { name: flat, frames: 4 }
  - measure: { name: sensitivity, of: green, in: middle, min: 340, max: 660 }
  - measure: { name: red_ratio, of: red_over_green, in: middle, min: 0.93, max: 1.37 }
  - measure: { name: blue_ratio, of: blue_over_green, in: middle, min: 0.66, max: 0.98 }
  - measure: { of: snr, in: middle, min: 33.5 }
  - measure: { of: prnu, max: 1.25 }
  - measure: { of: optical_centre_x, min: -15, max: 15 }
  - measure: { of: optical_centre_y, min: -12, max: 12 }
  - measure: { of: shading, max: 38 }
  - measure: { of: colour_shading, max: 7.5 }
  - measure: { of: blemishes, max: 0 }
  - measure: { of: defects, max: 5 }
  - measure: { of: defect_clusters, max: 0 }
  - measure: { of: defect_lines, max: 0 }

  - prompt: Show the slanted edges
  - control.exposure = $chart_exposure
  - tune: { name: best_mtf, move: driver.focus_absolute, measure: mtf50, in: centre_edge, peak: max }
  - limit: { name: focus, value: driver.focus_absolute, min: 150, max: 850 }
  - capture: { name: edges, average: 2 }
  - measure: { name: centre_mtf, of: mtf50, in: centre_edge, min: 0.135, marginal_min: 0.15 }
  - measure: { name: top_left_mtf, of: mtf50, in: top_left, min: $least_corner_mtf }
  - measure: { name: top_right_mtf, of: mtf50, in: top_right, min: $least_corner_mtf }
  - measure: { name: bottom_left_mtf, of: mtf50, in: bottom_left, min: $least_corner_mtf }
  - measure: { name: bottom_right_mtf, of: mtf50, in: bottom_right, min: $least_corner_mtf }

  - prompt: Show the colour chart
  - capture: { name: colours }
  - measure: { of: colour_error, max: 6 }
  - limit: { name: corrected_error, value: $colour_error.error_after_matrix, unit: dE00, max: 1 }

  # Under --persist, this is written once the unit has passed.
  - store:
      eeprom: 24c64
      fields:
        magic: { text: BCAM }
        version: { type: u8, value: 1 }
        serial: { text: "{$label}", length: 16 }
        red_ratio: { type: u16, value: $red_ratio, scale: 1024 }
        blue_ratio: { type: u16, value: $blue_ratio, scale: 1024 }
        focus: { type: u16, value: $focus }
        matrix: { type: i16, value: $colour_error.matrix, scale: 1024, count: 9 }
        red_shading: { type: u16, value: $colour_shading.shading_table.gains.red, scale: 1024, count: 289 }
        green_r_shading: { type: u16, value: $colour_shading.shading_table.gains.green_r, scale: 1024, count: 289 }
        green_b_shading: { type: u16, value: $colour_shading.shading_table.gains.green_b, scale: 1024, count: 289 }
        blue_shading: { type: u16, value: $colour_shading.shading_table.gains.blue, scale: 1024, count: 289 }
        checksum: { checksum: crc32 }
