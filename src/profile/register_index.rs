//! Finds a space's registers and fields without a search through all of them, as a profile may have thousands.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Error, anyhow};

use super::{Direction, Register, Target};
use crate::error::Advise;
use crate::notation::{Map, Name};

/// One space's registers by address and by further name, and its fields by name.
#[derive(Debug, Default)]
pub(super) struct RegisterIndex {
    /// The registers that can be read, and those that can be written, each sorted by address. None overlap.
    pub for_reads: Vec<Arc<Register>>,
    pub for_writes: Vec<Arc<Register>>,
    /// The registers of one address that lie within a longer one.
    pub parts: HashMap<u32, Arc<Register>>,
    pub by_also: Map<Arc<Register>>,
    pub fields: Map<Vec<Target>>,
}

/// A mistake, with the name of the register that has it.
type Mistake = (Name, Error);

impl RegisterIndex {
    /// Builds the index, and marks each register that lies within a longer one as its part. Any other overlap is an
    /// error.
    pub fn of(registers: &mut Map<Arc<Register>>) -> Result<Self, Mistake> {
        for direction in [Direction::Read, Direction::Write] {
            for (name, whole) in containment(registers, direction)?.parts {
                if registers[&name].part_of.is_none() {
                    Arc::make_mut(&mut registers[&name]).place_within(&whole);
                }
            }
        }
        let parts = registers.values().filter(|part| part.part_of.is_some() && part.cells() == 1);
        Ok(Self {
            for_reads: containment(registers, Direction::Read)?.wholes,
            for_writes: containment(registers, Direction::Write)?.wholes,
            parts: parts.map(|part| (part.address, part.clone())).collect(),
            ..Self::of_names(registers)
        })
    }

    /// An index that finds nothing by address.
    pub fn of_names(registers: &Map<Arc<Register>>) -> Self {
        let mut index = Self::default();
        for register in registers.values() {
            for also in &register.also {
                index.by_also.entry(also.without_punctuation()).or_insert_with(|| register.clone());
            }
            for (position, (name, field)) in register.fields.iter().enumerate() {
                for name in std::iter::once(name).chain(&field.also) {
                    let same_name = index.fields.entry(name.without_punctuation()).or_default();
                    same_name.push(Target::of_field(register.clone(), position));
                }
            }
        }
        index
    }
}

/// The registers of one direction, by whether they lie within another.
#[derive(Default)]
struct Containment {
    /// Sorted by address.
    wholes: Vec<Arc<Register>>,
    /// Each with the longest register that holds it.
    parts: Vec<(Name, Arc<Register>)>,
}

fn containment(registers: &Map<Arc<Register>>, direction: Direction) -> Result<Containment, Mistake> {
    let mut sorted: Vec<_> = registers.iter().filter(|(_, register)| register.allows(direction)).collect();
    sorted.sort_by_key(|(_, register)| (register.address, Reverse(register.addresses().end)));
    let mut containment = Containment::default();
    // The registers that hold the current address, the longest first.
    let mut open: Vec<&Arc<Register>> = Vec::new();
    for (name, register) in sorted {
        open.retain(|earlier| earlier.addresses().end > register.address);
        if let Some(earlier) = open.last()
            && (earlier.addresses() == register.addresses()
                || earlier.addresses().end < register.addresses().end)
        {
            let error = anyhow!("it shares an address with {earlier}")
                .hint("a register may lie only within a longer one; `also` gives a register further names");
            return Err((name.clone(), error));
        }
        match open.first() {
            Some(&whole) => containment.parts.push((name.clone(), whole.clone())),
            None => containment.wholes.push(register.clone()),
        }
        open.push(register);
    }
    Ok(containment)
}
