//! The bridge profiles that a device may be, the user's own first.
//!
//! Loading them all would take most of a short command's time, so each is loaded when it could matter.

use std::cell::OnceCell;
use std::sync::Arc;

use super::library::ProfileOrigin;
use super::links::UsbConfig;
use super::{Library, Profile, Side, unless_broken};
use crate::link::UsbId;
use crate::link::uvc::{Function, Unit, UnitKind};

#[derive(Clone)]
pub struct Bridges {
    library: Library,
    candidates: Vec<BridgeCandidate>,
    /// The one candidate is the one that `-p` names.
    is_given: bool,
}

#[derive(Clone)]
struct BridgeCandidate {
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
        let is_given = given.is_some();
        let candidates = match given {
            Some(given) => {
                vec![BridgeCandidate { origin: given.lineage[0].clone(), loaded: Some(given).into() }]
            }
            None => origins.map(|origin| BridgeCandidate { origin, loaded: OnceCell::new() }).collect(),
        };
        Self { library, candidates, is_given }
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Profile>> {
        self.candidates.iter().filter_map(|candidate| self.profile(candidate))
    }

    /// The first that lists this id.
    pub fn with_id(&self, id: UsbId) -> Option<&Arc<Profile>> {
        self.first_with(&[id.to_string()], |usb| usb.ids.contains(&id))
    }

    /// The one that is for any camera of the USB Video Class. A profile that extends it is for particular cameras.
    pub fn for_uvc(&self) -> Option<&Arc<Profile>> {
        let words = ["name: uvc".into()];
        self.mentioning(&words).filter(|bridge| bridge.is_for_uvc()).min_by_key(|bridge| bridge.generation())
    }

    /// The one for a function of a UVC camera: by the device's id, an extension unit, the vendor, or else the class.
    pub fn for_function(&self, id: Option<UsbId>, function: &Function) -> Option<&Arc<Profile>> {
        let guid = |unit: &Unit| if let UnitKind::Extension(guid) = unit.kind { Some(guid) } else { None };
        let guids = function.units.iter().filter_map(guid).flat_map(|guid| [guid, guid.swapped()]);
        let guids: Vec<_> = guids.map(|guid| guid.to_string()).collect();
        let by_vendor =
            |id: UsbId| self.first_with(&[format!("{:#06X}", id.vendor)], |usb| usb.lists_the_vendor_of(id));
        id.and_then(|id| self.with_id(id))
            .or_else(|| self.first_with(&guids, |usb| usb.lists_a_unit_of(function)))
            .or_else(|| id.and_then(by_vendor))
            .or_else(|| self.for_uvc())
    }

    /// The profile with which a camera counts although `-d` does not name it: the one that lists its id, or the one of
    /// `-p` if that is for such UVC cameras. Otherwise a machine's own webcam would be taken unasked.
    pub fn for_unnamed(
        &self,
        id: UsbId,
        function: impl FnOnce() -> Option<Function>,
    ) -> Option<&Arc<Profile>> {
        self.with_id(id).or_else(|| {
            let given = self.is_given.then(|| self.for_uvc())??;
            let (usb, function) = (given.links.usb.as_ref()?, function()?);
            (!usb.picks_cameras() || usb.lists_a_unit_of(&function) || usb.lists_the_vendor_of(id))
                .then_some(given)
        })
    }

    fn first_with(&self, words: &[String], lists: impl Fn(&UsbConfig) -> bool) -> Option<&Arc<Profile>> {
        self.mentioning(words).find(|bridge| bridge.links.usb.as_ref().is_some_and(&lists))
    }

    /// The profiles whose text may contain one of `words`. A built-in profile has its USB ids and GUIDs in its own
    /// file, so a text search saves loading the others.
    fn mentioning<'a>(&'a self, words: &[String]) -> impl Iterator<Item = &'a Arc<Profile>> {
        let may_mention = move |candidate: &&BridgeCandidate| match candidate.origin {
            _ if self.is_given => true,
            ProfileOrigin::BuiltIn(file) => {
                file.contents_utf8().is_some_and(|text| words.iter().any(|word| text.contains(word)))
            }
            ProfileOrigin::File(_) => true,
        };
        self.candidates.iter().filter(may_mention).filter_map(|candidate| self.profile(candidate))
    }

    fn profile<'a>(&self, candidate: &'a BridgeCandidate) -> Option<&'a Arc<Profile>> {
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

    #[test]
    fn a_camera_of_the_class_counts_only_if_its_profile_is_named() {
        let library = Library::of(Default::default(), Vec::new());
        let counts = |profile: Option<&str>| {
            let bridges = library.bridges_or(profile.map(|name| library.load(name, Side::Bridge).unwrap()));
            let function =
                Function { interface: 0, version: 0x0100, streaming_interfaces: vec![1], units: Vec::new() };
            bridges.for_unnamed(UsbId { vendor: 0xFFFF, product: 0xFFFF }, || Some(function)).is_some()
        };
        assert_eq!([None, Some("ov511plus"), Some("uvc")].map(counts), [false, false, true]);
    }

    #[test]
    fn each_built_in_guid_and_vendor_leads_to_its_profile() {
        let bridges = Library::of(Default::default(), Vec::new()).bridges_or(None);
        let chosen = |vendor, kind| {
            let units = vec![Unit { id: 3, kind, sources: Vec::new(), bitmap: Vec::new() }];
            let function = Function { interface: 0, version: 0x0100, streaming_interfaces: vec![1], units };
            bridges.for_function(Some(UsbId { vendor, product: 0xFFFF }), &function).unwrap().name.to_string()
        };
        assert_eq!(chosen(0xFFFF, UnitKind::Camera), "uvc");
        for bridge in bridges.all() {
            let Some(usb) = &bridge.links.usb else { continue };
            for guid in usb.guids.iter().flat_map(|&guid| [guid, guid.swapped()]) {
                assert_eq!(chosen(0xFFFF, UnitKind::Extension(guid)), bridge.name.to_string());
            }
            for vendor in &usb.vendors {
                assert_eq!(chosen(vendor.0, UnitKind::Camera), bridge.name.to_string());
            }
        }
    }
}
