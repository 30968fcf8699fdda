//! Reads and writes the registers of a live device.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::confirm::BusEvidence;
use super::driver_controls::DriverState;
use super::engine::NextAccess;
use super::guard::UnitGuard;
use super::messages::{high_first, number};
use super::route::{Carrier, Route};
use super::unit_controls::UnitControls;
use super::{RegisterCache, Registers, usb};
use crate::link::{DryRunLog, Identity, Journal, Link, LinkFault, LinkKind, Message};
use crate::profile::{
    Attribute, Board, BusAddress, BusMaster, Direction, Profile, Register, Slots, Space, Widths,
};

/// The registers of a board, reached over an open link.
pub struct Bus {
    pub link: Box<dyn Link>,
    pub journal: Journal,
    /// A kernel driver may be using the registers too, and the user has not been warned yet.
    pub must_warn_of_driver: bool,
    /// `-f`: the chip's own I2C address is reached, whoever else may be using it.
    pub force: bool,
    pub guard: UnitGuard,
    /// In a dry run, the log that lists the transfers.
    pub dry_run: Option<DryRunLog>,
    pub(super) board: Board,
    pub(super) master: Option<BusMaster>,
    /// The devices that have shown that they are there.
    pub(super) answered: HashSet<BusAddress>,
    /// The devices that were reached although a kernel driver owns them.
    pub(super) owned: HashSet<BusAddress>,
    /// The devices whose offsets have been found safe to send, each with whether those have two bytes.
    pub(super) safe_offsets: HashSet<(BusAddress, bool)>,
    pub(super) evidence: BusEvidence,
    pub(super) cache: RegisterCache,
    pub(super) driver_state: DriverState,
    pub(super) unit_controls: UnitControls,
    /// During a transaction: each selector that we changed, with the value to restore. `None` outside one.
    pub(super) overridden: Option<Vec<(Arc<Register>, u32)>>,
    /// The address to which an engine has moved on by itself. Any other access makes it unknown.
    pub(super) next_access: Option<NextAccess>,
}

impl Bus {
    pub fn new(link: Box<dyn Link>, journal: Journal, bridge: Arc<Profile>) -> Result<Self> {
        let unit_controls = UnitControls::of(link.identity(), &bridge);
        let board = Board::new(bridge);
        let master = BusMaster::of(&board)?;
        // On V4L2 the user has asked to work beside the driver.
        let must_warn_of_driver = link.identity().driver.is_some() && link.identity().link != LinkKind::V4l2;
        Ok(Self {
            guard: UnitGuard::new(link.identity(), &board.bridge),
            link,
            journal,
            must_warn_of_driver,
            force: false,
            dry_run: None,
            board,
            master,
            answered: HashSet::new(),
            owned: HashSet::new(),
            safe_offsets: HashSet::new(),
            evidence: BusEvidence::default(),
            cache: RegisterCache::default(),
            driver_state: DriverState::default(),
            unit_controls,
            overridden: None,
            next_access: None,
        })
    }

    /// A bus for a dry run, which lists its transfers and makes none. Its registers start with the values in `cache`.
    pub fn offline(identity: Identity, board: Board, cache: RegisterCache) -> Result<Self> {
        let dry_run = DryRunLog::default();
        let bus = Self::new(
            dry_run.link(Identity { driver: None, ..identity }),
            Journal::default(),
            board.bridge.clone(),
        )?;
        Ok(Self { dry_run: Some(dry_run), board, cache, ..bus })
    }

    pub fn is_dry_run(&self) -> bool {
        self.dry_run.is_some()
    }

    pub fn board(&self) -> &Board {
        &self.board
    }

    /// Sets the board's sensor, and forgets the cached registers of the previous one.
    pub fn fit(&mut self, sensor: Option<Arc<Profile>>) {
        if let Some(old) = std::mem::replace(&mut self.board.sensor, sensor) {
            for space in old.spaces.values() {
                self.cache.forget_space(&space.name);
            }
        }
    }

    /// Reads or writes a whole register, in one request if it is a burst. For a read, only the length of `cells`
    /// counts.
    pub(super) fn access_all(
        &mut self,
        register: &Register,
        direction: Direction,
        cells: &[u32],
    ) -> Result<Vec<u32>> {
        let _listed = self.dry_run.as_ref().map(|dry_run| dry_run.begin(purpose(register, direction, cells)));
        self.check_guards(register, direction, Some(cells))?;
        if direction == Direction::Write {
            self.check_identified(register)?;
        }
        if register.is_a_unit_control() {
            self.journal.describe(|| purpose(register, direction, cells));
            return match direction {
                Direction::Read => self.read_unit_control(register),
                Direction::Write => self.write_unit_control(register, cells).map(|()| cells.into()),
            };
        }
        let board = self.board.clone();
        let space = board.space(&register.space)?;
        if let Some(eeprom) = space.as_eeprom() {
            self.route(&board, space, direction, register.address)?;
            return self.access_eeprom(&eeprom, register, direction, cells);
        }
        if let Some(i2c) = space.on_the_sensor_bus() {
            self.route(&board, space, direction, register.address)?;
            self.check_index_cannot_overwrite(i2c)?;
        }
        if register.is(Attribute::Port) {
            return self.all_through_port(register, direction, cells);
        }
        let access = |bus: &mut Self| {
            bus.select_page(&board, space, register)?;
            let route = bus.route(&board, space, direction, register.address)?;
            let takes_bursts = !matches!(route, Route::Engine(..)) && space.on_the_sensor_bus().is_none();
            if (register.is(Attribute::Burst) && takes_bursts)
                || bus.fits_one_message(&route, register, direction)
            {
                return bus.access(&route, space, register, direction, cells);
            }
            let mut accessed = Vec::new();
            for (address, &cell) in register.addresses().zip(cells) {
                let route = bus.route(&board, space, direction, address)?;
                accessed.extend(bus.access(
                    &route,
                    space,
                    &space.at(address, direction),
                    direction,
                    &[cell],
                )?);
            }
            Ok(accessed)
        };
        let access = |bus: &mut Self| match bus.access_combined(space, register, direction, cells)? {
            Some(accessed) => Ok(accessed),
            None => bus.access_beside_driver(space, register, direction, access),
        };
        if space.page.is_some() { Self::transaction(self, |bus| bus, access) } else { access(self) }
    }

    /// Makes one access along `route`.
    pub(super) fn access(
        &mut self,
        route: &Route,
        space: &Space,
        register: &Register,
        direction: Direction,
        cells: &[u32],
    ) -> Result<Vec<u32>> {
        self.journal.describe(|| purpose(register, direction, cells));
        if !matches!(route, Route::Engine(..)) {
            self.next_access = None;
        }
        let (address, bits) = (register.address, space.cell_bits());
        let (device, accessed) = match route {
            Route::Usb(template, settings) => {
                let (setup, mut stage) = usb::build(template, direction, address, cells, bits)?;
                self.link.sleep(settings.gap);
                let moved = self.link.usb()?.control(setup, &mut stage, settings.timeout)?;
                ensure!(
                    usb::is_enough(template, setup, moved),
                    "the device moved {moved} of {} bytes",
                    stage.len()
                );
                return Ok(usb::cells(&stage, bits));
            }
            Route::Requests(requests) => {
                (space.on_the_sensor_bus(), self.request_access(requests, space, direction, address, cells))
            }
            Route::Engine(engine, i2c) => {
                let slots =
                    Slots { address, data: cells[0], device: i2c.map_or(0, |i2c| i2c.address.0.into()) };
                let widths = i2c.map(|i2c| Widths { index_bits: i2c.index_bits, value_bits: bits });
                let access = |bus: &mut Self| {
                    bus.engine_access(engine, direction, widths, slots).map(|data| vec![data])
                };
                (*i2c, Self::transaction(self, |bus| bus, access))
            }
            Route::Messages(carrier) => {
                let data = cells.iter().flat_map(|&cell| high_first(cell, bits)).collect();
                let mut message =
                    Message { is_read: direction == Direction::Read, ..Message::write(0, data) };
                let sent =
                    Self::transaction(self, |bus| bus, |bus| bus.send(carrier, register, &mut message));
                let received: Vec<_> = message.data.chunks_exact(bits as usize / 8).map(number).collect();
                let whole =
                    if received.len() == cells.len() { Ok(received) } else { Err(LinkFault::Timeout.into()) };
                (if let Carrier::I2c(i2c, _) = carrier { Some(*i2c) } else { None }, sent.and(whole))
            }
        };
        let accessed = match space.on_the_sensor_bus() {
            Some(i2c) if device.is_some() => self.confirm_access(i2c.address, direction, bits, accessed),
            _ => accessed,
        };
        match device {
            Some(i2c) => accessed.with_context(|| format!("device {}", i2c.address)),
            None => accessed,
        }
    }

    /// Warns once, at the first write.
    fn warn_of_driver(&mut self) {
        let identity = self.link.identity();
        if self.must_warn_of_driver
            && let Some(driver) = &identity.driver
        {
            log::warn!(
                "the kernel driver {driver} is bound to {}, and writes can collide with its own",
                identity.name
            );
        }
        self.must_warn_of_driver = false;
    }

    /// Like [`Registers::read`], for callers that need a value. A dry run gives zeros.
    pub fn read_items(&mut self, register: &Register) -> Result<Vec<u32>> {
        if let Some(info) = &register.driver {
            return self.read_control(register, info);
        }
        self.restore(register)?;
        let cells = self.access_all(register, Direction::Read, &vec![0; register.cells() as usize]);
        let cells = cells.map_err(|error| self.explain(error, register, format!("read {register}")))?;
        self.note_witness(register, &cells);
        // Only the camera knows how long a unit's control is.
        let items = if register.is_a_unit_control() { cells } else { register.unpack(cells) };
        self.link.sleep(register.read_settle);
        if !self.is_dry_run() {
            log::debug!("read  {}", register.assignment(&items));
            self.cache.note_read(register, &items);
        }
        Ok(items)
    }
}

impl Registers for Bus {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        let items = unless_absent(register, self.read_items(register))?;
        Ok(if self.is_dry_run() { self.cache.get(register) } else { items })
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        if let (Some(dry_run), None) = (&self.dry_run, items) {
            dry_run.note_unknown(format!("write {register}"));
            return self.cache.write(register, None);
        }
        let items = items.with_context(|| format!("the value for {register} is unknown"))?;
        if register.driver.is_some() {
            return self.write_control(register, items);
        }
        self.note_direct_write();
        self.warn_of_driver();
        self.cache.forget(register);
        let written = self.write_confirmed(register, items);
        let written = written
            .map_err(|error| self.explain(error, register, format!("write {}", register.assignment(items))));
        if unless_absent(register, written)?.is_none() {
            return Ok(());
        }
        log::debug!("write {}", register.assignment(items));
        self.forget_other_views(&self.board.clone(), register, items)?;
        self.cache.note_write(register, items);
        self.keep_value(register);
        self.link.sleep(register.settle_after(items[0]));
        Ok(())
    }

    fn cache(&self) -> &RegisterCache {
        &self.cache
    }

    fn has_another_writer(&self, register: &Register) -> bool {
        let i2c = self.board.space(&register.space).ok().and_then(|space| space.via.i2c);
        register.driver.is_some() || i2c.is_some_and(|i2c| self.is_owned(i2c.address))
    }

    fn now(&self) -> Option<Duration> {
        (!self.is_dry_run()).then(|| self.link.now())
    }

    fn sleep(&mut self, time: Duration) {
        self.link.sleep(time);
    }

    fn is_interrupted(&mut self) -> bool {
        self.journal.is_interrupted()
    }
}

/// Describes an access for a trace or a dry run.
pub(super) fn purpose(register: &Register, direction: Direction, cells: &[u32]) -> String {
    match direction {
        Direction::Read => format!("read {register}"),
        Direction::Write => format!("write {}", register.assignment(&register.unpack(cells.into()))),
    }
}

/// Turns the stall of an `optional` register into `None`, with a warning.
fn unless_absent<T>(register: &Register, result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if register.is(Attribute::Optional) && LinkFault::of(&error) == Some(LinkFault::Stall) => {
            log::warn!("this camera refuses {register}, so it may not have it");
            Ok(None)
        }
        other => other.map(Some),
    }
}
