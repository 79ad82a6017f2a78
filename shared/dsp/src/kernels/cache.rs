//! Asks for memory ahead of its use.
#![allow(unsafe_code, reason = "prefetching has no safe interface")]

const LINE_BYTES: usize = 64;

/// Starts to bring `data` into the cache, and does not wait for it.
#[inline(always)]
pub fn prefetch<T: ?Sized>(data: &T) {
    let (start, bytes) = (std::ptr::from_ref(data).cast::<i8>(), size_of_val(data));
    for offset in (0..bytes).step_by(LINE_BYTES) {
        prefetch_line(start.wrapping_add(offset));
    }
    prefetch_line(start.wrapping_add(bytes.saturating_sub(1)));
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 has the instruction, which changes nothing and never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) };
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn prefetch_line(address: *const i8) {
    // SAFETY: every ARM64 has the instruction, which changes nothing and never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly));
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn prefetch_line(_: *const i8) {}
