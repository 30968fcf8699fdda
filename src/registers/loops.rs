//! Tells whether an automatic loop would undo a write.

use anyhow::Result;

use super::PokeOptions;
use crate::camera::Camera;
use crate::profile::{Owner, Place};

/// The automatic loop that owns `place`, if one does and is running. It reads that loop's switches.
pub fn running_loop(camera: &mut Camera, place: &Place) -> Result<Option<Owner>> {
    camera.live(|interpreter| interpreter.running_owner(place))
}

/// Warns if a write to `place` would be undone, and says how to prevent that.
pub(super) fn warn_if_owned(camera: &mut Camera, place: &Place, options: PokeOptions) -> Result<()> {
    let mut owner = None;
    if options.no_verify {
        // The user wants no reads, so the loop is judged by what is known already.
        camera.rehearse(|interpreter| interpreter.running_owner(place).map(|found| owner = found))?;
    } else {
        owner = running_loop(camera, place)?;
    }
    if let Some(owner) = owner.filter(|_| !camera.bus.is_dry_run()) {
        let stop: Vec<_> =
            owner.auto_loop.stop.0.iter().map(|stop| stop.to_string().replace(" = ", "=")).collect();
        log::warn!("{owner} owns {place}, and undoes a write while it runs; write {} first", stop.join(" "));
    }
    Ok(())
}
