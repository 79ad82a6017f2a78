//! What the tests in `suite/` share: a CLAP and a VST3 host for any class of any bundle, a random host
//! on top of both, counts of allocations and leaks, and test signals. Everything here panics on
//! failure, as a test does.

pub mod allocations;
#[cfg(target_os = "linux")]
pub mod census;
pub mod clap;
pub mod hosted;
pub mod rack;
#[cfg(target_os = "linux")]
pub mod random_host;
#[cfg(target_os = "linux")]
pub mod screen;
pub mod signals;
pub mod storm;
#[cfg(target_os = "linux")]
pub mod vst3;

use std::path::PathBuf;

/// The path of `relative` in the checkout.
pub fn project_path(relative: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "..", relative].iter().collect()
}

/// The path of `relative` in the folder that `PERIPHON_CORPUS` names. Without one it says that the
/// test is skipped.
pub fn corpus_path(relative: &str) -> Option<PathBuf> {
    let corpus = std::env::var_os("PERIPHON_CORPUS");
    if corpus.is_none() {
        eprintln!("skipped: {relative} is needed, and PERIPHON_CORPUS is not set");
    }
    Some(PathBuf::from(corpus?).join(relative))
}
