//! OpenAL Soft, through its loopback device.
#![allow(unsafe_code, reason = "a foreign interface")]

use std::ffi::c_void;
use std::ptr::null;

use anyhow::{Result, ensure};
use libloading::Library;

use super::call;
use crate::renderers::orbit;
use crate::timing::Timing;
use crate::{BLOCK, OBJECTS, RATE, noise};

const CHANNELS: i32 = 0x1990;
const STEREO: i32 = 0x1501;
const SEVEN_ONE: i32 = 0x1506;
const SAMPLE_TYPE: i32 = 0x1991;
const FLOAT: i32 = 0x1406;
const FREQUENCY: i32 = 0x1007;
const HRTF: i32 = 0x1992;
const MONO_FLOAT: i32 = 0x10010;
const POSITION: i32 = 0x1004;
const LOOPING: i32 = 0x1007;
const BUFFER: i32 = 0x1009;

type Handle = *mut c_void;

/// On headphones with its own HRTF, or else on 7.1. Every source moves before every block.
pub(crate) fn load(is_binaural: bool) -> Result<f64> {
    let channels = if is_binaural { STEREO } else { SEVEN_ONE };
    let options = [
        CHANNELS,
        channels,
        SAMPLE_TYPE,
        FLOAT,
        FREQUENCY,
        RATE as i32,
        HRTF,
        is_binaural.into(),
        0,
    ];
    let (sound, mut output) = (noise(RATE as usize), [0.0_f32; 8 * BLOCK]);
    let (mut buffer, mut sources, mut hrtf_is_on) = (0_u32, [0_u32; OBJECTS], 0);
    // SAFETY: the signatures are those of OpenAL 1.1 and its extension ALC_SOFT_loopback, and each
    // pointer is to as many live values as the call is told of.
    unsafe {
        let al = Library::new("libopenal.so.1")?;
        let device = call!(al.alcLoopbackOpenDeviceSOFT(null() => *const u8) -> Handle);
        ensure!(!device.is_null(), "OpenAL has no loopback device");
        let context =
            call!(al.alcCreateContext(device => Handle, options.as_ptr() => *const i32) -> Handle);
        ensure!(!context.is_null(), "OpenAL refused the format");
        call!(al.alcMakeContextCurrent(context => Handle) -> u8);
        call!(al.alcGetIntegerv(device => Handle, HRTF => i32, 1 => i32, &mut hrtf_is_on => *mut i32));
        call!(al.alGenBuffers(1 => i32, &mut buffer => *mut u32));
        call!(al.alBufferData(buffer => u32, MONO_FLOAT => i32, sound.as_ptr() => *const f32,
            4 * sound.len() as i32 => i32, RATE as i32 => i32));
        call!(al.alGenSources(OBJECTS as i32 => i32, sources.as_mut_ptr() => *mut u32));
        for source in sources {
            call!(al.alSourcei(source => u32, BUFFER => i32, buffer as i32 => i32));
            call!(al.alSourcei(source => u32, LOOPING => i32, 1 => i32));
            call!(al.alSourcePlay(source => u32));
        }
        let place = al.get::<unsafe extern "C" fn(u32, i32, f32, f32, f32)>(b"alSource3f")?;
        let render =
            al.get::<unsafe extern "C" fn(Handle, *mut f32, i32)>(b"alcRenderSamplesSOFT")?;
        let defer = al.get::<unsafe extern "C" fn()>(b"alDeferUpdatesSOFT")?;
        let apply = al.get::<unsafe extern "C" fn()>(b"alProcessUpdatesSOFT")?;
        let mut seconds = 0.0;
        let timing = Timing::of(|| {
            seconds += BLOCK as f64 / RATE;
            defer();
            for (object, &source) in sources.iter().enumerate() {
                let point = orbit(object, seconds, 2.0).point().as_vec3();
                place(source, POSITION, point.x, point.z, -point.y);
            }
            apply();
            render(device, output.as_mut_ptr(), BLOCK as i32);
        });
        call!(al.alDeleteSources(OBJECTS as i32 => i32, sources.as_ptr() => *const u32));
        call!(al.alDeleteBuffers(1 => i32, &buffer => *const u32));
        call!(al.alcMakeContextCurrent(std::ptr::null_mut() => Handle) -> u8);
        call!(al.alcDestroyContext(context => Handle));
        call!(al.alcCloseDevice(device => Handle) -> u8);
        ensure!(hrtf_is_on == i32::from(is_binaural), "OpenAL's HRTF is not as asked");
        ensure!(output.iter().any(|&sample| sample != 0.0), "OpenAL was silent");
        Ok(timing.load())
    }
}
