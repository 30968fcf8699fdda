//! How two captures set a camera up differently.

use std::collections::HashMap;
use std::fmt::{self, Display};

use indexmap::IndexMap;
use serde::Serialize;

use super::log::{Accessed, Subject};
use super::{Content, Finding};
use crate::bus::Role;
use crate::notation::{Hex, Name};
use crate::profile::{Board, Direction, Quality, Register, Target};

type Place = (Name, u32);

/// What a capture had set up when its video began, or at its end if there was none.
#[derive(Default)]
pub struct Snapshot {
    written: HashMap<Place, u32>,
    read: HashMap<Place, u32>,
    /// The spaces that were reset, in which all else has its reset value.
    reset: Vec<Name>,
    packet_size: Option<usize>,
    video_began: bool,
}

impl Snapshot {
    pub fn see(&mut self, finding: &Finding) {
        match finding {
            _ if self.video_began => {}
            Finding::Transfer(event) => {
                self.video_began =
                    matches!(&event.content, Content::Isochronous(transfer) if transfer.packets().len() > 0)
            }
            Finding::Entry(entry) => match &entry.subject {
                Subject::Access(accessed) if accessed.role == Role::Unrelated => self.note(accessed),
                Subject::Setting { packet_size, .. } => self.packet_size = *packet_size,
                _ => {}
            },
            Finding::Frame(_) => {}
        }
    }

    fn note(&mut self, Accessed { access, .. }: &Accessed) {
        let (register, value) = (&access.register, access.value);
        let place = (register.space.clone(), register.address);
        if access.direction == Direction::Read {
            self.read.extend(register.allows(Direction::Read).then_some((place, value)));
        } else if register.is_reset_by(&[value]) {
            [&mut self.written, &mut self.read]
                .into_iter()
                .for_each(|values| values.retain(|(space, _), _| *space != register.space));
            self.reset.push(register.space.clone());
        } else if !register.is(Quality::Trigger) {
            self.written.insert(place, value);
        }
    }

    fn value(&self, place: &Place, register: &Register) -> Option<u32> {
        self.written
            .get(place)
            .or(self.read.get(place))
            .copied()
            .or(register.reset.filter(|_| self.reset.contains(&place.0)))
    }

    /// Compares the addresses that either has written, under the names of `board`.
    pub fn differences(&self, other: &Self, board: &Board) -> Vec<Difference> {
        let mut places: Vec<_> = self
            .written
            .keys()
            .chain(other.written.keys().filter(|place| !self.written.contains_key(place)))
            .collect();
        places.sort_by_key(|(space, address)| {
            (board.spaces().position(|known| known.name == *space).unwrap_or(usize::MAX), *address)
        });
        let mut differences = Vec::new();
        for place @ (space, address) in places {
            let unlisted = || {
                Register { space: space.clone(), address: *address, width: 8, ..Register::default() }.into()
            };
            let register =
                board.space(space).map_or_else(|_| unlisted(), |space| space.at(*address, Direction::Write));
            let values = Pair { value: self.value(place, &register), other: other.value(place, &register) };
            if values.value != values.other {
                differences.push(Difference::of_register(register.into(), values));
            }
        }
        let sizes = [self, other].map(|snapshot| snapshot.packet_size.map(|size| size as u32));
        if let [Some(value), Some(other)] = sizes
            && value != other
        {
            let text = format!("the packets have {value} bytes, against {other}");
            let values = Pair { value: Some(value), other: Some(other) };
            differences.push(Difference {
                space: "usb".into(),
                address: None,
                name: Some("packet_size".into()),
                values,
                fields: IndexMap::new(),
                text,
            });
        }
        differences
    }
}

/// `value` is the first capture's. Null means that the capture does not show one.
#[derive(Clone, Copy, Serialize)]
struct Pair {
    value: Option<u32>,
    other: Option<u32>,
}

#[derive(Serialize)]
pub struct Difference {
    space: Name,
    address: Option<u32>,
    name: Option<Name>,
    #[serde(flatten)]
    values: Pair,
    /// Those that differ.
    fields: IndexMap<Name, Pair>,
    #[serde(skip)]
    text: String,
}

impl Difference {
    fn of_register(whole: Target, values: Pair) -> Self {
        let register = &whole.register;
        let shown = |value: Option<u32>| value.map_or("unset".into(), |value| register.show(&[value]));
        let mut remarks: Vec<_> =
            register.name.iter().map(|_| Hex(register.address, 8).to_string()).collect();
        let mut fields = IndexMap::new();
        for name in register.fields.keys() {
            let (Some(field), Some(value), Some(other)) =
                (whole.with_field(name), values.value, values.other)
            else {
                break;
            };
            if field.bits().get(value) != field.bits().get(other) {
                fields.insert(
                    name.clone(),
                    Pair { value: Some(field.bits().get(value)), other: Some(field.bits().get(other)) },
                );
                let [value, other] =
                    [value, other].map(|whole| field.value_in(&[whole]).by_name(field.named_values()));
                remarks.push(format!("{name}={value}/{other}"));
            }
        }
        let mut text =
            format!("{:28} {:>6} {:>6}", register.to_string(), shown(values.value), shown(values.other));
        text.extend((!remarks.is_empty()).then(|| format!("  # {}", remarks.join(" "))));
        Self {
            space: register.space.clone(),
            address: Some(register.address),
            name: register.name.clone(),
            values,
            fields,
            text,
        }
    }
}

impl Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}
