//! Whether this system can show an editor at all.

/// The window library takes its frames from a method that came with macOS 14, and does not ask first.
#[cfg(target_os = "macos")]
#[allow(unsafe_code, reason = "a foreign interface")]
pub(super) fn check() -> Result<(), &'static str> {
    use std::ffi::{c_char, c_void};

    #[link(name = "objc")]
    unsafe extern "C" {
        fn objc_getClass(name: *const c_char) -> *const c_void;
        fn sel_registerName(name: *const c_char) -> *const c_void;
        fn class_getInstanceMethod(class: *const c_void, name: *const c_void) -> *const c_void;
    }
    // SAFETY: the names are C strings, and a class that is null has no methods.
    let method = unsafe {
        let name = sel_registerName(c"displayLinkWithTarget:selector:".as_ptr());
        class_getInstanceMethod(objc_getClass(c"NSView".as_ptr()), name)
    };
    if method.is_null() { Err("the editor needs macOS 14 or later") } else { Ok(()) }
}

#[cfg(not(target_os = "macos"))]
pub(super) fn check() -> Result<(), &'static str> {
    Ok(())
}
