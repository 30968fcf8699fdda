//! Reads and writes from the command line. All are checked before the first is carried out.

use std::collections::HashMap;
use std::str::FromStr;

use anyhow::{Context, Error, Result, bail};

use crate::bus::Registers;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::notation::{Assignment, Assignments, Destination, Expr, Path, Reference, Value};
use crate::profile::{Attribute, ControlPlace, Direction, Place, Side, Target, check};
use crate::steps::{Interpreter, Written};

/// `REG`, or `REG=VALUE`.
#[derive(Clone, Debug)]
pub struct RegisterOp {
    pub reference: Reference,
    pub value: Option<Expr>,
}

impl FromStr for RegisterOp {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if !text.contains('=') {
            return Ok(Self { reference: text.parse()?, value: None });
        }
        match <[_; 1]>::try_from(text.parse::<Assignments>()?.0) {
            Ok([Assignment { to: Destination::Register(reference), value }]) => {
                Ok(Self { reference, value: Some(value) })
            }
            _ => bail!("give one REG=VALUE in each argument"),
        }
    }
}

impl RegisterOp {
    fn direction(&self) -> Direction {
        if self.value.is_some() { Direction::Write } else { Direction::Read }
    }

    pub fn assignment(&self) -> Option<Assignment> {
        Some(Assignment { to: Destination::Register(self.reference.clone()), value: self.value.clone()? })
    }
}

#[derive(Clone, Copy, Default)]
pub struct PokeOptions {
    pub dry_run: bool,
    pub no_verify: bool,
    pub persist: bool,
}

/// A value that was read or written.
#[derive(Clone, Debug)]
pub enum Reading {
    /// `items` is the whole register's value.
    Register {
        target: Target,
        items: Option<Vec<u32>>,
        verdict: ReadBack,
    },
    Control {
        place: ControlPlace,
        value: Value,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadBack {
    Read,
    /// From a file that gives only the target's bits of the register.
    Partial,
    Verified,
    Unverified,
    Differs,
    NotWritten,
}

/// Carries out `orders`, whose names are looked up from `home`. On failure, `readings` says how far it got.
pub fn poke(
    camera: &mut Camera,
    orders: &[RegisterOp],
    home: Side,
    options: PokeOptions,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    check_operations(camera, orders, home, options)?;
    if options.dry_run {
        return preview_operations(camera, orders, home, readings);
    }
    for order in orders {
        let place = camera.board().resolve(&order.reference, home, order.direction())?;
        let Some(assignment) = order.assignment() else {
            readings.push(read(camera, &place)?);
            continue;
        };
        let written = camera.writes_of(|interpreter| interpreter.assign(home, &assignment))?;
        match place {
            Place::Register(_) => verify(camera, &written, options, readings)?,
            Place::Control(_) => {
                let mut behind_it = Vec::new();
                verify(camera, &written, options, &mut behind_it)
                    .inspect_err(|_| readings.append(&mut behind_it))?;
                let reading = read(camera, &place)?;
                match &reading {
                    // It cannot be read, so what was written behind it says more.
                    Reading::Control { value: Value::Unknown(_), .. } => readings.append(&mut behind_it),
                    _ => readings.push(reading),
                }
            }
        }
    }
    Ok(())
}

/// Looks for the sensor if the orders need it, and finds every mistake in them that it can.
pub fn check_operations(
    camera: &mut Camera,
    orders: &[RegisterOp],
    home: Side,
    options: PokeOptions,
) -> Result<()> {
    for order in orders {
        look_for_sensor_for(camera, &order.reference.path, home)?;
        let place = camera.board().resolve(&order.reference, home, order.direction())?;
        if let Place::Register(target) = &place {
            target.check_allows(order.direction())?;
            camera.bus.check_reach(&target.register, order.direction())?;
        }
        for part in order.value.iter().flat_map(Expr::all) {
            if let Expr::Name(path) = part
                && !path.word().is_some_and(|word| place.named_values().contains_key(word))
            {
                look_for_sensor_for(camera, path, home)?;
            }
        }
        let checked = order
            .value
            .iter()
            .try_for_each(|value| check::expression(camera.board(), home, value, Some(&place)));
        checked.with_context(|| format!("cannot write {place}")).status(Status::Usage)?;
    }
    let mut assignments = orders.iter().filter_map(RegisterOp::assignment);
    let log = camera
        .rehearse(|interpreter| assignments.try_for_each(|assignment| interpreter.assign(home, &assignment)));
    check_persistence(&log.status(Status::Usage)?.written, options)
}

/// The sensor is left alone unless the name could be its own.
pub(super) fn look_for_sensor_for(camera: &mut Camera, path: &Path, home: Side) -> Result<()> {
    let (board, first) = (camera.board(), &path.parts()[0]);
    if *first == *"sensor" || (home == Side::Sensor && *first != *"bridge") {
        return camera.need_sensor();
    }
    // A word such as AECH reads as an address only if no sensor has that name.
    let is_the_bridges = match board.find(&path.clone().into(), home, Direction::Read)? {
        Some(Place::Register(_)) => {
            !first.is_identifier() || board.has_named(first) || board.space(first).is_ok()
        }
        Some(Place::Control(place)) => place.control().set.is_empty() && place.control().get.is_none(),
        None => false,
    };
    if is_the_bridges { Ok(()) } else { camera.look_for_sensor().map(drop) }
}

pub(super) fn read(camera: &mut Camera, place: &Place) -> Result<Reading> {
    Ok(match place {
        Place::Register(target) => Reading::Register {
            target: target.clone(),
            items: camera.bus.read(&target.register)?,
            verdict: ReadBack::Read,
        },
        Place::Control(control) => Reading::Control {
            place: control.clone(),
            value: camera.live(|interpreter| interpreter.read(place))?,
        },
    })
}

/// Reads back the last write to each register, as far as the profile says that it can be.
pub(super) fn verify(
    camera: &mut Camera,
    written: &[Written],
    options: PokeOptions,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    let place = |write: &Written| (write.target.register.space.clone(), write.target.register.address);
    let last: HashMap<_, _> =
        written.iter().enumerate().map(|(index, write)| (place(write), index)).collect();
    for (index, write @ Written { target, items }) in written.iter().enumerate() {
        let (register, Some(wrote)) = (&target.register, items) else { continue };
        let mask = register.steady_bits & target.bits().mask();
        // A later reset or sensor access may have changed it on purpose.
        let stands = last[&place(write)] == index && camera.bus.cache().get(register) == *items;
        if options.no_verify || mask == 0 || !stands || !register.is_safe_to_read() {
            readings.push(Reading::Register {
                target: target.clone(),
                items: items.clone(),
                verdict: ReadBack::Unverified,
            });
            continue;
        }
        let read = camera.bus.read_items(register)?;
        if camera.bus.is_dry_run() {
            continue;
        }
        let agrees = read.iter().zip(wrote).all(|(read, wrote)| (read ^ wrote) & mask == 0);
        let verdict = if agrees { ReadBack::Verified } else { ReadBack::Differs };
        readings.push(Reading::Register { target: target.clone(), items: Some(read.clone()), verdict });
        if !agrees {
            let (wrote, read) = (register.show(wrote), register.show(&read));
            return Err(Status::Check.error(format!("{register} reads {read} after {wrote} was written")))
                .hint("the chip may own these bits at the moment; --no-verify skips the read-back");
        }
    }
    Ok(())
}

/// Reads what the orders read or would change, and writes on paper only.
fn preview_operations(
    camera: &mut Camera,
    orders: &[RegisterOp],
    home: Side,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    let mut assignments = Vec::new();
    for order in orders {
        match order.assignment() {
            Some(assignment) => assignments.push(assignment),
            None => readings
                .push(read(camera, &camera.board().resolve(&order.reference, home, Direction::Read)?)?),
        }
    }
    preview_writes(
        camera,
        |interpreter| assignments.iter().try_for_each(|assignment| interpreter.assign(home, assignment)),
        readings,
    )
}

pub(super) fn preview_writes(
    camera: &mut Camera,
    steps: impl Fn(&mut Interpreter) -> Result<()>,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    for Written { target, items } in camera.rehearse(&steps)?.written {
        if items.is_none() && target.register.is_safe_to_read() {
            camera.bus.read(&target.register)?;
        }
    }
    let written = camera.rehearse(&steps)?.written.into_iter();
    readings.extend(written.map(|Written { target, items }| Reading::Register {
        target,
        items,
        verdict: ReadBack::NotWritten,
    }));
    Ok(())
}

pub fn check_persistence(written: &[Written], options: PokeOptions) -> Result<()> {
    let lasting = |write: &&Written| {
        write.target.register.bits_with(Attribute::Persistent) & write.target.bits().mask() != 0
    };
    match written.iter().find(lasting) {
        Some(write) if !options.persist && !options.dry_run => Err(Status::Usage
            .error(format!("a write to {} outlasts the power", write.target))
            .hint("add --persist if that is meant")),
        _ => Ok(()),
    }
}
