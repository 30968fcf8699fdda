//! Request templates of several steps, which carry the address and the data inside their payloads.
//!
//! This is the template as the profile states it. `procedure` has it for one access, to be built or recognised.

mod layout;
mod procedure;

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

pub(super) use layout::{ByteLayout, TemplateByte};
use procedure::ReplyPoll;
pub use procedure::{AccessValues, Channel, Exchange, PayloadLength, PollProgress, Procedure, ProcedureStep};

use super::shorthand::{self, any_form};
use super::{Attribute, Direction, ExtensionUnit, Slots, Space, UnknownName};
use crate::notation::{BitRange, Expr, Map, Name, parse_number};

/// libusb takes no more in one request.
pub const MAX_PAYLOAD: usize = 4096;
const MAX_STEPS: usize = 32;
const VENDOR_OUT: u8 = 0x40;
const TO_HOST: u8 = 0x80;

/// The requests that make one access.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Requests {
    /// The entry of `units` that its steps go to.
    unit: Option<Name>,
    /// The steps that write $data at $address.
    #[serde(default, deserialize_with = "any_form")]
    write: Vec<RequestStep>,
    /// The steps that read from $address.
    #[serde(default, deserialize_with = "any_form")]
    read: Vec<RequestStep>,
    /// It reaches nothing of the bridge itself, so a write to an unlisted address needs no options.
    #[serde(default, deserialize_with = "shorthand::switch")]
    pub any_address: bool,
    /// What is not known about it. Users are warned when it is used.
    pub assumed: Option<String>,
}

/// One step, which has exactly one of `set`, `get`, `vendor` and `wait`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct RequestStep {
    /// The selector that takes a SET_CUR of `bytes`.
    #[serde(default, deserialize_with = "shorthand::some_number")]
    set: Option<u8>,
    /// The selector whose GET_CUR gives `reply`.
    #[serde(default, deserialize_with = "shorthand::some_number")]
    get: Option<u8>,
    /// A vendor request, which sends `bytes` or gives `reply`.
    vendor: Option<VendorRequest>,
    /// A pause.
    #[serde(default, deserialize_with = "shorthand::time")]
    wait: Option<Duration>,
    /// Another entry of `units`, for this step.
    unit: Option<Name>,
    /// What is sent, as in `0x01, be16($address), $data`.
    bytes: Option<ByteLayout>,
    /// What comes back: $data, constants and echoes that must fit, and `_` for any byte.
    reply: Option<ByteLayout>,
    /// The payload's length, which zeros fill. With `len`, the control is asked for it.
    length: Option<String>,
    /// The reply may be shorter than `length`, if it has all of `reply`.
    #[serde(default, deserialize_with = "shorthand::switch")]
    short: bool,
    /// The request is repeated until its reply has these bits.
    until: Option<ReplyBits>,
    /// The bits of a reply that show a failure. On a sensor bus, that is a missing acknowledge.
    failed: Option<ReplyBits>,
    /// The pause between two polls. The default is 1ms.
    #[serde(default, deserialize_with = "shorthand::time")]
    every: Option<Duration>,
    /// How long `until` is polled.
    #[serde(default, deserialize_with = "shorthand::time")]
    within: Option<Duration>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct VendorRequest {
    /// bmRequestType. The default is 0x40, or 0xC0 with a `reply`.
    #[serde(default, rename = "type", deserialize_with = "shorthand::some_number")]
    request_type: Option<u8>,
    /// bRequest.
    request: Expr,
    /// wValue.
    value: Option<Expr>,
    /// wIndex.
    index: Option<Expr>,
}

/// Some bits of one byte of a reply.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReplyBits {
    /// Which byte, counted from 0.
    #[serde(deserialize_with = "shorthand::number")]
    byte: u16,
    /// The bits that count. The default is all.
    #[serde(default, deserialize_with = "shorthand::some_number")]
    mask: Option<u8>,
    /// Their levels.
    #[serde(deserialize_with = "shorthand::number")]
    is: u8,
}

impl ReplyBits {
    fn are_in(self, reply: &[u8]) -> bool {
        reply.get(usize::from(self.byte)).is_some_and(|byte| byte & self.mask.unwrap_or(0xFF) == self.is)
    }
}

/// The lengths in bytes that an access has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Of a register's number on a sensor bus. Elsewhere it is 0.
    pub index_bytes: usize,
    /// Of the data.
    pub length: usize,
}

impl Shape {
    pub const ON_A_BUS: [Self; 4] = [
        Self { index_bytes: 1, length: 1 },
        Self { index_bytes: 2, length: 1 },
        Self { index_bytes: 1, length: 2 },
        Self { index_bytes: 2, length: 2 },
    ];

    /// The shape of an access to so many `cells` of a space.
    pub fn of(space: &Space, cells: u32) -> Self {
        let index_bytes = space.on_the_sensor_bus().map_or(0, |i2c| i2c.index_bits as usize / 8);
        Self { index_bytes, length: (cells * space.cell_bits() / 8) as usize }
    }

    /// Every shape that an access to a register of `space` can have.
    pub fn all_of(space: &Space) -> Vec<Self> {
        let bursts = space.registers.values().filter(|register| register.is(Attribute::Burst));
        let mut cells: Vec<_> =
            bursts.map(|register| register.cells()).chain(space.width.map(|_| 1)).collect();
        cells.sort_unstable();
        cells.dedup();
        cells.into_iter().map(|cells| Self::of(space, cells)).collect()
    }
}

impl Requests {
    fn steps(&self, direction: Direction) -> &[RequestStep] {
        if direction == Direction::Read { &self.read } else { &self.write }
    }

    pub fn can(&self, direction: Direction) -> bool {
        !self.steps(direction).is_empty()
    }

    /// Whether its replies tell of a read or a write that failed.
    pub fn can_fail(&self) -> bool {
        let tells =
            |steps: &[RequestStep]| steps.is_empty() || steps.iter().any(|step| step.failed.is_some());
        tells(&self.read) && tells(&self.write)
    }

    fn compile(&self, direction: Direction, shape: Shape) -> Result<Procedure> {
        ensure!(self.can(direction), "it has no `{direction}`");
        let steps = (1..).zip(self.steps(direction)).map(|(number, step)| {
            step.compile(self.unit.as_ref(), shape).with_context(|| format!("step {number} of `{direction}`"))
        });
        Ok(Procedure { direction, shape, steps: steps.collect::<Result<_>>()? })
    }

    /// Masks of the bits of $address and $device that it sends.
    pub fn carried(&self, direction: Direction, shape: Shape) -> Slots {
        self.compile(direction, shape).map(|procedure| procedure.carried()).unwrap_or_default()
    }

    /// Its steps for one kind of access. Fails if they cannot carry that.
    pub fn procedure(&self, direction: Direction, shape: Shape) -> Result<Procedure> {
        let procedure = self.compile(direction, shape)?;
        let states = |length| self.steps(direction).iter().any(|step| step.uses(length));
        // A device on a bus would take a spare byte for its next register.
        let is_on_a_bus = shape.index_bytes > 0;
        procedure.check_carries_data(is_on_a_bus && !states("length"))?;
        if is_on_a_bus {
            let (carried, bits) = (procedure.carried().address, 8 * shape.index_bytes as u32);
            let index = BitRange::lowest(bits).mask();
            let fits = if states("index_length") { carried & index == index } else { carried == index };
            ensure!(fits, "`{direction}` cannot carry {bits}-bit indices");
        }
        Ok(procedure)
    }

    /// The read by which a scan finds a device: one with an 8-bit index, since a longer one is a write to some devices.
    pub fn scan(&self) -> Option<Procedure> {
        let mut shapes = Shape::ON_A_BUS.into_iter().filter(|shape| shape.index_bytes == 1);
        let read = shapes.find_map(|shape| self.procedure(Direction::Read, shape).ok())?;
        (read.carried().device != 0).then_some(read)
    }

    /// Checks it as the way to a space, which must serve each of its registers.
    pub(super) fn check_for(&self, space: &Space, units: &Map<ExtensionUnit>) -> Result<()> {
        self.check_steps(units)?;
        let has_a_device = self.write.iter().chain(&self.read).any(|step| step.uses("device"));
        ensure!(!has_a_device, "only a sensor bus has a $device");
        Shape::all_of(space).into_iter().try_for_each(|shape| self.check_shape(shape))
    }

    /// Checks it as a sensor bus, which must serve one kind of device at least.
    pub(super) fn check_as_a_bus(&self, units: &Map<ExtensionUnit>) -> Result<()> {
        self.check_steps(units)?;
        ensure!(self.can(Direction::Read), "a sensor bus needs a `read`");
        ensure!(!self.any_address, "`any_address` is for a space: a sensor bus takes any address already");
        let [first, others @ ..] = Shape::ON_A_BUS.map(|shape| self.check_shape(shape));
        if others.iter().any(Result::is_ok) { Ok(()) } else { first }
    }

    fn check_steps(&self, units: &Map<ExtensionUnit>) -> Result<()> {
        ensure!(self.can(Direction::Read) || self.can(Direction::Write), "give a `read`, a `write` or both");
        ensure!(
            self.read.len().max(self.write.len()) <= MAX_STEPS,
            "an access has at most {MAX_STEPS} steps"
        );
        let of_steps = self.write.iter().chain(&self.read).filter_map(|step| step.unit.as_ref());
        match self.unit.iter().chain(of_steps).find(|&name| !units.contains_key(name)) {
            Some(name) => Err(UnknownName::error(name, format!("`units` has no entry `{name}`"))),
            None => Ok(()),
        }
    }

    fn check_shape(&self, shape: Shape) -> Result<()> {
        let stated = |direction| self.can(direction).then(|| self.procedure(direction, shape)).transpose();
        let (Some(write), Some(read)) = (stated(Direction::Write)?, stated(Direction::Read)?) else {
            return Ok(());
        };
        let (written, asked) = (write.carried(), read.carried());
        ensure!(
            (written.address, written.device) == (asked.address, asked.device),
            "`read` and `write` must send the same bits of $address and $device"
        );
        ensure!(
            read.differs_from(&write),
            "a read would send what a write does: some constant or selector must tell them apart"
        );
        Ok(())
    }
}

impl RequestStep {
    fn setup(&self) -> ByteLayout {
        let of = |vendor: &VendorRequest| {
            ByteLayout::of_setup(&vendor.request, vendor.value.as_ref(), vendor.index.as_ref())
        };
        self.vendor.as_ref().map(of).unwrap_or_default()
    }

    fn uses(&self, variable: &str) -> bool {
        self.bytes.iter().chain([&self.setup()]).any(|layout| layout.uses(variable))
    }

    fn compile(&self, usual_unit: Option<&Name>, shape: Shape) -> Result<ProcedureStep> {
        let control = |selector| {
            let unit = self.unit.as_ref().or(usual_unit).context("name its `unit`, an entry of `units`")?;
            anyhow::Ok(Channel::Control { unit: unit.clone(), selector })
        };
        let awaits_bits = self.until.or(self.failed).is_some();
        let (channel, is_read) = match (self.set, self.get, &self.vendor, self.wait) {
            (Some(selector), None, None, None) => (control(selector)?, false),
            (None, Some(selector), None, None) => (control(selector)?, true),
            (None, None, Some(vendor), None) => {
                let is_read = self.reply.is_some() || awaits_bits;
                let usual = if is_read { VENDOR_OUT | TO_HOST } else { VENDOR_OUT };
                let request_type = vendor.request_type.unwrap_or(usual);
                ensure!(request_type & 0xE0 == usual, "its `type` is {usual:#04X} plus the recipient");
                (Channel::Vendor { request_type }, is_read)
            }
            (None, None, None, Some(time)) => {
                let is_alone = self.bytes.is_none() && self.reply.is_none() && self.length.is_none();
                ensure!(is_alone && !awaits_bits, "a `wait` is a step of its own");
                return Ok(ProcedureStep::Wait(time));
            }
            _ => bail!("a step has exactly one of `set`, `get`, `vendor` and `wait`"),
        };
        if is_read {
            ensure!(self.bytes.is_none(), "a request that gives a reply sends no `bytes`");
        } else {
            let has_no_reply = self.reply.is_none() && !awaits_bits && !self.short;
            ensure!(has_no_reply, "a `set` has no reply: add a `get` step after it");
        }
        let layout = self.bytes.as_ref().or(self.reply.as_ref());
        let payload = layout.map_or(Ok(Vec::new()), |layout| layout.patterns(Some(shape)))?;
        let polled = self.until.iter().chain(&self.failed).map(|bits| usize::from(bits.byte) + 1);
        let needed = polled.fold(payload.len(), usize::max);
        Ok(ProcedureStep::Exchange(Exchange {
            length: self.payload_length(needed)?,
            setup: self.setup().patterns(Some(shape))?,
            poll: self.poll()?,
            may_be_short: self.short,
            channel,
            is_read,
            payload,
            needed,
        }))
    }

    fn payload_length(&self, needed: usize) -> Result<PayloadLength> {
        let length = match &self.length {
            Some(word) if word.eq_ignore_ascii_case("len") => {
                ensure!(self.vendor.is_none(), "a vendor request has no LEN: give its `length` as a number");
                return Ok(PayloadLength::OfControl);
            }
            Some(number) => parse_number(number).context("a `length` is a number or `len`")?,
            None => needed as i64,
        };
        ensure!(length >= needed as i64, "it has {needed} bytes, and its `length` is {length}");
        ensure!(length > 0 || self.vendor.is_some(), "give its bytes, or its `length`");
        ensure!(length <= MAX_PAYLOAD as i64, "a request carries at most {MAX_PAYLOAD} bytes");
        Ok(PayloadLength::Fixed(length as usize))
    }

    fn poll(&self) -> Result<Option<ReplyPoll>> {
        for bits in self.until.iter().chain(&self.failed) {
            ensure!(bits.is & !bits.mask.unwrap_or(0xFF) == 0, "`is` has bits outside its `mask`");
        }
        if self.until.is_some() {
            ensure!(self.within.is_some(), "`until` needs a time limit: add `within: 100ms`");
        } else {
            ensure!(self.within.or(self.every).is_none(), "`within` and `every` need an `until`");
        }
        let every = self.every.unwrap_or(Duration::from_millis(1));
        ensure!(!every.is_zero(), "`every` cannot be 0");
        let poll = ReplyPoll {
            until: self.until,
            failed: self.failed,
            every,
            within: self.within.unwrap_or_default(),
        };
        Ok(self.until.or(self.failed).map(|_| poll))
    }
}
