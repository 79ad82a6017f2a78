//! Counts a thread's calls to the C allocator, including those from inside a loaded bundle.
//!
//! A bundle has a Rust allocator of its own, which `#[global_allocator]` here would not see. But the
//! dynamic linker prefers an executable's symbols to libc's, so defining `malloc` and its relatives
//! catches the release build exactly as it is shipped. This needs glibc: see [`IS_COUNTED`].

use std::cell::Cell;

/// Whether [`count`] works on this system. Elsewhere it always finds 0.
pub const IS_COUNTED: bool = cfg!(all(target_os = "linux", target_env = "gnu"));

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

/// Runs `work`, and returns with its result how often this thread allocated or freed meanwhile.
pub fn count<T>(work: impl FnOnce() -> T) -> (T, usize) {
    let before = CALLS.get();
    let result = work();
    (result, CALLS.get() - before)
}

/// Runs `work`, which is the plugin's `call`, and panics if that allocates or frees.
pub(crate) fn forbid<T>(call: &str, work: impl FnOnce() -> T) -> T {
    let (result, calls) = count(work);
    assert_eq!(calls, 0, "the plugin used the allocator in {call}");
    result
}

/// Gives free memory back to the system, now and from here on, if [`IS_COUNTED`].
pub fn trim() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    interposed::trim();
}

/// The bytes that the whole process has from the C allocator, or 0 unless [`IS_COUNTED`].
pub fn heap_bytes() -> usize {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    return interposed::heap_bytes();
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    0
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
mod interposed {
    use std::ffi::{c_int, c_void};

    use super::CALLS;

    /// glibc's `struct mallinfo2`.
    #[repr(C)]
    struct Statistics([usize; 10]);

    unsafe extern "C" {
        safe fn mallinfo2() -> Statistics;
        safe fn malloc_trim(kept_bytes: usize) -> c_int;
        safe fn mallopt(option: c_int, value: c_int) -> c_int;
    }

    /// `malloc_trim` leaves the tops of the threads' arenas, which a fixed threshold keeps low.
    pub(super) fn trim() {
        const M_TRIM_THRESHOLD: c_int = -1;
        mallopt(M_TRIM_THRESHOLD, 128 << 10);
        malloc_trim(0);
    }

    pub(super) fn heap_bytes() -> usize {
        let Statistics([_, _, _, _, mapped, _, _, in_use, _, _]) = mallinfo2();
        mapped + in_use
    }

    /// Defines each function as a count and a call of glibc's own.
    macro_rules! interpose {
        ($($name:ident => $real:ident($($argument:ident: $kind:ty),*) -> $result:ty;)+) => {$(
            unsafe extern "C" {
                fn $real($($argument: $kind),*) -> $result;
            }

            #[unsafe(no_mangle)]
            unsafe extern "C" fn $name($($argument: $kind),*) -> $result {
                CALLS.set(CALLS.get() + 1);
                // SAFETY: the two functions have the same contract.
                unsafe { $real($($argument),*) }
            }
        )+};
    }

    interpose! {
        malloc => __libc_malloc(size: usize) -> *mut c_void;
        calloc => __libc_calloc(count: usize, size: usize) -> *mut c_void;
        realloc => __libc_realloc(block: *mut c_void, size: usize) -> *mut c_void;
        aligned_alloc => __libc_memalign(alignment: usize, size: usize) -> *mut c_void;
        free => __libc_free(block: *mut c_void) -> ();
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn posix_memalign(
        block: *mut *mut c_void,
        alignment: usize,
        size: usize,
    ) -> c_int {
        const ENOMEM: c_int = 12;
        // SAFETY: the caller passes a power of two and a place for the result.
        unsafe {
            *block = aligned_alloc(alignment, size);
            if (*block).is_null() { ENOMEM } else { 0 }
        }
    }
}
