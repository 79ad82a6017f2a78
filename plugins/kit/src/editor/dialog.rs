//! The system's file dialog, on a thread of its own so that the editor goes on drawing.
//! Only on macOS does the host wait for it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use egui::Id;
use periphon_ui::files::{Dialog, FileKind};

use crate::lock;

/// The dialog cannot say that it failed to open. But nobody cancels one as fast as this.
const FASTEST_CANCEL: Duration = Duration::from_millis(400);

#[derive(Default)]
struct Shared {
    is_open: bool,
    has_failed: bool,
    chosen: Option<(Id, PathBuf)>,
    folder: Option<PathBuf>,
}

#[derive(Default)]
pub(super) struct SystemDialog(Arc<Mutex<Shared>>);

impl SystemDialog {
    pub(super) fn take_failure(&self) -> bool {
        std::mem::take(&mut lock(&self.0).has_failed)
    }
}

impl Dialog for SystemDialog {
    fn open(&self, asker: Id, kind: FileKind, is_saving: bool) {
        let mut state = lock(&self.0);
        if state.is_open {
            return;
        }
        let (shared, folder) = (Arc::clone(&self.0), state.folder.clone());
        let thread = std::thread::Builder::new().name("periphon-dialog".into()).spawn(move || {
            keep_library_loaded();
            let start = Instant::now();
            let path = std::panic::catch_unwind(|| ask(kind, folder, is_saving)).ok().flatten();
            let mut state = lock(&shared);
            state.is_open = false;
            state.has_failed = path.is_none() && start.elapsed() < FASTEST_CANCEL;
            if let Some(path) = path {
                state.folder = path.parent().map(Into::into);
                state.chosen = Some((asker, path));
            }
        });
        (state.is_open, state.has_failed) = (thread.is_ok(), thread.is_err());
    }

    fn take(&self, asker: Id) -> Option<PathBuf> {
        lock(&self.0).chosen.take_if(|(id, _)| *id == asker).map(|(_, path)| path)
    }
}

fn ask(kind: FileKind, folder: Option<PathBuf>, is_saving: bool) -> Option<PathBuf> {
    let mut dialog = rfd::FileDialog::new().set_title(kind.name);
    dialog = dialog.add_filter(kind.name, kind.extensions).add_filter("All files", &["*"]);
    if let Some(folder) = folder {
        dialog = dialog.set_directory(folder);
    }
    if is_saving { dialog.save_file() } else { dialog.pick_file() }
}

/// The dialog may outlive the last instance, and the host must not unload its code meanwhile. These
/// systems keep a library for as long as a thread has one of its destructors to run.
#[cfg(not(windows))]
fn keep_library_loaded() {
    thread_local!(static ANCHOR: Box<u8> = Box::new(0));
    ANCHOR.with(|anchor| _ = std::hint::black_box(anchor));
}

#[cfg(windows)]
#[allow(unsafe_code)]
fn keep_library_loaded() {
    const PIN_THE_MODULE_AT_THIS_ADDRESS: u32 = 0x1 | 0x4;
    static ANCHOR: u16 = 0;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetModuleHandleExW(flags: u32, address: *const u16, module: *mut usize) -> i32;
    }
    // SAFETY: the address lies in this library, and the handle has a place to go.
    unsafe { GetModuleHandleExW(PIN_THE_MODULE_AT_THIS_ADDRESS, &ANCHOR, &mut 0) };
}
