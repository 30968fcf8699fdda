//! The SAA8116's mode command. Only those that drivers are known to send are understood.

pub type ModeCommand = [u8; 12];

const KNOWN: &str = include_str!("modes.txt");

const QSIF: (u32, u32) = (160, 120);
const SIF: (u32, u32) = (320, 240);
const VGA: (u32, u32) = (640, 480);
/// By format code.
const FORMATS: [((u32, u32), Saa8116Format); 6] = [
    (SIF, Saa8116Format::Bands),
    (SIF, Saa8116Format::Plain),
    (QSIF, Saa8116Format::Bands),
    (QSIF, Saa8116Format::Plain),
    (VGA, Saa8116Format::Bands),
    (VGA, Saa8116Format::BayerBands),
];
/// By rate code.
const RATES: [u32; 6] = [30, 24, 20, 15, 10, 5];
const FREEZE_LOOPS: u8 = 0x80;
const MIN_DC_BITS: u32 = 6;

/// Whether a frame is uncompressed, or holds compressed bands of YUV or of Bayer samples.
#[derive(Clone, Copy)]
pub enum Saa8116Format {
    Plain,
    Bands,
    BayerBands,
}

/// The parameters of the band encoder in one mode.
#[derive(Clone, Copy)]
pub struct Compression {
    pub table: usize,
    pub dc_bits: u32,
    /// The most bits that a band may use.
    pub budget: usize,
}

/// A mode command, and what it means.
#[derive(Clone, Copy)]
pub struct Saa8116Mode {
    pub command: ModeCommand,
    pub size: (u32, u32),
    pub format: Saa8116Format,
    pub frames_per_second: u32,
    pub freezes_loops: bool,
    pub compression: Compression,
    pub packet_size: usize,
}

impl Saa8116Mode {
    pub fn of(command: ModeCommand) -> Option<Self> {
        known_commands().find(|known| *known == command)?;
        let [picture, _, quantiser, budget_high, budget_low, .., packet_low, packet_high, _] = command;
        let (size, format) = *FORMATS.get(usize::from(picture >> 3 & 7))?;
        Some(Self {
            command,
            size,
            format,
            frames_per_second: *RATES.get(usize::from(picture & 7))?,
            freezes_loops: picture & FREEZE_LOOPS != 0,
            compression: Compression {
                table: usize::from(quantiser >> 5),
                dc_bits: MIN_DC_BITS + u32::from(quantiser >> 3 & 3),
                budget: u16::from_be_bytes([budget_high, budget_low]).into(),
            },
            packet_size: u16::from_le_bytes([packet_low, packet_high]).into(),
        })
    }
}

pub fn known_commands() -> impl Iterator<Item = ModeCommand> {
    KNOWN.lines().filter(|line| !line.starts_with('#')).filter_map(|line| {
        let bytes = line.split_whitespace().skip(1).map(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.collect::<Option<Vec<_>>>()?.try_into().ok()
    })
}
