//! The registers of a device on an open link.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Error, Result, ensure};

use super::pins::PinDriver;
use super::{Known, Registers, usb};
use crate::error::{Advise, Status};
use crate::link::{Fault, Link, Message};
use crate::notation::{Bits, Hex};
use crate::profile::{
    Board, BusAddress, Direction, I2c, Master, Profile, Quality, Register, SensorBus, Slots, Space, UsbLink,
    UsbRequest,
};

pub struct Bus {
    pub link: Box<dyn Link>,
    /// Whether a kernel driver may be using the registers too, and the user has yet to hear of it.
    pub beside_a_driver: bool,
    board: Board,
    master: Option<Master>,
    /// The devices that have acknowledged something.
    pub(super) answered: HashSet<BusAddress>,
    pub(super) known: Known,
    /// During a turn: what selecting a device has changed, and its earlier value.
    pub(super) turn: Option<Vec<(Arc<Register>, u32)>>,
}

/// How one address is reached.
enum Route<'a> {
    Usb(&'a UsbRequest, &'a UsbLink),
    SensorBus(Master, I2c),
}

impl Bus {
    pub fn new(link: Box<dyn Link>, bridge: Arc<Profile>) -> Result<Self> {
        let board = Board::new(bridge);
        let master = Master::of(&board)?;
        let beside_a_driver = link.identity().driver.is_some();
        Ok(Self {
            link,
            beside_a_driver,
            board,
            master,
            answered: HashSet::new(),
            known: Known::default(),
            turn: None,
        })
    }

    pub fn board(&self) -> &Board {
        &self.board
    }

    /// Says which sensor is fitted. What is known of another device on the bus is forgotten.
    pub fn fit(&mut self, sensor: Option<Arc<Profile>>) {
        if let Some(old) = std::mem::replace(&mut self.board.sensor, sensor) {
            old.spaces.keys().for_each(|space| self.known.forget_space(space));
        }
    }

    /// Runs `body` on the owner of a bus, while other processes keep off the registers. Turns nest.
    ///
    /// What selecting a device changed is then put back, since a kernel driver selects its sensor only once.
    pub fn in_turn<O, T>(
        owner: &mut O,
        bus_of: impl Fn(&mut O) -> &mut Self,
        body: impl FnOnce(&mut O) -> Result<T>,
    ) -> Result<T> {
        let bus = bus_of(owner);
        if bus.turn.is_some() {
            return body(owner);
        }
        bus.link.lock()?;
        bus.turn = Some(Vec::new());
        // Between turns, anyone may have selected another device.
        bus.master.iter().flat_map(Master::shared_registers).for_each(|register| bus.known.forget(register));
        let pages = bus.board.spaces().flat_map(|space| bus.board.pages_of(space));
        pages.for_each(|(_, page)| bus.known.forget(&page.selector));

        let result = body(owner);

        let bus = bus_of(owner);
        let changed = bus.turn.take().unwrap_or_default();
        let restored =
            changed.iter().try_for_each(|(register, earlier)| bus.write(register, Some(&[*earlier])));
        bus.link.unlock();
        result.and_then(|value| restored.map(|()| value))
    }

    /// The sensor bus, or the reason why there is none.
    pub fn master(&self) -> Result<Master> {
        self.master.clone().ok_or_else(|| match &self.board.bridge.sensor_bus {
            Some(SensorBus::Refuse(reason)) => Status::Device.error(reason),
            _ => Status::Device
                .error(format!("the profile {} describes no sensor bus", self.board.bridge.name)),
        })
    }

    /// Fails if the link has no way to make this access, before anything is sent.
    pub fn check_reach(&self, register: &Register, direction: Direction) -> Result<()> {
        let space = self.board.space(&register.space)?;
        self.route(&self.board, space, direction, register.addresses().end - 1).map(drop)
    }

    fn route<'a>(
        &self,
        board: &'a Board,
        space: &'a Space,
        direction: Direction,
        address: u32,
    ) -> Result<Route<'a>> {
        let template = space.via.usb.as_ref().and_then(|requests| requests.towards(direction));
        let (route, places) = if let (Some(template), Some(link)) = (template, &board.bridge.links.usb) {
            (Route::Usb(template, link), usb::carried(template).address)
        } else if let Some(i2c) = space.via.i2c {
            let master = self.master()?;
            if let Master::Engine(engine) = &master {
                let (carried, bridge) = (engine.carried(direction), &board.bridge.name);
                for (what, bits, places) in
                    [("index", i2c.index_bits, carried.address), ("value", space.cell_bits(), carried.data)]
                {
                    ensure!(
                        places == Bits::lowest(bits).mask(),
                        "the sensor bus of {bridge} cannot carry a {bits}-bit {what}"
                    );
                }
            }
            (Route::SensorBus(master, i2c), Bits::lowest(i2c.index_bits).mask())
        } else {
            let unreachable = || format!("this link cannot {direction} the space {}", space.name);
            return Err(Status::Device.error(space.via.refuse.clone().unwrap_or_else(unreachable)));
        };
        if let Some(reason) = space.forbids(address) {
            return Err(Status::Device.error(format!(
                "{}.{} is left alone: {reason}",
                space.name,
                Hex(address, 8)
            )));
        }
        if address & !places != 0 {
            let outside = format!(
                "{} has no address {}: the highest is {}",
                space.name,
                Hex(address, 8),
                Hex(places, 8)
            );
            return Err(Status::Usage.error(outside));
        }
        Ok(route)
    }

    /// Whether a device acknowledges its address. No data is written to it.
    pub fn answers(&mut self, device: BusAddress) -> Result<bool> {
        let master = self.master()?;
        Self::in_turn(
            self,
            |bus| bus,
            |bus| match &master {
                Master::Engine(engine) => bus.engine_finds(engine, device),
                Master::Pins(pins) => PinDriver { bus, pins }.answers(device),
                Master::Link => {
                    // An empty write can harm the EEPROMs that live at these addresses, so i2cdetect reads there too.
                    let is_read = matches!(device.0, 0x30..=0x37 | 0x50..=0x5F);
                    match bus
                        .link
                        .exchange(&mut Message { is_read, ..Message::read(device.0, is_read.into()) })
                    {
                        Err(error) if Fault::of(&error) == Some(Fault::NoAcknowledge) => Ok(false),
                        other => other.map(|()| true),
                    }
                }
            },
        )
    }

    /// Reads or writes all of a register, in one request if it is a burst. A read's `cells` only say how many.
    fn access_all(&mut self, register: &Register, direction: Direction, cells: &[u32]) -> Result<Vec<u32>> {
        let board = self.board.clone();
        let space = board.space(&register.space)?;
        let access = |bus: &mut Self| {
            bus.turn_to(&board, space, register)?;
            if register.is(Quality::Burst) && space.via.i2c.is_none() {
                return bus.access(&board, space, register, direction, cells);
            }
            let each = register.addresses().zip(cells).map(|(address, &cell)| {
                bus.access(&board, space, &space.at(address, direction), direction, &[cell])
            });
            each.collect::<Result<Vec<_>>>().map(|cells| cells.concat())
        };
        if space.via.page.is_some() { Self::in_turn(self, |bus| bus, access) } else { access(self) }
    }

    fn access(
        &mut self,
        board: &Board,
        space: &Space,
        register: &Register,
        direction: Direction,
        cells: &[u32],
    ) -> Result<Vec<u32>> {
        self.link.describe(&|| match direction {
            Direction::Read => format!("read {register}"),
            Direction::Write => format!("write {register}={}", register.show(&register.unpack(cells.into()))),
        });
        match self.route(board, space, direction, register.address)? {
            Route::SensorBus(master, i2c) => {
                let slots = Slots { address: register.address, data: cells[0], device: i2c.address.0.into() };
                let access =
                    |bus: &mut Self| bus.sensor_access(&master, direction, i2c, space.cell_bits(), slots);
                Self::in_turn(self, |bus| bus, access)
                    .map(|data| vec![data])
                    .with_context(|| format!("device {}", i2c.address))
            }
            Route::Usb(template, settings) => {
                let (setup, mut stage) =
                    usb::build(template, direction, register.address, cells, space.cell_bits());
                self.link.sleep(settings.gap);
                let moved = self.link.control(setup, &mut stage, settings.timeout)?;
                ensure!(moved == stage.len(), "the device moved {moved} of {} bytes", stage.len());
                Ok(usb::cells(&stage, space.cell_bits()))
            }
        }
    }

    fn sensor_access(
        &mut self,
        master: &Master,
        direction: Direction,
        i2c: I2c,
        value_bits: u32,
        slots: Slots,
    ) -> Result<u32> {
        let high_first = |number: u32, bits: u32| number.to_be_bytes()[(4 - bits / 8) as usize..].to_vec();
        let (index, value) = (high_first(slots.address, i2c.index_bits), high_first(slots.data, value_bits));
        let (device, length) = (i2c.address, value.len());
        let bytes = match (master, direction) {
            (Master::Engine(engine), _) => return self.engine_access(engine, direction, slots),
            (Master::Pins(pins), Direction::Read) => {
                PinDriver { bus: self, pins }.read(device, &index, length)?
            }
            (Master::Pins(pins), Direction::Write) => PinDriver { bus: self, pins }
                .write(device, &[index, value.clone()].concat())
                .map(|()| value)?,
            // SCCB has no repeated start, so the index is a message of its own.
            (Master::Link, Direction::Read) => {
                let mut answer = Message::read(device.0, length);
                self.link.exchange(&mut Message::write(device.0, index))?;
                self.link.exchange(&mut answer).map(|()| answer.data)?
            }
            (Master::Link, Direction::Write) => self
                .link
                .exchange(&mut Message::write(device.0, [index, value.clone()].concat()))
                .map(|()| value)?,
        };
        Ok(bytes.into_iter().fold(0, |value, byte| value << 8 | u32::from(byte)))
    }

    fn explain(&self, error: Error, action: String) -> Error {
        let error = error.context(format!("cannot {action} on {}", self.link.identity().name));
        match Fault::of(&error) {
            Some(Fault::NoAcknowledge) => {
                let address = self
                    .board
                    .sensor
                    .as_ref()
                    .filter(|sensor| sensor.is_at_a_given_address)
                    .and_then(|sensor| sensor.bus_address());
                let doubled = address.filter(|address| address.0.is_multiple_of(2) && address.0 >= 0x10);
                let halved = doubled.map(|address| {
                    format!(
                        "; if {address} is a data sheet's 8-bit address, use {}",
                        BusAddress(address.0 / 2)
                    )
                });
                error.hint(format!(
                    "run `bridgecam sccb scan` to see which addresses answer{}",
                    halved.unwrap_or_default()
                ))
            }
            Some(Fault::Owned) => Status::NoDevice
                .error(crate::error::message(&error))
                .hint("-f reaches it all the same, though the driver may then be confused"),
            Some(Fault::Stall) => error.hint(
                "this model may lack it, or not take it now; check also that the profile (-p) is this chip's",
            ),
            Some(Fault::Timeout | Fault::Unplugged) => {
                error.hint("check the cable and the power, and see `dmesg`")
            }
            _ => error,
        }
    }

    fn warn_of_driver(&mut self) {
        let identity = self.link.identity();
        if let (true, Some(driver)) = (std::mem::take(&mut self.beside_a_driver), &identity.driver) {
            log::warn!(
                "the kernel driver {driver} is bound to {}, and writes can collide with its own",
                identity.name
            );
        }
    }

    /// Puts back the value that `register` had before we borrowed it, if we did.
    pub(super) fn give_back(&mut self, register: &Register) -> Result<()> {
        let borrowed = self.turn.iter().flatten().find(|(other, _)| other.overlaps(register)).cloned();
        borrowed.map_or(Ok(()), |(borrowed, own)| self.write(&borrowed, Some(&[own])))
    }

    /// Like [`Registers::read`], for callers who know that a device's registers are never unknown.
    pub fn read_items(&mut self, register: &Register) -> Result<Vec<u32>> {
        self.give_back(register)?;
        let cells = self.access_all(register, Direction::Read, &vec![0; register.cells() as usize]);
        let items = register.unpack(cells.map_err(|error| self.explain(error, format!("read {register}")))?);
        log::debug!("read  {register}={}", register.show(&items));
        self.known.note_read(register, &items);
        Ok(items)
    }
}

impl Registers for Bus {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        unless_lacking(register, self.read_items(register))
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        let items = items.with_context(|| format!("the value for {register} is unknown"))?;
        self.warn_of_driver();
        self.known.forget(register);
        let written = self.access_all(register, Direction::Write, &register.pack(items));
        let written = written
            .map_err(|error| self.explain(error, format!("write {register}={}", register.show(items))));
        if unless_lacking(register, written)?.is_none() {
            return Ok(());
        }
        log::debug!("write {register}={}", register.show(items));
        self.forget_other_views(&self.board.clone(), register, items)?;
        self.known.note_write(register, items);
        // A value that was written on purpose is not undone when the turn ends.
        self.turn.iter_mut().for_each(|changed| changed.retain(|(other, _)| !other.overlaps(register)));
        self.link.sleep(register.settle_after(items[0]));
        Ok(())
    }

    fn known(&self) -> &Known {
        &self.known
    }

    fn now(&self) -> Option<Duration> {
        Some(self.link.now())
    }

    fn sleep(&mut self, time: Duration) {
        self.link.sleep(time);
    }
}

/// `None` if the register is optional, and this device has none.
fn unless_lacking<T>(register: &Register, result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if register.is(Quality::Optional) && Fault::of(&error) == Some(Fault::Stall) => {
            log::warn!("this camera refuses {register}, so it may not have it");
            Ok(None)
        }
        other => other.map(Some),
    }
}
