//! The registers of a device on an open link.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Error, Result, ensure};

use super::{Known, Registers, usb};
use crate::error::{Advise, Status};
use crate::link::{Fault, Link};
use crate::notation::{Bits, Hex};
use crate::profile::{
    Board, Direction, Engine, I2c, Profile, Register, SensorBus, Slots, Space, UsbLink, UsbRequest,
};

pub struct Bus {
    pub link: Box<dyn Link>,
    /// Whether a kernel driver may be using the registers too, and the user has yet to hear of it.
    pub beside_a_driver: bool,
    board: Board,
    engine: Option<Arc<Engine>>,
    pub(super) known: Known,
    /// During a turn: what selecting a device has changed, and its earlier value.
    pub(super) turn: Option<Vec<(Arc<Register>, u32)>>,
}

/// How one address is reached.
enum Route<'a> {
    Usb(&'a UsbRequest, &'a UsbLink),
    Engine(Arc<Engine>, I2c),
}

impl Bus {
    pub fn new(link: Box<dyn Link>, bridge: Arc<Profile>) -> Result<Self> {
        let board = Board::new(bridge);
        let engine = board.engine()?.map(Arc::new);
        let beside_a_driver = link.identity().driver.is_some();
        Ok(Self { link, beside_a_driver, board, engine, known: Known::default(), turn: None })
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
        for wire in bus.engine.iter().flat_map(|engine| &engine.select) {
            bus.known.forget(&wire.register);
        }

        let result = body(owner);

        let bus = bus_of(owner);
        let changed = bus.turn.take().unwrap_or_default();
        let restored =
            changed.iter().try_for_each(|(register, earlier)| bus.write(register, Some(&[*earlier])));
        bus.link.unlock();
        result.and_then(|value| restored.map(|()| value))
    }

    /// The sensor bus, or the reason why there is none.
    pub fn engine(&self) -> Result<Arc<Engine>> {
        self.engine.clone().ok_or_else(|| match &self.board.bridge.sensor_bus {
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
            let engine = self.engine()?;
            let carried = engine.carried(direction);
            for (what, bits, places) in
                [("index", i2c.index_bits, carried.address), ("value", space.width, carried.data)]
            {
                let bridge = &board.bridge.name;
                ensure!(
                    places == Bits::lowest(bits).mask(),
                    "the sensor bus of {bridge} cannot carry a {bits}-bit {what}"
                );
            }
            (Route::Engine(engine, i2c), carried.address)
        } else {
            let unreachable = || format!("this link cannot {direction} the space {}", space.name);
            return Err(Status::Device.error(space.via.refuse.clone().unwrap_or_else(unreachable)));
        };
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

    /// Reads or writes one address, and gives the data.
    fn access(&mut self, register: &Register, direction: Direction, address: u32, data: u32) -> Result<u32> {
        let board = self.board.clone();
        let space = board.space(&register.space)?;
        let slots = Slots { address, data, device: 0 };
        self.link.describe(&|| match (space.at(address, direction), direction) {
            (cell, Direction::Read) => format!("read {cell}"),
            (cell, Direction::Write) => format!("write {cell}={}", cell.show(&[data])),
        });
        match self.route(&board, space, direction, address)? {
            Route::Engine(engine, i2c) => self.sensor_access(&engine, direction, i2c.address, slots),
            Route::Usb(template, settings) => {
                let (setup, mut stage) = usb::build(template, direction, slots, space.width);
                self.link.sleep(settings.gap);
                let moved = self.link.control(setup, &mut stage, settings.timeout)?;
                ensure!(moved == stage.len(), "the device moved {moved} of {} bytes", stage.len());
                Ok(usb::little_endian(&stage))
            }
        }
    }

    fn explain(&self, error: Error, action: String) -> Error {
        let error = error.context(format!("cannot {action} on {}", self.link.identity().name));
        match Fault::of(&error) {
            Some(Fault::NoAcknowledge) => {
                error.hint("run `bridgecam sccb scan` to see which addresses answer")
            }
            Some(Fault::Stall) => error.hint("check that the profile (-p) is this chip's"),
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

    /// Like [`Registers::read`], for callers who know that a device's registers are never unknown.
    pub fn read_items(&mut self, register: &Register) -> Result<Vec<u32>> {
        // Whoever reads a register that selecting a device has borrowed means its own value.
        if let Some((borrowed, own)) =
            self.turn.iter().flatten().find(|(other, _)| other.overlaps(register)).cloned()
        {
            self.write(&borrowed, Some(&[own]))?;
        }
        let cells: Result<_> =
            register.addresses().map(|address| self.access(register, Direction::Read, address, 0)).collect();
        let items = register.unpack(cells.map_err(|error| self.explain(error, format!("read {register}")))?);
        log::debug!("read  {register}={}", register.show(&items));
        self.known.note_read(register, &items);
        Ok(items)
    }
}

impl Registers for Bus {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        self.read_items(register).map(Some)
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        let items = items.with_context(|| format!("the value for {register} is unknown"))?;
        self.warn_of_driver();
        self.known.forget(register);
        for (address, data) in register.addresses().zip(register.pack(items)) {
            let written = self.access(register, Direction::Write, address, data);
            written
                .map_err(|error| self.explain(error, format!("write {register}={}", register.show(items))))?;
        }
        log::debug!("write {register}={}", register.show(items));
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
