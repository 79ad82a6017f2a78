//! The whole way of a packet, for fuzzers.

use periphon_engine::console::Project;
use periphon_engine::{Controls, TICK_SAMPLES};

use crate::{Dialects, Known, Outcome, Overlay, Schedule, Timebase, decode, mailbox};

/// Takes any bytes from the wire to an engine's controls.
///
/// # Panics
///
/// If they leave a control that is not finite, or get a reply that does not read back.
pub fn exercise(packet: &[u8]) {
    const OBJECTS: usize = 4;
    let Ok(messages) = decode(packet) else { return };
    let (mut dialects, mut overlay) = (Dialects::new(OBJECTS, 4), Overlay::new(OBJECTS, 4));
    let (mut project, mut outcome) = (Project::default(), Outcome::default());
    for message in &messages {
        let known = Known { scene: &overlay, project: &project, tracks_seat: false, now: 0.0 };
        let _ = dialects.handle(message, &known, &mut outcome);
    }
    for (_, edit) in &outcome.edits {
        let _ = edit.apply(&mut project, &|_| Ok(Vec::new()));
    }
    for reply in &outcome.replies {
        assert!(decode(&reply.encode()).is_ok(), "{reply:?}");
    }
    let ((sender, receiver), mut schedule) = (mailbox(), Schedule::new(48_000.0, OBJECTS));
    let _ = sender.send(&outcome.events);
    for time_samples in [TICK_SAMPLES as u64, 48_000, u64::MAX] {
        let mut controls = Controls::new(OBJECTS);
        overlay.follow(&controls);
        receiver.collect(time_samples, &Timebase::new(48_000.0), &mut schedule);
        schedule.advance(time_samples, &mut overlay);
        overlay.apply(&mut controls);
        let is_finite =
            controls.objects.iter().all(|it| (it.position.point() * it.gain).is_finite());
        assert!(is_finite && controls.listener.rotation().is_finite(), "{messages:?}");
    }
}
