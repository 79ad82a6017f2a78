//! The end that answers, on a thread of the library's.

use std::cell::UnsafeCell;
use std::ffi::{CString, c_int, c_void};
use std::net::{IpAddr, Ipv4Addr, SocketAddrV4, TcpStream};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::Shape;
use super::api::{self, Api, Handle, MasterSettings, SlaveSettings};

/// The library's thread ends at once unless it gets this real-time priority.
pub(super) const PRIORITY: i32 = 80;
pub(super) const NO_PRIORITY: &str = "NetJACK2 needs real-time scheduling, which this user may not have; allow an rtprio of 80 (on Debian, join the group `audio` and log in again)";
const MOST_FRAMES: u32 = 8192;
/// Longer than the library waits for a cycle.
const QUIET: Duration = Duration::from_millis(1200);
const PAUSE: Duration = Duration::from_millis(10);

/// Where to call a master that is at the other end of `line`. At any address of its own machine but
/// 127.0.0.1, a slave would take its master's port.
pub fn master_ip(line: &TcpStream) -> std::io::Result<Ipv4Addr> {
    Ok(match (line.peer_addr()?.ip(), line.local_addr()?.ip()) {
        (IpAddr::V4(peer), own) if !peer.is_loopback() && peer != own => peer,
        _ => Ipv4Addr::LOCALHOST,
    })
}

/// A connection to a [`Master`](super::Master) that has not started yet.
pub struct Slave {
    api: &'static Api,
    handle: Handle,
    shape: Shape,
    frames: usize,
}

// SAFETY: the library keeps nothing for the thread that opened it.
unsafe impl Send for Slave {}

impl Slave {
    /// Calls the master once a second until it answers. Unless that is on 127.0.0.1, the same UDP
    /// port is used on this machine too.
    pub fn open(master: SocketAddrV4, shape: Shape, patience: Duration) -> Result<Self, String> {
        /// The library looks up this machine's name in a way that is not safe for two threads.
        static OPENING: Mutex<()> = Mutex::new(());
        let api = api::load()?;
        shape.check()?;
        let mut found = MasterSettings::new(shape);
        let mut request = SlaveSettings {
            audio_input: found.audio_input,
            audio_output: found.audio_output,
            mtu: shape.mtu_bytes as c_int,
            time_out: patience.as_secs().clamp(1, 1 << 20) as c_int,
            ..SlaveSettings::default()
        };
        let ip = CString::new(master.ip().to_string()).unwrap_or_default();
        let handle = {
            let _alone = crate::lock(&OPENING);
            let (port, name) = (master.port().into(), c"periphon".as_ptr());
            // SAFETY: the pointers are valid for the call.
            unsafe { (api.jack_net_slave_open)(ip.as_ptr(), port, name, &mut request, &mut found) }
        };
        if handle.is_null() {
            return Err(format!(
                "{master} does not answer over NetJACK2; let UDP through its firewall"
            ));
        }
        let slave = Self { api, handle, shape, frames: found.buffer_size as usize };
        let fits = (found.audio_input, found.audio_output, found.midi)
            == (request.audio_input, request.audio_output, [0; 2])
            && (1..=MOST_FRAMES).contains(&found.buffer_size);
        fits.then_some(slave).ok_or_else(|| format!("{master} has other channels; try again"))
    }

    /// The length of a cycle, which the master has chosen.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Calls `process` for each cycle, with what came and what will go back, on a real-time thread.
    pub fn start(
        self,
        process: impl FnMut(&mut [f32], &mut [f32]) + Send + 'static,
    ) -> Result<RunningSlave, String> {
        let [input, output] = [self.shape.channels_out, self.shape.channels_back]
            .map(|channels| vec![0.0; channels * self.frames]);
        let work = Work { process: Box::new(process), input, output, frames: self.frames };
        let shared =
            Arc::new(Shared { work: work.into(), calls: 0.into(), has_ended: false.into() });
        let (api, handle, argument) = (self.api, self.handle, Arc::as_ptr(&shared).cast_mut());
        let running = RunningSlave { slave: self, shared };
        // SAFETY: the handle is open, and `running` keeps the argument until the thread has ended.
        let is_active = unsafe {
            (api.jack_set_net_slave_process_callback)(handle, on_cycle, argument.cast());
            (api.jack_set_net_slave_restart_callback)(handle, on_loss, argument.cast());
            (api.jack_net_slave_activate)(handle);
            || (api.jack_net_slave_is_active)(handle) != 0 || !running.is_alive()
        };
        let start = Instant::now();
        while !is_active() {
            if start.elapsed() > QUIET {
                return Err(NO_PRIORITY.into());
            }
            sleep(PAUSE / 10);
        }
        Ok(running)
    }
}

impl Drop for Slave {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and its thread has ended or never began.
        unsafe { (self.api.jack_net_slave_close)(self.handle) };
    }
}

type Process = Box<dyn FnMut(&mut [f32], &mut [f32]) + Send>;

struct Work {
    process: Process,
    input: Vec<f32>,
    output: Vec<f32>,
    frames: usize,
}

struct Shared {
    work: UnsafeCell<Work>,
    /// Goes up as each cycle begins and as it ends.
    calls: AtomicU64,
    has_ended: AtomicBool,
}

// SAFETY: only the library's thread touches `work`.
unsafe impl Sync for Shared {}

/// A [`Slave`] at work. It ends by itself a second after the master's last cycle.
///
/// The library can stop its thread only by cancelling it wherever it is, which must not be in Rust.
/// So dropping this waits until the master has stopped sending.
pub struct RunningSlave {
    slave: Slave,
    shared: Arc<Shared>,
}

impl RunningSlave {
    /// False once the master has been lost. Before its first cycle, it never is.
    pub fn is_alive(&self) -> bool {
        !self.shared.has_ended.load(Ordering::Acquire)
    }
}

impl Drop for RunningSlave {
    fn drop(&mut self) {
        let mut seen = (0, Instant::now());
        while self.is_alive() && seen.1.elapsed() < QUIET {
            let calls = self.shared.calls.load(Ordering::Acquire);
            if calls != seen.0 || calls % 2 == 1 {
                seen = (calls, Instant::now());
            }
            sleep(PAUSE);
        }
        // The thread is on its way out, or sleeps in the system.
        sleep(10 * PAUSE);
        // SAFETY: the handle is open.
        unsafe { (self.slave.api.jack_net_slave_deactivate)(self.slave.handle) };
    }
}

unsafe extern "C" fn on_cycle(
    _: u32,
    _: c_int,
    inputs: *mut *mut f32,
    _: c_int,
    _: *mut *mut c_void,
    _: c_int,
    outputs: *mut *mut f32,
    _: c_int,
    _: *mut *mut c_void,
    argument: *mut c_void,
) -> c_int {
    // SAFETY: the argument is the one given in `start`, and this is the only thread that works.
    // The library's buffers have the channels and the length that `open` checked.
    unsafe {
        let shared = &*argument.cast::<Shared>();
        let Work { process, input, output, frames } = &mut *shared.work.get();
        shared.calls.fetch_add(1, Ordering::AcqRel);
        for (index, channel) in input.chunks_exact_mut(*frames).enumerate() {
            channel.as_mut_ptr().copy_from_nonoverlapping(*inputs.add(index), *frames);
        }
        if catch_unwind(AssertUnwindSafe(|| process(input, output))).is_err() {
            output.fill(0.0);
        }
        for (index, channel) in output.chunks_exact(*frames).enumerate() {
            channel.as_ptr().copy_to_nonoverlapping(*outputs.add(index), *frames);
        }
        shared.calls.fetch_add(1, Ordering::AcqRel);
    }
    0
}

/// Any answer but 0 ends the thread.
unsafe extern "C" fn on_loss(argument: *mut c_void) -> c_int {
    // SAFETY: the argument is the one given in `start`.
    unsafe { &*argument.cast::<Shared>() }.has_ended.store(true, Ordering::Release);
    1
}
