//! The bridge profiles that a device may be, the user's own first.
//!
//! Loading them all would take most of a short command's time, so each is loaded when it could matter.

use std::cell::OnceCell;
use std::sync::Arc;

use super::library::ProfileOrigin;
use super::{Library, Profile, Side, unless_broken};
use crate::link::UsbId;

#[derive(Clone)]
pub struct Bridges {
    library: Library,
    candidates: Vec<Candidate>,
}

#[derive(Clone)]
struct Candidate {
    origin: ProfileOrigin,
    /// Without a profile if it is broken, or is a sensor's.
    loaded: OnceCell<Option<Arc<Profile>>>,
}

impl Bridges {
    pub(super) fn new(
        library: Library,
        given: Option<Arc<Profile>>,
        origins: impl Iterator<Item = ProfileOrigin>,
    ) -> Self {
        let candidates = match given {
            Some(given) => vec![Candidate { origin: given.lineage[0].clone(), loaded: Some(given).into() }],
            None => origins.map(|origin| Candidate { origin, loaded: OnceCell::new() }).collect(),
        };
        Self { library, candidates }
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Profile>> {
        self.candidates.iter().filter_map(|candidate| self.profile(candidate))
    }

    /// The first that lists this id.
    pub fn with_id(&self, id: UsbId) -> Option<&Arc<Profile>> {
        // A built-in profile spells out its ids in its own file.
        let may_list_it = |candidate: &&Candidate| match candidate.origin {
            ProfileOrigin::BuiltIn(file) => {
                file.contents_utf8().is_some_and(|text| text.contains(&id.to_string()))
            }
            ProfileOrigin::File(_) => true,
        };
        let mut likely =
            self.candidates.iter().filter(may_list_it).filter_map(|candidate| self.profile(candidate));
        likely.find(|bridge| bridge.links.usb.as_ref().is_some_and(|usb| usb.ids.contains(&id)))
    }

    /// The one that is for any camera of the USB Video Class. A profile that extends it is for particular cameras.
    pub fn for_uvc(&self) -> Option<&Arc<Profile>> {
        let may_be_it = |candidate: &&Candidate| match candidate.origin {
            ProfileOrigin::BuiltIn(file) => file.contents_utf8().is_some_and(|text| text.contains("uvc")),
            ProfileOrigin::File(_) => true,
        };
        let likely = self.candidates.iter().filter(may_be_it).filter_map(|candidate| self.profile(candidate));
        likely.filter(|bridge| bridge.is_for_uvc()).min_by_key(|bridge| bridge.generation())
    }

    fn profile<'a>(&self, candidate: &'a Candidate) -> Option<&'a Arc<Profile>> {
        let load = || unless_broken(self.library.build(candidate.origin.clone()));
        candidate.loaded.get_or_init(|| load().filter(|profile| profile.side() == Side::Bridge)).as_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_built_in_id_leads_to_its_profile() {
        let bridges = Library::of(Default::default(), Vec::new()).bridges_or(None);
        let listed = bridges.all().flat_map(|bridge| {
            bridge.links.usb.iter().flat_map(|usb| &usb.ids).map(|&id| (id, &bridge.name))
        });
        let listed: Vec<_> = listed.collect();
        assert!(listed.len() > 10);
        for (id, name) in listed {
            assert_eq!(bridges.with_id(id).map(|bridge| &bridge.name), Some(name), "{id}");
        }
    }
}
