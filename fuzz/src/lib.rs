//! What the targets share.

/// The product turns a panic of the HDF5 reader or of a codec into an error, so such a panic is a
/// finding only if it escapes. One in our own code is a finding even if it is caught.
pub fn allow_caught_panics_of_dependencies() {
    let abort = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let is_ours = |file: &str| file.contains("shared") || file.contains("fuzz_targets");
        if panic.location().is_none_or(|place| is_ours(place.file())) {
            abort(panic);
        }
    }));
}
