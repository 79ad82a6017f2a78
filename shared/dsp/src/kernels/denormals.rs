//! The processor's flush-to-zero mode.
#![allow(unsafe_code, reason = "the floating-point control register has no safe interface")]

use std::marker::PhantomData;

/// While this lives, the thread treats denormal numbers as zero.
///
/// Decaying filters and reverbs otherwise slow down many times as they fall silent.
#[must_use]
pub struct FlushDenormals {
    previous: control::Register,
    /// The mode belongs to one thread.
    not_send: PhantomData<*const ()>,
}

impl FlushDenormals {
    /// Switches the mode on.
    #[inline]
    pub fn new() -> Self {
        let previous = control::read();
        if previous & control::FLUSH != control::FLUSH {
            control::write(previous | control::FLUSH);
        }
        Self { previous, not_send: PhantomData }
    }
}

impl Default for FlushDenormals {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for FlushDenormals {
    #[inline]
    fn drop(&mut self) {
        if self.previous & control::FLUSH != control::FLUSH {
            control::write(self.previous);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    pub(super) type Register = u32;
    /// Flush to zero, and denormals are zero.
    pub(super) const FLUSH: Register = 1 << 15 | 1 << 6;

    #[inline]
    pub(super) fn read() -> Register {
        let mut register = 0;
        // SAFETY: stores four bytes into a local of four bytes; every x86-64 has the instruction.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut register, options(nostack)) };
        register
    }

    #[inline]
    pub(super) fn write(register: Register) {
        // SAFETY: the value came from `read`, with at most the two flush bits added. They change
        // only results below 1e-38, on which no index or length depends.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const register, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    pub(super) type Register = u64;
    pub(super) const FLUSH: Register = 1 << 24;

    #[inline]
    pub(super) fn read() -> Register {
        let register;
        // SAFETY: reads a register that user code may read, and touches no memory.
        unsafe { std::arch::asm!("mrs {}, fpcr", out(reg) register, options(nostack)) };
        register
    }

    #[inline]
    pub(super) fn write(register: Register) {
        // SAFETY: the value came from `read`, with at most the flush bit added. It changes only
        // results below 1e-38, on which no index or length depends.
        unsafe { std::arch::asm!("msr fpcr, {}", in(reg) register, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub(super) type Register = u32;
    pub(super) const FLUSH: Register = 0;

    pub(super) fn read() -> Register {
        0
    }

    pub(super) fn write(_: Register) {}
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use std::hint::black_box;

    #[test]
    fn denormals_are_zero_only_while_the_guard_lives() {
        let tiny = || black_box(black_box(f32::MIN_POSITIVE) * black_box(0.25)).to_bits();
        let guard = super::FlushDenormals::new();
        assert_eq!(tiny(), 0);
        drop(guard);
        assert_ne!(tiny(), 0);
    }
}
