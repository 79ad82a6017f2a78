//! NetJACK2 through JACK 2's libjacknet, which is loaded when it is first needed.
//!
//! A [`Master`] sends cycles of audio, and its one [`Slave`] answers each. Only unicast is used.
//! Audio is planar: one cycle of each channel in turn. It arrives bit for bit, but a lost packet
//! leaves zeros or older samples in its cycle and is not reliably reported, and a cycle that has
//! lost its last packet is delivered only when the next begins.

#![allow(unsafe_code, reason = "a foreign interface")]

mod api;
mod master;
mod slave;

pub use self::master::{Master, Returns};
pub use self::slave::{RunningSlave, Slave, master_ip};

/// What both ends of a connection must agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// From the master to the slave.
    pub channels_out: usize,
    /// From the slave to the master.
    pub channels_back: usize,
    /// The largest packet.
    pub mtu_bytes: usize,
}

impl Shape {
    /// With the packets of ordinary Ethernet.
    pub fn new(channels_out: usize, channels_back: usize) -> Self {
        Self { channels_out, channels_back, mtu_bytes: 1500 }
    }

    /// Whether libjacknet can carry it. It divides a cycle into packets without counting the four
    /// bytes that it adds for each channel, so some numbers of channels overflow its buffer.
    pub fn is_possible(&self) -> bool {
        const HEADER_BYTES: usize = 48;
        const RESERVED_BYTES: usize = 64;
        let fits = |channels: usize| {
            let room = self.mtu_bytes - HEADER_BYTES - RESERVED_BYTES;
            let frames = room.checked_div(4 * channels).and_then(usize::checked_ilog2);
            let bytes = frames.map(|log| HEADER_BYTES + channels * ((4 << log) + 4));
            channels == 0 || (channels < 256 && bytes.is_some_and(|it| it <= self.mtu_bytes))
        };
        (1500..=9000).contains(&self.mtu_bytes)
            && self.channels_out > 0
            && fits(self.channels_out)
            && fits(self.channels_back)
    }

    fn check(&self) -> Result<(), String> {
        let Self { channels_out, channels_back, mtu_bytes } = self;
        self.is_possible().then_some(()).ok_or_else(|| {
            format!(
                "NetJACK2 cannot carry {channels_out} channels out and {channels_back} back in packets of {mtu_bytes} bytes; use another number of channels"
            )
        })
    }
}

/// Fails, with what to install, if libjacknet cannot be loaded.
pub fn check_library() -> Result<(), String> {
    api::load().map(drop)
}

/// Fails, with what to do, if a [`Slave`] could not run in this process.
pub fn check_slave() -> Result<(), String> {
    check_library()?;
    let may_run = || !cfg!(target_os = "linux") || crate::thread::make_real_time(slave::PRIORITY);
    match std::thread::spawn(may_run).join() {
        Ok(true) => Ok(()),
        _ => Err(slave::NO_PRIORITY.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_that_would_overflow_a_packet_are_impossible() {
        // 43 channels get 8 samples a packet: 48 + 43 * 36 = 1596 bytes. 44 get 4.
        let possible = [1, 19, 43, 44, 256].map(|channels| Shape::new(channels, 0).is_possible());
        assert_eq!(possible, [true, true, false, true, false]);
    }
}
