//! What to tell the user about each kind of fault: its likely causes, and the command to try next.

use super::Cause;

/// The arguments of the command to try next, with or without the options that name the device.
pub enum NextCommand {
    ForThisDevice(&'static str),
    Alone(&'static str),
}

impl Cause {
    /// The likely causes, the likeliest first.
    pub fn reasons(self) -> &'static [&'static str] {
        const SILENT_SENSOR: &[&str] = &[
            "power-down: the sensor's PWDN pin is active, or one of its supplies is missing",
            "reset: its RESET pin is held",
            "clock: it gets no master clock, without which many sensors do not answer",
            "pull-ups: those of the clock and data lines are missing, or go to the wrong supply",
            "the module: it is not seated, is in the wrong way round, or is dead",
            "the host controller: on some, the bridge's bus works only after a longer `gap` in the profile; try another port or a hub",
        ];
        match self {
            Self::NoDevice => &[
                "the cable or the power",
                "another program or driver has the device",
                "no permission for its node",
            ],
            Self::Unplugged => {
                &["a loose cable", "the supply sags when the sensor starts; try a powered hub"]
            }
            Self::NoAnswer => &[
                "the bridge has no clock or power, or is held in reset",
                "the profile (-p) is another chip's",
                "the cable",
            ],
            Self::WrongDescriptors => {
                &["the profile (-p) is another chip's", "the bridge loaded wrong descriptors from its EEPROM"]
            }
            Self::RegisterBits => &[
                "a data line between host and bridge is open or shorted",
                "the profile (-p) is another chip's",
                "a damaged bridge",
            ],
            Self::MemoryBits => &[
                "a data line between the bridge and its memory is open or shorted",
                "the memory's type or timing is not the profile's",
            ],
            Self::MemoryAddress => &[
                "an address line between the bridge and its memory is open or shorted",
                "with the highest line: the board has less memory than the profile says",
            ],
            Self::MemoryWords => &[
                "the board has less memory than the profile says; the chip's page has the --var for it",
                "a memory chip is damaged or not selected",
                "the memory's timing or refresh is wrong",
            ],
            Self::ClockLow => &[
                "the clock line has no pull-up, or is shorted to ground",
                "a device on the bus has no power, and drags it down",
            ],
            Self::DataLow => &[
                "the data line has no pull-up, or is shorted to ground",
                "a device on the bus has no power, and drags it down",
                "a device is stuck in the middle of a read; switch it off and on",
            ],
            Self::Unfinished => &[
                "the firmware has hung, or is not the one that the profile is for",
                "the sensor's clock line is held low, and the firmware waits for it",
            ],
            Self::NoAcknowledge => SILENT_SENSOR,
            Self::PoweredDown => &[
                "its driver powers it only during a capture: start a capture in another program, and check again while it lasts",
            ],
            Self::WrongAddress => &[
                "the sensor's address pin is strapped the other way",
                "it is not one of the profile's sensors",
            ],
            Self::SecondChip => &[
                "another chip shares the bus; if it belongs there, list it under `diagnosis: {neighbours: …}` in your profile",
                "a second sensor is fitted",
            ],
            Self::Unreliable => &[
                "weak pull-ups, or long wires",
                "a noisy supply or master clock",
                "a poor contact in the module's connector",
            ],
            Self::UnknownSensor => &[
                "it is another part; --sensor NAME takes it for a known one",
                "a second chip answers at the same address",
                "with an identity of all 00 or FF: the sensor is in reset, or has no clock",
            ],
            Self::NoBandwidth => &[
                "another camera or an audio device is using this bus",
                "a hub with one translator for all its ports",
            ],
            Self::NoData => &[
                "the sensor's pixel clock does not reach the bridge",
                "its line or frame pulse is missing, or has the wrong polarity",
                "its window, bus width or format is not what the bridge expects",
            ],
            Self::PacketErrors | Self::Corruption => &[
                "a poor or long cable",
                "a hub; try a port of the host's own",
                "a clock that is off its frequency, or too fast for the wiring",
            ],
            Self::PacketLoss => &[
                "a poor or long cable, or a hub",
                "the host is too busy to serve the bus",
                "the bridge's buffer overflows",
            ],
            Self::NoMarkers => &[
                "the sensor's frame pulse is missing or noisy",
                "the profile (-p) is another chip's",
                "packets are lost without a sign",
            ],
            Self::WrongSize => &[
                "the sensor sends another window than the bridge expects",
                "noise on its line or frame pulse",
                "it is another part than its profile's",
            ],
            Self::Undecodable => &[
                "the bridge's frame memory, or its wiring",
                "the compressor's tables are not those that the profile writes",
            ],
            Self::Black => &[
                "the sensor's analogue supply is missing",
                "its outputs are off, or all data lines are open",
                "the module is not seated",
            ],
            Self::White => &[
                "all data lines are open, and float high",
                "the sensor's analogue reference is wrong",
                "far too much light",
            ],
            Self::Frozen => &[
                "the sensor has stopped, and the bridge repeats its buffer",
                "the sensor shows a test pattern",
            ],
            Self::SwappedBuses => &[
                "the Y and UV buses are wired to each other's pins",
                "on an 8-bit bus, the bytes are taken in the wrong order",
            ],
            Self::StuckHigh => &["that line is open and pulled up", "it is shorted to a supply"],
            Self::StuckLow => &["that line is open and pulled down", "it is shorted to ground"],
            Self::Shorted => {
                &["a solder bridge between those two pins, at the sensor, the connector or the bridge"]
            }
            Self::Crossed => &["those two lines are swapped in the schematic, the footprint or the cable"],
            Self::Busy => &["another program has the node; `fuser -v /dev/video*` names it"],
            Self::DisabledLink => &[
                "nothing has set the pipeline up since the board started",
                "another program has routed the sensor to another node",
            ],
            Self::PadFormat => &[
                "the pads have not been set up for this mode, or another program has changed them",
                "the node has not been given the pads' format; `v4l2-ctl --set-fmt-video` sets it",
                "a flip has changed the sensor's Bayer order",
            ],
            Self::NoSensorBound => &[
                "the sensor did not answer when its driver looked for it: its cable, supplies, clock or reset; see `dmesg`",
                "the device tree has no overlay for it, or one for another sensor or connector",
                "its driver's module is not loaded",
            ],
            Self::StartRefused => &[
                "the sensor does not answer when the driver sets it up; `dmesg` has the driver's reason",
                "the receiver does not take this format, or this number of lanes",
                "there is too little contiguous memory for the buffers",
            ],
            Self::NoFrames => &[
                "the clock lane or a data lane is open: the cable is not seated, or is damaged",
                "the device tree's lanes or link frequency are not the sensor's",
                "the sensor waits for a trigger, or stays in standby",
            ],
            Self::StreamFailed => {
                &["the receiver has overflowed or lost its lanes; `dmesg` has the driver's reason"]
            }
            Self::DroppedFrames => &[
                "the receiver misses the start of a frame: a poor or long cable",
                "the memory or the bus is too busy for this mode",
            ],
            Self::FlaggedFrames => &[
                "checksum errors on the lanes: a poor or long cable, or a wrong link frequency",
                "the sensor sends another size than the node is set to",
            ],
            Self::CutFrames => &[
                "lines are lost: a poor or long cable, or a receiver that overflows",
                "the sensor sends a smaller frame than the node is set to",
            ],
            Self::BadFrames => &["data is lost on the way", "the driver states another format than it gives"],
            Self::Shifted => &[
                "the receiver puts samples in the high bits of their words, as a Jetson's does; the wiring is not at fault",
            ],
            Self::ModeRefused => &[
                "the firmware is stuck after a broken stream; plug the camera in again",
                "the firmware could not start its sensor",
                "the descriptors list a mode that the firmware does not have",
            ],
            Self::ModeChanged => &[
                "the descriptors list a mode that the firmware does not have",
                "the mode needs a faster port; `lsusb -t` shows the speed",
            ],
            Self::NoVideo => &[
                "the sensor does not run: its supplies, its clock or its flex cable",
                "the camera waits for a trigger or an input signal, or its privacy switch is on",
                "the firmware is stuck after a broken stream; plug the camera in again",
            ],
            Self::BadHeaders => &[
                "with the error flag: the camera's buffer overflows, since the mode needs more than the bus gives",
                "the firmware builds its headers wrongly, or sets neither FID nor EOF",
            ],
            Self::WrongLength => &[
                "the frames are not in the format or of the size that the descriptors state",
                "on a bulk endpoint: the payloads are not of the size that was committed, so headers are taken for data",
            ],
            Self::Other => &[],
        }
    }

    pub fn next(self) -> NextCommand {
        NextCommand::ForThisDevice(match self {
            Self::NoDevice | Self::Unplugged | Self::WrongDescriptors => return NextCommand::Alone("probe"),
            Self::NoAnswer | Self::Unfinished | Self::Other => "probe --check --trace check.pcapng",
            Self::Busy | Self::Shifted => "probe --check",
            Self::DisabledLink | Self::PadFormat | Self::NoSensorBound => "probe",
            Self::StartRefused | Self::StreamFailed => "probe --check --trace check.pcapng",
            Self::ModeRefused | Self::ModeChanged => "probe --modes",
            Self::NoVideo | Self::BadHeaders | Self::WrongLength => {
                "stream --duration 2s --trace stream.pcapng"
            }
            Self::PoweredDown => "probe --check -f",
            Self::RegisterBits | Self::MemoryBits | Self::MemoryAddress | Self::MemoryWords => {
                "dump-regs bridge"
            }
            Self::ClockLow
            | Self::DataLow
            | Self::NoAcknowledge
            | Self::WrongAddress
            | Self::SecondChip
            | Self::Unreliable => "sccb scan",
            Self::UnknownSensor => "sccb dump",
            Self::NoData | Self::NoFrames => "dump-regs --fields",
            Self::NoBandwidth
            | Self::PacketErrors
            | Self::PacketLoss
            | Self::Corruption
            | Self::DroppedFrames
            | Self::FlaggedFrames
            | Self::NoMarkers => "stream --duration 10s --times times.csv",
            Self::WrongSize | Self::Undecodable | Self::CutFrames | Self::BadFrames => {
                "stream --duration 2s --keep-damaged --preview"
            }
            Self::Black | Self::White | Self::Frozen | Self::SwappedBuses => "stream --preview --stats",
            Self::StuckHigh | Self::StuckLow | Self::Shorted | Self::Crossed => "snapshot --preview --stats",
        })
    }
}
