//! A camera's registers: those of its bus, with the bridge woken before the first access that needs it.

use std::time::Duration;

use anyhow::Result;

use super::{Camera, StreamOwner};
use crate::bus::{RegisterCache, Registers};
use crate::profile::Register;

impl Camera {
    fn wake_for(&mut self, register: &Register) -> Result<()> {
        if let Some(device) = self.device_behind_driver(register)? {
            self.wake()?;
            return self.reach_behind_driver(device);
        }
        if self.awake || self.bus.journal.replays_format_1 {
            return Ok(());
        }
        let space = self.board().space(&register.space)?;
        let needs_wake = space.on_the_sensor_bus().is_some()
            || space.via.engine.as_ref().is_some_and(|engine| engine.needs_wake);
        if needs_wake { self.wake() } else { Ok(()) }
    }

    fn prepare_read(&mut self, register: &Register) -> Result<()> {
        // The identity's requests would change what a unit's own control holds.
        if self.board().is_behind_a_unit(register) && !register.is_a_unit_control() {
            self.read_identity()?;
        }
        self.wake_for(register)
    }

    fn prepare_write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        if self.board().is_behind_a_unit(register) {
            self.bus.check_write(register, items)?;
            self.read_identity()?;
            self.bus.check_engine_is_there(register)?;
        }
        self.wake_for(register)?;
        if self.board().space(&register.space)?.on_the_sensor_bus().is_none() {
            // This write may switch the sensor bus off.
            self.bus.confirm_writes()?;
        }
        match self.device_behind_driver(register)? {
            Some(device) => self.check_write_lasts(device),
            // A driver locks some of its controls during a stream.
            None if self.stream == StreamOwner::RegisterAccess && !self.firmware_runs_sensor() => {
                self.stop_stream()
            }
            None => Ok(()),
        }
    }
}

impl Registers for Camera {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        self.without_noting_overwrites(|camera| camera.prepare_read(register))?;
        self.bus.read(register)
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        self.without_noting_overwrites(|camera| camera.prepare_write(register, items))?;
        self.write_and_note(register, items)
    }

    fn cache(&self) -> &RegisterCache {
        self.bus.cache()
    }

    fn has_another_writer(&self, register: &Register) -> bool {
        self.bus.has_another_writer(register)
    }

    fn now(&self) -> Option<Duration> {
        self.bus.now()
    }

    fn sleep(&mut self, time: Duration) {
        self.bus.sleep(time);
    }

    fn is_interrupted(&mut self) -> bool {
        self.bus.is_interrupted()
    }
}
