//! Opens the Racks' audio, which the library does for one at a time. A machine whose firewall lets
//! no answer through must not keep the others waiting.

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::jacknet::{Shape, Slave};
use crate::lock;

const PATIENCE: Duration = Duration::from_secs(2);
/// Between two tries for a machine that has failed.
const REST: Duration = Duration::from_secs(5);
const MEMORY: Duration = Duration::from_secs(60);

/// The machines whose last try has failed, each with when it was last tried, and the error.
#[derive(Default)]
pub(super) struct Doorway(Mutex<HashMap<Ipv4Addr, (Instant, String)>>);

impl Doorway {
    pub(super) fn open(&self, master: SocketAddrV4, shape: Shape) -> Result<Slave, String> {
        self.try_with(*master.ip(), || Slave::open(master, shape, PATIENCE))
    }

    fn try_with<T>(
        &self,
        ip: Ipv4Addr,
        open: impl FnOnce() -> Result<T, String>,
    ) -> Result<T, String> {
        match lock(&self.0).get_mut(&ip) {
            Some((tried, error)) if tried.elapsed() < REST => return Err(error.clone()),
            Some((tried, _)) => *tried = Instant::now(),
            None => {}
        }
        let (opened, mut failed) = (open(), lock(&self.0));
        failed.retain(|other, (tried, _)| *other != ip && tried.elapsed() < MEMORY);
        failed.extend(opened.as_ref().err().map(|error| (ip, (Instant::now(), error.clone()))));
        opened
    }
}

#[test]
fn a_machine_that_has_just_failed_is_refused_without_a_try_and_others_are_not() {
    let (doorway, [first, second]) = (Doorway::default(), [1, 2].map(Ipv4Addr::from_bits));
    assert!(doorway.try_with::<()>(first, || Err("closed".into())).is_err());
    assert_eq!(doorway.try_with(first, || Ok(())), Err("closed".into()));
    assert_eq!(doorway.try_with(second, || Ok(())), Ok(()));
}
