//! The declarations of `jack/net.h`, and the loading of the library.

use std::ffi::{c_char, c_int, c_void};
use std::sync::OnceLock;

use libloading::Library;

use super::Shape;

const NAMES: &[&str] = if cfg!(windows) {
    &["libjacknet64.dll", "C:\\Program Files\\JACK2\\libjacknet64.dll"]
} else if cfg!(target_os = "macos") {
    &["/usr/local/lib/libjacknet.0.dylib", "/opt/homebrew/lib/libjacknet.0.dylib"]
} else {
    &["libjacknet.so.0"]
};
/// Names the library, if it is in none of the usual places.
const VARIABLE: &str = "PERIPHON_JACKNET";

pub(super) const SOCKET_ERROR: c_int = -1;

/// `jack_slave_t`. Zeros ask for no MIDI, for 32-bit floats and for no buffering.
#[repr(C)]
#[derive(Default)]
pub(super) struct SlaveSettings {
    pub(super) audio_input: c_int,
    pub(super) audio_output: c_int,
    pub(super) midi: [c_int; 2],
    pub(super) mtu: c_int,
    pub(super) time_out: c_int,
    pub(super) encoder: c_int,
    pub(super) kbps: c_int,
    pub(super) latency: c_int,
}

/// `jack_master_t`.
#[repr(C)]
pub(super) struct MasterSettings {
    pub(super) audio_input: c_int,
    pub(super) audio_output: c_int,
    pub(super) midi: [c_int; 2],
    pub(super) buffer_size: u32,
    pub(super) sample_rate: u32,
    name: [c_char; 256],
    pub(super) time_out: c_int,
    partial_cycle: c_int,
}

impl MasterSettings {
    pub(super) fn new(shape: Shape) -> Self {
        Self {
            audio_input: shape.channels_out as c_int,
            audio_output: shape.channels_back as c_int,
            midi: [0; 2],
            buffer_size: 0,
            sample_rate: 0,
            name: [0; 256],
            time_out: 0,
            partial_cycle: 0,
        }
    }
}

pub(super) type Handle = *mut c_void;
type Audio = *mut *mut f32;
type Midi = *mut *mut c_void;
type Process = unsafe extern "C" fn(
    u32,
    c_int,
    Audio,
    c_int,
    Midi,
    c_int,
    Audio,
    c_int,
    Midi,
    *mut c_void,
) -> c_int;
type Restart = unsafe extern "C" fn(*mut c_void) -> c_int;

macro_rules! functions {
    ($($name:ident($($argument:ty),+) -> $result:ty;)+) => {
        pub(super) struct Api {
            $(pub(super) $name: unsafe extern "C" fn($($argument),+) -> $result,)+
            _library: Library,
        }

        fn open(name: &std::ffi::OsStr) -> Result<Api, libloading::Error> {
            // SAFETY: the library does nothing as it is loaded, the types are those of its header,
            // and it stays loaded for as long as the pointers are kept.
            unsafe {
                let library = Library::new(name)?;
                Ok(Api { $($name: *library.get(stringify!($name).as_bytes())?,)+ _library: library })
            }
        }
    };
}

functions! {
    jack_net_master_open(*const c_char, c_int, *mut MasterSettings, *mut SlaveSettings) -> Handle;
    jack_net_master_close(Handle) -> c_int;
    jack_net_master_send(Handle, c_int, Audio, c_int, Midi) -> c_int;
    jack_net_master_recv(Handle, c_int, Audio, c_int, Midi) -> c_int;
    jack_net_slave_open(*const c_char, c_int, *const c_char, *mut SlaveSettings, *mut MasterSettings) -> Handle;
    jack_net_slave_close(Handle) -> c_int;
    jack_net_slave_activate(Handle) -> c_int;
    jack_net_slave_deactivate(Handle) -> c_int;
    jack_net_slave_is_active(Handle) -> c_int;
    jack_set_net_slave_process_callback(Handle, Process, *mut c_void) -> c_int;
    jack_set_net_slave_restart_callback(Handle, Restart, *mut c_void) -> c_int;
}

/// A failure is not remembered, so that installing the library is enough.
pub(super) fn load() -> Result<&'static Api, String> {
    static API: OnceLock<Api> = OnceLock::new();
    if let Some(api) = API.get() {
        return Ok(api);
    }
    let found = match std::env::var_os(VARIABLE) {
        Some(name) => open(&name).ok(),
        None => NAMES.iter().find_map(|name| open(name.as_ref()).ok()),
    };
    found.map(|api| API.get_or_init(|| api)).ok_or_else(|| {
        format!(
            "audio over the network needs libjacknet, which was not found; install JACK 2 (on Debian, libjack-jackd2-0), or name the library in {VARIABLE}"
        )
    })
}
