//! OSC dialects and head trackers: packets in, engine commands out. No sockets and no threads.
//!
//! | Thread | Step |
//! | --- | --- |
//! | Network | [`decode`] a packet, and let [`Dialects`] turn its messages into an [`Outcome`] |
//! | | Send the replies, make the [`Edit`]s, and put the [`Event`]s in the [`mailbox`] |
//! | Audio | Move them to the [`Schedule`], which changes a [`Scene`] as they fall due |
//!
//! An [`Overlay`] is the scene for a front end whose controls come from a score.

mod change;
mod dialects;
mod edit;
mod exercise;
mod extras;
mod keys;
mod mailbox;
mod overlay;
mod pattern;
mod refusal;
mod schedule;
#[cfg(test)]
mod tests;
mod time;
mod timeline;
mod wire;

pub use change::{Blend, Change, Due, Event, Place, Scene};
pub use dialects::{
    ADM_PORT, ADM_REPLY_PORT, Dialects, Known, Options, Outcome, Preset, Tracked, Tracker,
};
pub use edit::{ChainEdit, Edit};
#[doc(hidden)]
pub use exercise::exercise;
pub use extras::Extras;
pub use mailbox::{Overflow, Receiver, Sender, mailbox};
pub use overlay::Overlay;
pub use pattern::matches;
pub use refusal::Refusal;
pub use schedule::{MOST_WAITING_EVENTS, Schedule};
pub use time::{Clock, Timebase, time_tag};
pub use timeline::Timeline;
pub use wire::{Argument, MOST_PACKET_BYTES, Malformed, Message, decode, encode_bundles};
