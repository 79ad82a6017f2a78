//! zita-convolver 4, through the symbols of its class `Convproc`.
#![allow(unsafe_code, reason = "a foreign interface")]

use std::time::Duration;
use std::{process, thread};

use anyhow::{Result, ensure};
use libloading::Library;

use super::call;
use crate::timing::{BLOCKS, cpu_seconds};
use crate::{BLOCK, RATE};

const LONGEST_PARTITION: u32 = 8192;

type This = *mut u64;

/// For two channels, each through `response`, without latency. It counts all of its threads. The
/// input is silence, which costs it as much as sound.
pub(crate) fn load(response: &mut [f32]) -> Result<f64> {
    // Several times the size of the class.
    let mut memory = vec![0_u64; 2048];
    let (this, frames, block) = (memory.as_mut_ptr(), response.len() as u32, BLOCK as u32);
    // SAFETY: the signatures are those in zita-convolver.h of version 4, which the library's name
    // fixes. The object is constructed first and destroyed last, and the response is copied.
    unsafe {
        let zita = Library::new("libzita-convolver.so.4")?;
        call!(zita._ZN8ConvprocC1Ev(this => This));
        let mut fault = call!(zita._ZN8Convproc9configureEjjjjjjf(this => This, 2 => u32, 2 => u32,
            frames => u32, block => u32, block => u32, LONGEST_PARTITION => u32, 0.0 => f32) -> i32);
        for channel in 0..2 {
            fault |= call!(zita._ZN8Convproc14impdata_createEjjiPfii(this => This, channel => u32,
                channel => u32, 1 => i32, response.as_mut_ptr() => *mut f32, 0 => i32,
                frames as i32 => i32) -> i32);
        }
        fault |=
            call!(zita._ZN8Convproc13start_processEii(this => This, 0 => i32, 0 => i32) -> i32);
        ensure!(fault == 0, "zita-convolver refused its settings");
        // Its threads must be up before the first block, or it does their work inline.
        thread::sleep(Duration::from_millis(200));
        let step =
            zita.get::<unsafe extern "C" fn(This, bool) -> i32>(b"_ZN8Convproc7processEb")?;
        let mut best = f64::INFINITY;
        for _ in 0..3 {
            let before = cpu_seconds(process::id())?;
            (0..2 * BLOCKS).for_each(|_| _ = step(this, true));
            best = best.min(cpu_seconds(process::id())? - before);
        }
        call!(zita._ZN8Convproc12stop_processEv(this => This) -> i32);
        call!(zita._ZN8ConvprocD1Ev(this => This));
        // Its detached threads may still be on their way out of its code.
        std::mem::forget(zita);
        Ok(best * RATE / (2 * BLOCKS * BLOCK) as f64)
    }
}
