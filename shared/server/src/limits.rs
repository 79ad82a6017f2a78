//! What clients together may ask of a server. `docs/server.md` lists them.

/// Over TCP. As many again are remembered over UDP.
pub(crate) const MOST_CLIENTS: usize = 256;
/// That play, are paused or wait for their start.
pub(crate) const MOST_SOUNDS: usize = 16_384;
/// Of those.
pub(crate) const MOST_SOUNDS_WITH_CHAINS: usize = 512;
pub(crate) const MOST_CHAIN_ENTRIES: usize = 32;
/// Starts, stops and other changes to sounds that have not yet happened.
pub(crate) const MOST_WAITING_ORDERS: usize = 65_536;
/// Names and chains that wait for their time.
pub(crate) const MOST_WAITING_EDITS: usize = 1024;
pub(crate) const MOST_PACKS: usize = 1024;
/// What a TCP client may leave unread before it is dropped.
pub(crate) const MOST_UNREAD_BYTES: usize = 4 << 20;
pub(crate) const MOST_NAME_BYTES: usize = 127;
/// Notes and warnings that the operator has not read.
pub(crate) const MOST_REPORTS: usize = 256;
/// How many objects a scene may gain while it plays.
pub(crate) const SPARE_OBJECTS: usize = 64;
