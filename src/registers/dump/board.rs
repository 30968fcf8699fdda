//! Works out which chips a file of registers is for, where there is no camera to ask.

use std::sync::Arc;

use anyhow::Result;

use crate::camera::I2cTarget;
use crate::error::{Advise, Status};
use crate::profile::{BARE_BUS, Board, I2c, Library, Profile, Side};
use crate::tables::{LoggedDevice, RegisterFile};

/// `bridge` and `sensor` are those that the user named. For a side without one, the first file that names one decides.
pub fn board_of_files(
    files: &[&RegisterFile],
    bridge: Option<Arc<Profile>>,
    sensor: Option<Arc<Profile>>,
    target: I2cTarget,
    library: &Library,
) -> Result<Board> {
    let steps_files = || {
        files.iter().filter_map(|file| match file {
            RegisterFile::Steps(steps) => Some(steps),
            RegisterFile::Table(_) => None,
        })
    };
    let sensor = match (sensor, steps_files().find_map(|file| file.made_with.sensor.as_ref())) {
        (None, Some(name)) => Some(load_stated(library, name, Side::Sensor)?),
        (named, _) => named,
    };
    let sensor = target.offline_sensor(sensor, steps_files().find_map(|file| file.address));
    let logged = files.iter().find_map(|file| match file {
        RegisterFile::Table(table) => table.logged_device(),
        RegisterFile::Steps(_) => None,
    });
    let sensor = match (sensor, logged) {
        (None, Some(LoggedDevice { sensor: Some(name), .. })) => {
            Some(load_stated(library, name, Side::Sensor)?)
        }
        (None, Some(&LoggedDevice { address, index_bits, value_bits, .. })) => {
            Some(Profile::of_device(I2c { index_bits, ..I2c::at(address) }, value_bits).into())
        }
        (sensor, _) => sensor,
    };
    let bridge = match (bridge, steps_files().find_map(|file| file.made_with.profile.as_ref())) {
        (Some(named), _) => named,
        (None, Some(name)) => load_stated(library, name, Side::Bridge)?,
        (None, None) if sensor.is_some() => library.load(BARE_BUS, Side::Bridge)?,
        (None, None) => {
            return Err(Status::Usage
                .error("the file does not say which chip it is for")
                .hint("name it, as in --sensor ov7620 or -p ov511plus"));
        }
    };
    let described: Vec<_> = steps_files().flat_map(|file| file.driver_controls.clone()).collect();
    let first_of_each = described.iter().enumerate().filter(|&(index, info)| {
        described[..index].iter().all(|earlier| (earlier.owner, earlier.id) != (info.owner, info.id))
    });
    let controls: Vec<_> = first_of_each.map(|(_, info)| info.clone()).collect();
    let bridge = bridge.with_driver_controls(&controls).status(Status::Usage)?;
    Ok(Board { bridge, sensor }.unabridged())
}

/// A name in a file is untrusted, so it is never taken for a path.
fn load_stated(library: &Library, name: &str, side: Side) -> Result<Arc<Profile>> {
    if !library.has(name) {
        let option = if side == Side::Bridge { "-p" } else { "--sensor" };
        return Err(Status::Usage
            .error(format!("the file was made with the profile `{name}`, which is not known here"))
            .hint(format!("give its path with {option}")));
    }
    library.load(name, side)
}
