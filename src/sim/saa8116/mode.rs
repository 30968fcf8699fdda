//! The SAA8116's mode command. Only those that drivers are known to send are understood.

pub type Command = [u8; 12];

const KNOWN: &str = include_str!("modes.txt");

const QSIF: (u32, u32) = (160, 120);
const SIF: (u32, u32) = (320, 240);
const VGA: (u32, u32) = (640, 480);
/// By format code.
const FORMATS: [((u32, u32), Format); 6] = [
    (SIF, Format::Bands),
    (SIF, Format::Plain),
    (QSIF, Format::Bands),
    (QSIF, Format::Plain),
    (VGA, Format::Bands),
    (VGA, Format::BayerBands),
];
/// By rate code.
const RATES: [u32; 6] = [30, 24, 20, 15, 10, 5];
const FREEZE_LOOPS: u8 = 0x80;
const LEAST_DC_BITS: u32 = 6;

#[derive(Clone, Copy)]
pub enum Format {
    Plain,
    Bands,
    BayerBands,
}

#[derive(Clone, Copy)]
pub struct Compression {
    pub table: usize,
    pub dc_bits: u32,
    /// The most bits that a band may use.
    pub budget: usize,
}

#[derive(Clone, Copy)]
pub struct Mode {
    pub command: Command,
    pub size: (u32, u32),
    pub format: Format,
    pub frames_per_second: u32,
    pub freezes_loops: bool,
    pub compression: Compression,
    pub packet_size: usize,
}

impl Mode {
    pub fn of(command: Command) -> Option<Self> {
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
                dc_bits: LEAST_DC_BITS + u32::from(quantiser >> 3 & 3),
                budget: u16::from_be_bytes([budget_high, budget_low]).into(),
            },
            packet_size: u16::from_le_bytes([packet_low, packet_high]).into(),
        })
    }
}

pub fn known_commands() -> impl Iterator<Item = Command> {
    KNOWN.lines().filter(|line| !line.starts_with('#')).filter_map(|line| {
        let bytes = line.split_whitespace().skip(1).map(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.collect::<Option<Vec<_>>>()?.try_into().ok()
    })
}
