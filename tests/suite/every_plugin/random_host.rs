//! A short run of the random host. `cargo xtask soak` is the long one.

use periphon_tests::census::Census;
use periphon_tests::random_host::RandomHost;
use periphon_tests::screen;

use super::*;

/// Enough for the first use of everything that a process keeps, such as the graphics driver's caches.
const KEPT_BYTES: usize = 30_000_000;

#[test]
fn no_order_of_calls_crashes_hangs_allocates_or_leaks() {
    screen::alone(|screen| {
        let mut host = RandomHost::new(&project_path("bundles"), Bundle::names());
        let before = Census::at_rest();
        host.round(1, 14, Some(screen));
        let after = Census::at_rest();
        println!("{:?}, from {before} to {after}", host.tally);
        assert!(host.tally.blocks > 0 && host.tally.openings > 0);
        after.assert_no_growth(&before, KEPT_BYTES);
    });
}
