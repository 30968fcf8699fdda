//! Reaches a sensor's registers while its kernel driver is at work.
//!
//! Linux locks the adapter for one transfer only. Between two of ours, the driver may move the sensor's index or select
//! another page.

use anyhow::Result;

use super::Bus;
use super::combined::RESTART_HINT;
use crate::error::{Advise, Status};
use crate::profile::{Attribute, Direction, I2c, Page, Register, Space};

/// Two in a row would be too few: a driver writes in bursts, and the registers at which it leaves the index are often alike.
const MIN_AGREEING_READS: usize = 3;
const MAX_ATTEMPTS: usize = 20;

impl Bus {
    /// Makes `access`, which selects the register's page itself. If a driver owns the sensor, that must be the
    /// driver's page. The page is then checked afterwards, and a read of several transfers is repeated until it is stable.
    pub(super) fn access_beside_driver(
        &mut self,
        space: &Space,
        register: &Register,
        direction: Direction,
        access: impl Fn(&mut Self) -> Result<Vec<u32>>,
    ) -> Result<Vec<u32>> {
        let Some(i2c) = space.via.i2c else { return access(self) };
        for _ in 0..MAX_ATTEMPTS {
            if let Some(page) = &space.page
                && self.is_owned(i2c.address)
            {
                self.cache.forget(&page.selector);
            }
            // Only an access shows whether there is a driver.
            let mut cells = access(self)?;
            if !self.is_owned(i2c.address) {
                return Ok(cells);
            }
            if direction == Direction::Read && !self.is_read_in_one_transfer(space, register, i2c)? {
                cells = self.read_until_agreed(register, cells, &access)?;
            }
            let is_a_reset =
                direction == Direction::Write && register.is_reset_by(&register.unpack(cells.clone()));
            match &space.page {
                Some(page) if !is_a_reset && !self.is_still_selected(page)? => {}
                _ => return Ok(cells),
            }
            if direction == Direction::Write || has_read_effect(register) {
                return Err(Status::Device
                    .error("the kernel driver selected another page meanwhile, so this may have reached that page")
                    .hint(RESTART_HINT));
            }
        }
        Err(Status::Device.error("the kernel driver keeps selecting another page"))
    }

    fn is_read_in_one_transfer(&self, space: &Space, register: &Register, i2c: I2c) -> Result<bool> {
        let route = self.route(&self.board, space, Direction::Read, register.address)?;
        let is_one_message =
            register.cells() == 1 || self.fits_one_message(&route, register, Direction::Read);
        Ok(is_one_message && self.adapter_restarts(i2c, (register.cells() * register.cell_bits / 8) as usize))
    }

    fn read_until_agreed(
        &mut self,
        register: &Register,
        first: Vec<u32>,
        read: impl Fn(&mut Self) -> Result<Vec<u32>>,
    ) -> Result<Vec<u32>> {
        let hint = "the driver may move the index between our write of it and our read; \
            `restart: true` in the profile prevents that, if the sensor and the adapter allow a repeated start";
        if has_read_effect(register) {
            return Err(Status::Device
                .error("reading changes it, so a second read cannot confirm the first")
                .hint(hint));
        }
        let (mut last, mut agreeing) = (first, 1);
        for _ in 1..MAX_ATTEMPTS {
            let cells = read(self)?;
            agreeing = if cells == last { agreeing + 1 } else { 1 };
            if agreeing == MIN_AGREEING_READS {
                return Ok(cells);
            }
            last = cells;
        }
        Err(Status::Device
            .error(format!("no {MIN_AGREEING_READS} of {MAX_ATTEMPTS} reads in a row agree"))
            .hint(hint))
    }

    fn is_still_selected(&mut self, page: &Page) -> Result<bool> {
        Ok(page.bits.get(self.read_items(&page.selector)?[0]) == page.value)
    }
}

fn has_read_effect(register: &Register) -> bool {
    register.bits_with(Attribute::ReadEffect) != 0
}
