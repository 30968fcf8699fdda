# What programs may rely on. Add to it; never take away, rename or change a type.

# `=` follows an option that takes a value.
global_options: >-
  -d= --device= -p= --profile= --sensor= --var= -f --force --json --trace= --trace-no-video -v --verbose -q --quiet -h --help
  --trace-files --trace-video
commands:
  "": -V --version
  probe: --check --modes
  dump-regs: >-
    --fields --save= --diff= --strict --from= --watch --every= --duration=
    --address= --index-bits= --value-bits= --table= --radix= --columns= -D= --define= -U= --undefine= --delay-unit=
  poke: >-
    --sequence= -o= --output= --from= --dry-run --no-verify --persist
    --address= --index-bits= --value-bits= --table= --radix= --columns= -D= --define= -U= --undefine= --delay-unit=
  sccb: &aim --address= --index-bits= --value-bits=
  sccb scan: *aim
  sccb read: *aim
  sccb dump: -o= --output= --address= --index-bits= --value-bits=
  sccb write: --offset= --from= -o= --output= --dry-run --no-verify --persist --address= --index-bits= --value-bits= --table= --radix= --columns= -D= --define= -U= --undefine= --delay-unit=
  stream: >-
    -o= --output= --frames= --duration= --times= --hardware --preview --stats --of= --in= --no-demosaic --develop --black-level= --keep-damaged --strict
    --dry-run --set= --no-init --keep-detached --mode= --size= --fps= --format= --quality= --crop=
    --from= --chip= --table= --radix= --columns= -D= --define= -U= --undefine= --delay-unit=
  snapshot: >-
    -o= --output= --skip= --average= --button --hardware --within= --preview --stats --of= --in= --no-demosaic --develop --black-level= --keep-damaged --strict
    --dry-run --set= --no-init --keep-detached --mode= --size= --fps= --format= --quality= --crop=
    --from= --chip= --table= --radix= --columns= -D= --define= -U= --undefine= --delay-unit=
  decode: >-
    -o= --output= --log --raw --packets --steps --diff= --preview --stats --of= --in= --no-demosaic --develop --black-level= --keep-damaged --strict
    --only= --since= --until= --no-video --address= --index-bits= --value-bits= --mode= --size= --fps= --format= --quality= --crop=
    --stride= --offset= --shift= --matrix= --range=
  measure: >-
    --of= --in= --frames= --plot= --dark= --black-level= --linear --stride= --offset= --shift= --matrix= --range=
    --dry-run --set= --no-init --keep-detached --mode= --size= --fps= --format= --quality= --crop=
    --from= --chip= --table= --radix= --columns= -D= --define= -U= --undefine= --delay-unit=
  console: >-
    --no-video --persist --address= --index-bits= --value-bits= --no-demosaic --develop --black-level=
    --dry-run --set= --no-init --keep-detached --mode= --size= --fps= --format= --quality= --crop=
    --from= --chip= --table= --radix= --columns= -D= --define= -U= --undefine= --delay-unit=
  sweep: >-
    --bits= --of= --in= --frames= -o= --output=
    --dry-run --set= --no-init --keep-detached --mode= --size= --fps= --format= --quality= --crop=
    --from= --chip= --table= --radix= --columns= -D= --define= -U= --undefine= --delay-unit=
  run: -o= --output= --keep-frames= --all --jobs= --junit= --csv= --golden= --persist --keep-detached --mode= --size= --fps= --format= --quality= --crop=
  report: -o= --output=
  profile: ""
  profile list: ""
  profile show: --yaml
  profile check: ""
  profile schema: ""
  sim: ""
  sim serve: --port=
  completions: ""
  man-pages: -o= --output=
  udev-rules: ""

# The commands run in order, in one folder, with --json. `-> N` is a status other than 0.
# `stdin` is their input, `press` is typed on a terminal, and one that `runs_on` is stopped after its first line.
# A `map` has keys that depend on the chip or the script.
documents:
  - from: ["poke -d sim:spca554a NOTHING -> 2"]
    keys:
      warnings: [text]
      error: &error { message: text, hint: text, status: number }

  - from: [probe -d sim:saa8116, probe -d sim:w9966cf, probe -d sim:spca554a, "probe -d sim:mipi,fault=pad-format"]
    keys:
      devices:
        - <<: &camera { device: text, id: text, profile: text, driver: text, bind_with: text, simulated: bool, sensor: text }
          sensor_address: number
          sensor_confirmed: bool
          audio_interfaces: [number]
          device_id: text
          state: [text]
          v4l2:
            driver: text
            card: text
            multi_planar: bool
            i2c: text
            format: { name: text, fourcc: text, width: number, height: number, strides: [number] }
            pipeline:
              device: text
              links:
                - source: &pad { entity: text, pad: number, code: text, width: number, height: number, field: text }
                  sink: *pad
                  enabled: bool
              obstacle: text
              command: text
  # These lists depend on the machine. A video node has `device`, `name`, `driver`, `profile` and `usb`, all text.
  - from: [probe]
    keys: { devices: list, video_nodes: list }
  - from: [probe -d sim:uvc]
    keys:
      devices:
        - <<: *camera
          sensor_address: number
          sensor_confirmed: bool
          device_id: text
          uvc:
            - version: text
              interface: number
              units: [{ id: number, kind: text, sources: [number], guid: text, selectors: [number], controls: [text] }]
              streams: [{ interface: number, endpoint: number, transport: text, packet_size: number, formats: [text] }]
  - from: [probe --modes -d sim:w9966cf, probe --modes -d sim:ov534, probe --modes -d sim:i2c-bus]
    keys:
      devices:
        - <<: *camera
          sensor_address: number
          sensor_confirmed: bool
          audio_interfaces: [number]
          device_id: text
          state: [text]
      modes: [{ name: text, format: text, width: number, height: number, fps: number, free_size: bool, assumed: [text], undecodable: text }]
      no_modes: text
      can_crop: bool
  - from: ["probe --check -d sim:ov511plus,fault=stuck-high:3 -> 1", "probe --check -d sim:mipi,fault=shifted:6 -> 1"]
    keys:
      devices: [*camera]
      checks: [{ name: text, ok: bool, detail: text, cause: text, data_bus: text, bits: [number], shift: number, likely_causes: [text], next: text }]

  - from: [dump-regs -d sim:w99681cf QUANT_Y CAPTURE exposure, dump-regs -d sim:w99681cf --save dump.yaml]
    keys:
      registers: [{ <<: &register { space: text, address: number, name: text, value: number, fields: map }, bytes: [number] }]
      files: [text]
  - from: [sccb read -d sim:ov511plus COMA]
    keys: { registers: [*register] }
  - from: [sccb dump -d sim:ov511plus 0x00-0x03]
    keys: { registers: [*register] }
  - from: [sccb write -d sim:ov511plus BRT=1, sccb write -d sim:ov511plus --from table.csv]
    keys:
      registers: [{ <<: *register, verified: bool, line: number, mask: number, masked_value: number }]
      waits: [{ after: number, seconds: number }]
  - from:
      - poke -d sim:spca554a --sequence read_buffer --var buffer=data_ram --var length=64 -o ram.bin
      - poke -d sim:spca554a --sequence write_buffer --var buffer=data_ram --var data=@ram.bin
      - poke -d sim:spca554a --sequence command --var id=0x0100 --var 'arguments=hex(01 02 03 04 05)'
    keys:
      registers: [{ <<: *register, bytes: [number], length: number, verified: bool }]
      gives: any
      files: [text]
  - from: [sccb scan -d sim:ov511plus, sccb scan -d sim:i2c-bus]
    keys: { addresses: [{ address: number, sensor: text, candidates: [text], owned: bool }], by_identity: bool }

  - from:
      - stream -d sim:saa8116,fault=packet-loss:3 --size 320x240 --frames 6 --keep-damaged --stats --of luma -o film.y4m
      - stream -d sim:w99681cf,state=camera.json --size 320x240 --frames 2 --set 'WAVE=hex(0001 0002 0003 0004)' --trace stream.pcapng -o frames.bin
      - stream -d sim:saa8116 --mode qsif-30-none --frames 1 --trace mode.pcapng
      - stream -d sim:w9966cf --size 160x120 --frames 1
    keys:
      <<: &frames
        frames: number
        dropped: number
        drops: map
        width: number
        height: number
        mode: text
        format: text
        measured_fps: number
        button_presses: number
        files: [text]
      packet_size: number
      packets: number
      packet_errors: number
      packets_per_second: number
      bytes_per_second: number
      stats:
        frame: number
        damaged: bool
        sharpness: number
        white_level: number
        measurements: [{ name: text, value: number, min: number, max: number, unit: text, ok: bool }]
        luma: &levels { mean: number, clipped_low: number, clipped_high: number, histogram: [number] }
        red: *levels
        green: *levels
        blue: *levels
      damaged_frames:
        - frame: number
          kind: text
          detail: text
          received_bytes: number
          expected_bytes: number
          decoded: { unit: text, count: number, expected: number }
          no_picture: text
  - from: [snapshot -d sim:w99681cf --size 320x240 --skip 0 --quality 70 --trace snapshot.pcapng]
    keys: *frames
  - from: [decode frames.bin -p w99681cf --size 320x240 --format jpeg420 -o film.y4m]
    keys: *frames
  - from: ["snapshot -d sim:mipi,sensor=ov5640 --size 160x120 --skip 0 --develop -o developed.png"]
    keys:
      <<: *frames
      developed: { black_level: number, black_level_is_estimated: bool, gains: [number], exposure: number, gamma: text }
  - from: ["snapshot -d sim:mipi,sensor=ov5640 --size 160x120 --skip 0 -o mipi.bin --trace v4l2.pcapng"]
    keys: *frames
  - from: ["decode mipi.bin -> 5"]
    keys:
      proposals:
        - <<: { format: text, width: number, height: number, stride: number, offset: number, shift: number, frames: number }
          evidence: text
          command: text
      cannot_tell: [text]
  - from: [decode mipi.bin --format GREY --size 256x120 --stats -o grey.png]
    keys:
      <<: *frames
      stats: { frame: number, damaged: bool, sharpness: number, white_level: number, grey: *levels }
  - from: [decode v4l2.pcapng --log]
    keys:
      <<: { time: number, op: text, space: text, address: number, name: text, value: number, device: text, repeats: number }
      changed: map
      call: text
      detail: text
      error: text
  - from: [stream -d sim:w9966cf --size 16x8 --frames 2 -o plain.bin]
    keys: { <<: *frames, bytes_per_second: number }
  - from: [decode plain.bin -p w9966cf --size 16x8 -o f%d.png, decode plain.bin -p w9966cf --size 16x16 -o f%d.png]
    keys: { <<: *frames, size_on_trust: bool, leftover_files: [text] }

  - from: ["dump-regs -d sim:w99681cf,state=camera.json --diff dump.yaml -> 1"]
    keys:
      compared: number
      not_compared: number
      differences:
        - <<: &difference { space: text, address: number, name: text, value: number, other: number, fields: map }
          bytes: [number]
          other_bytes: [number]
          volatile: bool
  - from: [dump-regs -d sim:ov511plus --watch --duration 1s exposure]
    keys: { <<: *difference, time: number }
  - from: ["sccb write -d sim:i2c-bus --sensor ov5640 mirror=0 --trace bus.pcapng", "sccb write -d sim:i2c-bus --sensor ov5640 mirror=1 --trace other-bus.pcapng"]
    keys: { registers: list }
  - from: ["sccb write -d sim:i2c-bus --address 0x3C --index-bits 16 0x1234=0x56 --trace unknown-widths.pcapng"]
    keys: { registers: list }
  - from: ["decode stream.pcapng --diff snapshot.pcapng -> 1", "decode bus.pcapng --diff other-bus.pcapng -> 1"]
    keys: { differences: [{ <<: *difference, bus_address: number }] }

  - from: ["poke -d sim:spca554a,link=i2c@0x56 --sequence write_buffer --var buffer=data_ram --var data=@ram.bin --trace i2c.pcapng --trace-files"]
    keys: { registers: list }
  - from: ["decode stream.pcapng -o film.y4m", decode i2c.pcapng, decode bus.pcapng, decode stream.pcapng --since 100s]
    keys:
      <<: *frames
      records: number
      capture_format: text
      devices:
        - <<: { bus: number, address: number, id: text, profile: text, sensor: text, transfer_counts: map, no_frames: text, streams: [{ <<: *frames, files: list, time: number }] }
          bus_devices: [{ address: number, reads: number, writes: number, unanswered: number, sensor: text, index_bits: number, value_bits: number, evidence: text }]
      trace:
        format: number
        version: text
        system: text
        command: [text]
        profile: text
        sensor: text
        address: number
        variables: [text]
        has_video: bool
        status: number
        error: any
        replay: text
        files: [{ name: text, sha256: text, embedded: bool, bytes: number }]
  - from: [decode stream.pcapng --log --raw, decode i2c.pcapng --log, decode i2c.pcapng --log -p w9966cf, decode unknown-widths.pcapng --log, decode mode.pcapng --log]
    keys:
      time: number
      op: text
      space: text
      address: number
      name: text
      value: number
      bytes: [number]
      length: number
      changed: map
      assumed: text
      device: text
      bus_address: number
      repeats: number
      outcome: text
      setup: &setup { request_type: number, request: number, value: number, index: number, length: number }
      head: number
      data: [number]
  - from:
      - poke -d sim:uvc,bridge=none -f --persist 'xu3.0x01=hex(01 02 03 04)' --trace unit.pcapng
      - poke -d sim:uvc,bridge=none -f --persist 'xu3.0x01=hex(01 02 03 05)' --trace other-unit.pcapng
    keys: { registers: list }
  - from: [decode unit.pcapng --log]
    keys:
      time: number
      op: text
      space: text
      address: number
      name: text
      value: number
      device: text
      repeats: number
      outcome: text
      setup: *setup
      data: [number]
      uvc: { request: text, interface: number, unit: number, selector: number, control: text, values: map, mode: map, refusal: text, about: text }
  - from: [snapshot -d sim:uvc --size 160x120 --format MJPEG --skip 0 -o uvc.jpg --trace uvc.pcapng]
    keys: *frames
  - from: [decode uvc.pcapng --log]
    keys:
      <<: { time: number, op: text, space: text, address: number, name: text, value: number, device: text, repeats: number }
      outcome: text
      setup: *setup
      data: [number]
      uvc:
        <<: { request: text, interface: number, unit: number, selector: number, control: text, values: map, refusal: text, about: text }
        mode: { format: text, width: number, height: number, fps: number, format_index: number, frame_index: number }
  - from: ["decode unit.pcapng --diff other-unit.pcapng -> 1"]
    keys:
      differences:
        - { space: text, address: number, name: text, bytes: [number], other_bytes: [number], fields: map, differing_bytes: [number], earlier: bool }
  - from: ["sccb dump -d sim:mipi,eeprom=24c02 --sensor 24c02 -o image.bin"]
    keys: { files: [text] }
  - from: ["sccb write -d sim:mipi,eeprom=24c02 --sensor 24c02 --from image.bin --persist"]
    keys:
      image: { address: number, offset: number, length: number, pages_changed: number, pages_unchanged: number, written: bool }
  - from: [decode stream.pcapng --packets]
    keys: { time: number, device: text, endpoint: number, kind: text, length: number, first: [number], last: [number], flaw: text, repeats: number }
  - from: [decode stream.pcapng --steps, decode stream.pcapng --steps -o steps.yaml]
    keys: { made_with: { profile: text, sensor: text }, steps: list, files: [text] }
  - from: [decode stream.pcapng -o small.pcapng]
    keys: { records: number, exported_transfers: number, files: [text], holds: text }

  - from: ["measure -d sim:mipi,sensor=ov5640,scene=colours --size 320x240 --of colour_error,snr --frames 1 --plot plot.svg -> 1"]
    keys:
      frames: number
      width: number
      height: number
      linear: bool
      black_level: number
      white_level: number
      measurements: [{ name: text, value: number, min: number, max: number, unit: text, ok: bool, reason: text, details: map }]
      files: [text]

  - from: ["sweep -d sim:ov511plus,sensor=ov6620 --size 176x144 bridge.RESET=0,4 gain=0 -o points.csv"]
    keys:
      frames: number
      width: number
      height: number
      points:
        - name: text
          value: number
          bit: number
          second: { name: text, value: number }
          measurements: [{ name: text, value: number, min: number, max: number, unit: text, ok: bool, reason: text }]
          effect: text
          detail: text
      files: [text]

  - from:
      - sweep -d sim:mipi,sensor=ov5640,scene=flat --size 160x120 --bits sensor.GAIN[6] SYS_CTRL0.RESET -o found.yaml
      - sweep -p ov511plus --sensor ov7620 --bits sensor.COMA --dry-run
    keys:
      points:
        - <<: { name: text, bit: number, value: number, field: text, effect: text, detail: text, doubt: text, restarted: bool }
          measurements: [{ name: text, value: number, min: number, max: number, unit: text, ok: bool }]
      held: [text]
      blind_spots: [text]
      left_out: [{ names: [text], reason: text }]
      would_flip: [text]
      files: [text]

  - from: [console -d sim:ov511plus --no-video]
    press: ":sensor.SAT=0x70\rschanges.yaml\rq"
    keys: { changes: [text], put_back: bool, files: [text] }

  - from: ["run script.yaml -d A=sim:ov511plus -d B=usb:ffff:fffe -o records -> 3", "run script.yaml -d record:records -> 5", run margins.yaml -d sim:ov511plus --golden golden.json, run store.yaml -d sim:mipi -o stored,
      "run plot.yaml -d sim:mipi,sensor=ov5640,scene=colours -o plotted"]
    keys:
      passed: bool
      units:
        - format: number
          version: text
          time: text
          seconds: number
          label: text
          device: text
          port: text
          simulated: bool
          result: text
          passed: bool
          marginal: bool
          error: *error
          measurements:
            - <<: &measurement { name: text, value: number, min: number, max: number, unit: text, ok: bool }
              marginal: bool
              marginal_min: number
              marginal_max: number
              details: map
              plot: text
          golden: { record: text, label: text, time: text, sha256: text }
          tuned: map
          persisted: bool
          eeprom:
            - <<: { name: text, part: text, address: number, offset: number, length: number, written: bool, bytes: text, file: text }
              fields: [{ name: text, offset: number, length: number, value: any }]
          profile: text
          sensor: text
          mode: text
          packet_size: number
          script: text
          values: map
          script_sha256: text
          profile_sha256: text
          frames: number
          frames_discarded: number
          folder: text
          files: [text]
          rejudged: { folder: text, time: text, result: text, script_sha256: text, skipped: [text] }
          history: { mode: text, variables: map, white_level: number, events: list }
  - from: ["run - -d sim:ov511plus --size 320x240 -o records -> 2"]
    stdin: |
      measure: { of: luma }
      nonsense
      sensor.SAT
      sensor.HEND = 0
      capture: {}
    keys:
      <<: { ok: bool, measurements: [*measurement], tuned: map, files: [text], error: *error }
      registers: [*register]
      recovered: { undone: [text], restarted: bool }
  - from: [run - -d sim:ov511plus --size 320x240]
    stdin: |
      measure: { of: luma, min: 1 }
      done
    keys: { ok: bool, measurements: [*measurement], tuned: map, error: any, result: text }

  - from: [poke -d sim:ov511plus SCRATCH --trace poke.pcapng, poke -d replay:poke.pcapng SCRATCH -p mended.yaml]
    keys:
      registers: [*register]
      changed_files: [{ file: text, recorded: text }]

  - from: [snapshot -p ov511plus --sensor ov7620 --dry-run, stream -p w9966cf --dry-run]
    keys:
      dry_run: [{ purpose: text, transfers: [{ op: text, setup: *setup, head: number, length: number, data: [number] }] }]
  - from: ["run script.yaml -d C=sim:ov511plus --var least_ratio=1.09 -o records -> 1"]
    keys: { passed: bool, units: list }
  - from: [report records script.yaml -o line.html]
    keys:
      <<: { units: number, passed_first: number, passed: number, marginal: number, retested_units: number }
      first_pass_yield: number
      final_yield: number
      runs: number
      retests: number
      errors: number
      untested: [text]
      first_time: text
      last_time: text
      simulated: bool
      scripts: [{ name: text, sha256: text, runs: number }]
      failures: [{ name: text, units: number, still_failing: number }]
      error_causes: [{ message: text, runs: number }]
      measurements:
        - <<: { name: text, unit: text, script: text, min: number, max: number, limits_vary: bool }
          count: number
          unmeasured: number
          failed: number
          marginal: number
          mean: number
          sigma: number
          cpk: number
          short_term_sigma: number
          short_term_cpk: number
          lowest: number
          highest: number
      left_out: { copies: number, replays: number, simulated: number, superseded: number }
      unreadable: [{ file: text, reason: text }]
      files: [text]

  - from: [profile list]
    keys:
      profiles:
        - <<: &heading { name: text, kind: text, about: text, links: [text], ids: [text], address: number }
          file: text
          broken: text
  - from: [profile show ov511plus, profile show spca554a, profile show spca554a-made-up, profile show saa8116]
    keys:
      <<: *heading
      extends: [text]
      made_up: text
      sensors: [text]
      required: [text]
      modes_with: text
      modes: [{ name: text, formats: [text] }]
      sequences: [{ name: text, about: text, takes: map }]
      controls:
        - <<: &notes { name: text, also: text, aliases: list, about: text, assumed: text, is: list, min: number, max: number, values: map }
          register: text
      registers:
        - <<: *notes
          space: text
          address: number
          width: number
          count: number
          reset: number
          nearest: text
          fields: [{ <<: *notes, items: [number], high: number, low: number }]
      refused: map
      blocks: [{ space: text, name: text, first: number, last: number, about: text }]
  - from: [profile show ov511plus M420 LT_Y]
    keys:
      resolved: [{ typed: text, space: text, address: number, register: text, field: text, count: number, high: number, low: number }]
      controls: list
      registers: list
      refused: map
      blocks: list
  - from: [profile show ov7620 --yaml]
    keys: { yaml: text }
  - from: ["profile check typo.yaml -> 2"]
    keys: { findings: [{ file: text, line: number, severity: text, message: text, hint: text }] }

  - from: [sim serve ov511plus --port 0]
    runs_on: true
    keys: { chip: text, port: number, bus_id: text }
  - from: [completions bash]
    keys: { script: text }
  - from: [man-pages -o man]
    keys: { files: [text] }
  - from: [udev-rules]
    keys: { rules: [{ id: text, profile: text, rule: text }] }
