# A profile of format 1, as a user might have stored it. Every later release must read it as it is.
format: 1
name: my-board
about: An OV511+ with a scratch register put to use
extends: ov511plus

links:
  usb: { ids: ["05a9:a511", "1234:5678"], gap: 200us }

spaces:
  bridge:
    registers:
      SCRATCH:
        about: The board's own flags
        fields:
          MOOD: { bits: "1:0", values: { calm: 0, busy: 2 } }
          OFFSET: { bits: "7:4", is: signed }
      BUS_DIVIDER: { is: persistent }

sensors:
  ov7620: { greeting: 7 }

values:
  greeting: 1
  table: [1, 2, 0x30]
  secret: { required: the vendor's secret }
  guess: { value: 3, assumed: three is a guess }

controls:
  mood: SCRATCH.MOOD
  both:
    get: SCRATCH.OFFSET
    set: [SCRATCH.OFFSET = $value, control.mood = 2]
    range: -8..7

sequences:
  add:
    takes: { step: number, bytes: bytes }
    steps:
      - $sum = $step + len($bytes) + $table[1]
      - { if: $sum > 100, then: SCRATCH = 100, else: SCRATCH = $sum }
      - wait: 1ms
      - { until: SCRATCH != 0, within: 20ms, or: it stayed 0 }
    gives: [SCRATCH, "$bytes[0]"]
  greet:
    - { check: sensor.MAKER == 0x7FA2, or: no OmniVision sensor }
    - { do: add, with: { step: $greeting, bytes: hex(01) } }
  guess: SCRATCH = $guess
  insist:
    - { check: SCRATCH.MOOD == busy, or: the board is not busy }
  vendor: { required: the vendor's set-up }
  unlock:
    - LED = 1, SCRATCH = $secret
    - do: vendor
