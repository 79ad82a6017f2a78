//! The end that sets the pace.

use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::Arc;
use std::time::Duration;

use super::Shape;
use super::api::{self, Api, Handle, MasterSettings, SOCKET_ERROR, SlaveSettings};

struct Connection {
    api: &'static Api,
    handle: Handle,
}

// SAFETY: the library keeps nothing for a thread.
unsafe impl Send for Connection {}
// SAFETY: one thread may send while one receives. The directions have their own buffers and
// headers, and read of each other only single words that decide nothing with our settings: a cycle
// count for buffering, and which ports are in use.
unsafe impl Sync for Connection {}

impl Drop for Connection {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and neither direction is left to use it.
        unsafe { (self.api.jack_net_master_close)(self.handle) };
    }
}

/// One direction of a connection.
struct Direction {
    connection: Arc<Connection>,
    /// Room for a pointer to each channel.
    channels: Vec<usize>,
    frames: usize,
}

impl Direction {
    fn point_at(&mut self, audio: *mut f32, samples: usize) -> (Handle, c_int, *mut *mut f32) {
        assert_eq!(samples, self.channels.len() * self.frames, "a whole cycle");
        for (index, channel) in self.channels.iter_mut().enumerate() {
            *channel = audio.wrapping_add(index * self.frames).expose_provenance();
        }
        (self.connection.handle, self.channels.len() as c_int, self.channels.as_mut_ptr().cast())
    }
}

/// Sends cycles to one [`Slave`](super::Slave), which gives up after a second without any.
pub struct Master(Direction);

/// What comes back to a [`Master`]. It may go to a thread of its own, or be dropped.
pub struct Returns(Direction);

impl Master {
    /// Waits on the UDP `port` of every interface until a slave calls. `frames`, the length of a
    /// cycle, is a power of two. If a packet is lost while they meet, this can take up to 50 s.
    pub fn open(
        port: u16,
        shape: Shape,
        frames: usize,
        sample_rate: u32,
        patience: Duration,
    ) -> Result<(Self, Returns), String> {
        let api = api::load()?;
        shape.check()?;
        if !frames.is_power_of_two() {
            return Err(format!("NetJACK2 cannot carry blocks of {frames}; use a power of two"));
        }
        let (mut request, mut slave) = (MasterSettings::new(shape), SlaveSettings::default());
        (request.buffer_size, request.sample_rate) = (frames as u32, sample_rate);
        // It counts in steps of 2 s, and takes less than one step as for ever.
        request.time_out = patience.as_secs().clamp(2, 1 << 20) as c_int;
        // SAFETY: the pointers are valid for the call. The address only names a multicast group to
        // join, and this one is none.
        let handle = unsafe {
            (api.jack_net_master_open)(c"127.0.0.1".as_ptr(), port.into(), &mut request, &mut slave)
        };
        if handle.is_null() {
            return Err(format!(
                "no NetJACK2 audio arrived on UDP port {port}; check the firewall"
            ));
        }
        let connection = Arc::new(Connection { api, handle });
        if (slave.midi, slave.mtu, slave.latency) != ([0; 2], shape.mtu_bytes as c_int, 0) {
            return Err(format!("a stranger called on UDP port {port}; try again"));
        }
        let direction = |channels| Direction {
            connection: Arc::clone(&connection),
            channels: vec![0; channels],
            frames,
        };
        Ok((Self(direction(shape.channels_out)), Returns(direction(shape.channels_back))))
    }

    /// Sends one cycle. False if the slave cannot be reached.
    #[must_use]
    pub fn send(&mut self, audio: &[f32]) -> bool {
        let (handle, count, channels) = self.0.point_at(audio.as_ptr().cast_mut(), audio.len());
        let send = self.0.connection.api.jack_net_master_send;
        // SAFETY: each pointer leads to a cycle, which is only read, and only during the call.
        unsafe { send(handle, count, channels, 0, null_mut()) != SOCKET_ERROR }
    }
}

impl Returns {
    /// Waits for one cycle. False if the slave has gone, or has been silent for 2 s.
    #[must_use]
    pub fn receive(&mut self, audio: &mut [f32]) -> bool {
        let (handle, count, channels) = self.0.point_at(audio.as_mut_ptr(), audio.len());
        let receive = self.0.connection.api.jack_net_master_recv;
        // SAFETY: each pointer leads to a cycle, which is written only during the call.
        unsafe { receive(handle, count, channels, 0, null_mut()) != SOCKET_ERROR }
    }
}
