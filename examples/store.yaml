# Measures a unit's white balance, and stores it in the module's EEPROM. docs/reference/eeprom.md explains each key.
#   bridgecam run examples/store.yaml -d SN0042=sim:mipi,scene=flat --persist
format: 1
name: store
mode: { size: 640x480 }

regions:
  centre: { x: 45%, y: 45%, width: 10%, height: 10% }

steps:
  - measure: { name: red_ratio, of: red_over_green, in: centre, min: 0.3, max: 1.5 }
  - measure: { name: blue_ratio, of: blue_over_green, in: centre, min: 0.3, max: 1.5 }
  - store:
      eeprom: 24c64
      fields:
        magic: { text: BCAM }
        serial: { text: "{$label}", length: 12 }
        made: { type: u8, value: [$year - 2000, $month, $day] }
        balance: { type: u16, value: [$red_ratio, $blue_ratio], scale: 1024 }
        crc: { checksum: crc32 }
