//! What drivers' names say: of a struct's members, of marker rows, of functions and of arrays.

use super::options::DelayUnit;

/// `-D` with one of these says which address means a wait or the end, and `-U` that none does.
pub const WAIT_OPTION: &str = "REG_DELAY";
pub const END_OPTION: &str = "REG_END";

const WAIT_WORDS: [&str; 6] = ["delay", "dly", "wait", "sleep", "pause", "msleep"];
const END_WORDS: [&str; 10] =
    ["end", "null", "term", "tail", "eof", "eot", "eor", "done", "endmarker", "terminator"];

/// The words of a name, in lower case. `RegAddr16` has three.
pub struct Words(Vec<String>);

impl Words {
    pub fn of(name: &str) -> Self {
        let (mut spaced, mut last) = (String::new(), ' ');
        for c in name.chars() {
            if last.is_lowercase() && c.is_uppercase() || last.is_ascii_digit() != c.is_ascii_digit() {
                spaced.push(' ');
            }
            spaced.push(if c.is_alphanumeric() { c.to_ascii_lowercase() } else { ' ' });
            last = c;
        }
        Self(spaced.replace("i 2 c", "i2c").split_whitespace().map(String::from).collect())
    }

    pub fn has(&self, any: &[&str]) -> bool {
        self.0.iter().any(|word| any.contains(&word.as_str()))
    }

    fn has_part(&self, any: &[&str]) -> bool {
        self.0.iter().any(|word| any.iter().any(|part| word.contains(part)))
    }

    fn ends_in(&self, any: &[&str]) -> bool {
        let joined = format!(" {}", self.0.join(" "));
        any.iter().any(|ending| joined.strip_suffix(ending).is_some_and(|start| start.ends_with(' ')))
    }

    fn unit(&self) -> Option<DelayUnit> {
        let is_us =
            self.has(&["us", "µs", "usec", "usecs"]) || self.has_part(&["usleep", "udelay", "microsec"]);
        let is_ms = self.has(&["ms", "msec", "msecs"]) || self.has_part(&["msleep", "mdelay", "millisec"]);
        (is_us != is_ms).then_some(if is_us { DelayUnit::Us } else { DelayUnit::Ms })
    }
}

pub fn unit_in(text: &str) -> Option<DelayUnit> {
    Words::of(text).unit()
}

/// What one cell of each entry holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellRole {
    Address,
    /// An address, or only the row's number in a look-up table.
    Index,
    AddressHigh,
    AddressLow,
    Value,
    Mask,
    Wait(Option<DelayUnit>),
    Device7,
    Device8,
    /// A device's address that could be in either form.
    Device,
    /// A name that says what the entry is: for which chip, how wide, a wait or the end.
    Tag,
    Width,
    Ignored,
    Unknown,
}

/// The role of a struct's member, or of a function's parameter.
pub fn role_of(name: &str) -> CellRole {
    let words = Words::of(name);
    let is_an_address = words.has(&["addr", "address", "adr", "add", "regaddr", "subaddr", "subaddress"]);
    let is_a_register = words.has(&["reg", "register", "regno", "regnum"]);
    let is_a_value =
        words.has(&["val", "value", "data", "dat", "def", "para", "regval", "regdata", "setting"]);
    let is_a_width = words.has(&["len", "length", "size", "width", "bytes", "nbytes", "bits", "type"]);
    let is_a_device = words.has(&["device", "dev", "slave", "slv", "sid", "saddr"])
        || words.has(&["i2c", "sccb", "chip"]) && (is_an_address || words.has(&["id"]));
    match () {
        _ if name == "device" => CellRole::Device7,
        _ if is_a_device && !is_a_register && !is_a_value => match (words.has(&["7"]), words.has(&["8"])) {
            (true, false) => CellRole::Device7,
            (false, true) if !name.starts_with('u') => CellRole::Device8,
            _ => CellRole::Device,
        },
        // Qualcomm's `data_mask` is not always the bits that change.
        _ if is_a_value && words.has(&["mask"]) => CellRole::Unknown,
        _ if words.has(&["mask", "bitmask", "msk"]) => CellRole::Mask,
        _ if words.has(&WAIT_WORDS) || words.0.len() == 1 && words.unit().is_some() => {
            CellRole::Wait(words.unit())
        }
        _ if words.has(&["name", "comment", "description", "desc", "note"]) => CellRole::Ignored,
        _ if is_a_width && is_an_address => CellRole::Ignored,
        _ if is_a_width && (is_a_value || !words.has(&["type"])) => CellRole::Width,
        _ if words.has(&["type", "token", "op", "kind", "action", "chip", "bus", "side"]) => CellRole::Tag,
        _ if is_a_value && words.ends_in(&["2"]) => CellRole::Unknown,
        _ if is_a_value => CellRole::Value,
        _ if (is_an_address || is_a_register) && words.has(&["high", "hi", "h", "msb"]) => {
            CellRole::AddressHigh
        }
        _ if (is_an_address || is_a_register) && words.has(&["low", "lo", "l", "lsb"]) => {
            CellRole::AddressLow
        }
        _ if is_an_address || is_a_register => CellRole::Address,
        _ if words.ends_in(&["index", "idx", "offset"]) && words.0.len() == 1 => CellRole::Index,
        _ => CellRole::Unknown,
    }
}

/// What a name in an entry makes of that entry.
#[derive(Clone, Copy, PartialEq)]
pub enum Tag {
    Write,
    Bytes(usize),
    Bridge,
    Sensor,
    Wait,
    Skip,
    End,
}

/// Reads a name such as `X_I2C_BUS`, `X_16BIT` or `TOK_DELAY`, in a cell of its own.
pub fn tag_of(name: &str) -> Option<Tag> {
    let words = Words::of(name);
    let endings: [(&[&str], Tag); 11] = [
        (&["reg bus", "bridge"], Tag::Bridge),
        (&["i2c bus", "sensor"], Tag::Sensor),
        (&["done bus"], Tag::End),
        (&END_WORDS, Tag::End),
        (&WAIT_WORDS, Tag::Wait),
        (&["delay ms", "delay us", "wait ms", "wait us"], Tag::Wait),
        (&["skip"], Tag::Skip),
        (&["write"], Tag::Write),
        (&["8 bit", "08 bit", "byte", "byte data"], Tag::Bytes(1)),
        (&["16 bit", "word", "word data"], Tag::Bytes(2)),
        (&["32 bit", "dword", "dword data"], Tag::Bytes(4)),
    ];
    endings.into_iter().find(|(endings, _)| words.ends_in(endings)).map(|(_, tag)| tag)
}

/// Reads a name in the place of an address. A real register may have DELAY or END in its name too, so most such
/// names count only at an address that drivers use for markers.
pub fn marker_of(name: &str, address: Option<i128>) -> Option<Tag> {
    let words = Words::of(name);
    let is_a_marker = address.is_none_or(is_a_marker_address);
    let waits =
        ["reg delay", "reg dly", "delay ms", "wait ms", "delay us", "wait us", "tok delay", "table delay"];
    let ends =
        ["reg null", "reg end", "reg term", "table end", "list tail", "reglist tail", "list end", "tok term"];
    if words.ends_in(&waits) || name == "DELAY" || is_a_marker && words.ends_in(&["delay reg", "write delay"])
    {
        Some(Tag::Wait)
    } else if words.ends_in(&ends) {
        Some(Tag::End)
    } else if !address.is_some_and(is_a_marker_address) {
        None
    } else if words.has(&WAIT_WORDS) {
        Some(Tag::Wait)
    } else {
        // 0 is a real register on most sensors, and the start of many a window.
        (words.has(&END_WORDS) && address != Some(0)).then_some(Tag::End)
    }
}

pub fn is_a_marker_address(address: i128) -> bool {
    matches!(address, -2..=0 | 0xFE | 0xFF | 0xDDDD | 0xEEEE | 0xFFF0..=0xFFFF | 0xFFFF_FFF0..=0xFFFF_FFFF)
}

pub fn may_be_a_marker(name: &str) -> bool {
    name == END_OPTION || Words::of(name).has(&WAIT_WORDS)
}

pub fn is_a_marker_option(name: &str) -> bool {
    name == WAIT_OPTION || name == END_OPTION
}

/// What a function does, as far as its name tells.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Callee {
    Write,
    Read,
    /// With the microseconds in one unit of its argument, if they are known.
    Sleep(Option<u64>),
    /// It prints, locks or the like, and touches no register.
    Unrelated,
    Other,
}

pub fn callee_of(name: &str) -> Callee {
    let (words, lower) = (Words::of(name), name.to_ascii_lowercase());
    let prints = words.has_part(&["print", "debug", "dbg", "trace", "dmsg", "emsg", "assert", "cdbg"])
        || words.has(&[
            "log", "loge", "logi", "logd", "logw", "logv", "err", "error", "warn", "info", "inf", "pr",
        ]);
    let writes = words.has_part(&["write"])
        || words.has(&["wr", "w", "wreg", "wrreg", "put", "send", "tx", "transmit", "transfer", "setreg"])
        || words.has(&["set", "mod", "update"]) && words.has(&["reg", "register"]);
    match () {
        _ if writes && !words.has_part(&["print", "dbg"]) && !words.has(&["log"]) => Callee::Write,
        _ if prints || words.has(&["spin", "mutex", "yield"]) => Callee::Unrelated,
        _ if words.has_part(&["read"]) && !words.has_part(&["thread"]) || words.has(&["rd", "r", "rx"]) => {
            Callee::Read
        }
        _ if matches!(&*lower, "fsleep" | "cyu3pbusywait") => Callee::Sleep(Some(1)),
        _ if matches!(name, "sleep" | "ssleep") => Callee::Sleep(Some(1_000_000)),
        _ if words.has(&["set"]) || !words.has_part(&["sleep", "delay"]) && !words.has(&["wait"]) => {
            Callee::Other
        }
        _ => {
            let in_ms =
                ["delay", "hal_delay", "osdelay", "vtaskdelay", "systick_sleep", "cyu3pthreadsleep", "sleep"];
            let unit = words
                .unit()
                .or_else(|| unit_in(&lower))
                .or(in_ms.contains(&&*lower).then_some(DelayUnit::Ms));
            Callee::Sleep(unit.map(DelayUnit::microseconds))
        }
    }
}

/// The value's width in bytes, in names such as `write_sensor_8` and `wrSensorReg16_8`.
pub fn width_in(name: &str) -> Option<usize> {
    let words = Words::of(name);
    [(["8", "byte"], 1), (["16", "word"], 2)]
        .into_iter()
        .find(|each| words.ends_in(&each.0))
        .map(|each| each.1)
}

/// A write function's name without its widths.
pub fn stem_of(name: &str) -> Vec<String> {
    let mut words = Words::of(name).0;
    words.retain(|word| !matches!(&**word, "8" | "16" | "byte" | "word" | "bit"));
    words
}

pub fn suggests_registers(name: &str) -> bool {
    Words::of(name).has_part(&["reg", "init", "setting", "addr", "i2c", "sccb", "default", "seq"])
}

/// Whether an array's name, or its type's, says that it holds something else.
pub fn suggests_other_data(name: &str) -> bool {
    let words = Words::of(name);
    words.has_part(&[
        "freq",
        "gamma",
        "curve",
        "matri",
        "coef",
        "resolution",
        "ratio",
        "level",
        "effect",
        "interval",
    ]) || words
        .has(&["id", "ids", "lut", "gain", "gains", "size", "sizes", "rate", "rates", "range", "ranges"])
        || words.has(&[
            "codes", "formats", "fmts", "msg", "fract", "menu", "modes", "map", "pins", "gpio", "font",
        ])
}
