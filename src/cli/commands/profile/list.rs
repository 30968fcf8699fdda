//! `profile list`

use std::fmt::{self, Display};

use serde::Serialize;

use super::{joined, write_table};
use crate::error::message;
use crate::link::{LinkKind, UsbId};
use crate::profile::{BusAddress, Library, Listed, Profile, Side};

#[derive(Serialize)]
pub struct ProfileList {
    profiles: Vec<ProfileRow>,
}

#[derive(Serialize)]
struct ProfileRow {
    #[serde(flatten)]
    heading: ProfileHeading,
    /// Null if it is built in.
    file: Option<String>,
    /// Why it does not load.
    broken: Option<String>,
}

/// What a profile is for.
#[derive(Default, Serialize)]
pub struct ProfileHeading {
    pub name: String,
    pub kind: Option<&'static str>,
    pub about: Option<String>,
    links: Vec<LinkKind>,
    ids: Vec<UsbId>,
    /// A sensor's address on its bus.
    address: Option<BusAddress>,
}

impl ProfileHeading {
    pub fn of(profile: &Profile) -> Self {
        Self {
            name: profile.name.clone(),
            kind: Some(profile.side().name()),
            about: profile.about.clone(),
            links: profile.links.all().collect(),
            ids: profile.links.usb.iter().flat_map(|usb| usb.ids.clone()).collect(),
            address: profile.bus_address().filter(|_| profile.side() == Side::Sensor),
        }
    }

    /// Its links, or its address on the sensor bus.
    pub fn place(&self) -> String {
        let links = || joined(self.links.iter().map(|link| link.name()), " ");
        self.address.map_or_else(links, |address| address.to_string())
    }

    pub fn ids(&self) -> String {
        joined(&self.ids, " ")
    }
}

impl ProfileList {
    pub fn of(library: &Library) -> Self {
        let entry = |Listed { name, file, profile }| ProfileRow {
            // It is found by its file's name, whatever it calls itself.
            heading: ProfileHeading {
                name,
                ..profile.as_deref().map(ProfileHeading::of).unwrap_or_default()
            },
            file: file.map(|path| path.display().to_string()),
            broken: profile.err().map(|error| message(&error)),
        };
        let mut profiles: Vec<_> = library.list().map(entry).collect();
        profiles.sort_by_key(|entry| (entry.heading.kind, entry.heading.name.clone()));
        Self { profiles }
    }
}

impl Display for ProfileList {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let row = |ProfileRow { heading, file, broken }: &ProfileRow| {
            let about = heading.about.iter().cloned().chain(file.iter().map(|file| format!("({file})")));
            let about = broken.clone().unwrap_or_else(|| joined(about, " "));
            [heading.name.clone(), heading.kind.unwrap_or("broken").into(), heading.place(), about]
        };
        write_table(f, &self.profiles.iter().map(row).collect::<Vec<_>>())
    }
}
