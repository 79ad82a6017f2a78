//! Finds machines on the local network, with mDNS and DNS-SD (RFC 6762 and 6763), over IPv4.
//!
//! A service is named in full, as in `_periphon-node._tcp.local.`.

use std::collections::BTreeMap;
use std::net::{SocketAddr, SocketAddrV4};
use std::time::Duration;

use mdns_sd::{IfKind, Receiver, ServiceDaemon, ServiceEvent, ServiceInfo};

use crate::VERSION;

/// The longest label of a DNS name.
const MOST_NAME_BYTES: usize = 63;

/// This machine's name, without its domain.
pub fn host_name() -> String {
    gethostname::gethostname().to_string_lossy().split('.').next().unwrap_or_default().to_owned()
}

/// Ends its thread when it is dropped.
struct Daemon(ServiceDaemon);

impl Daemon {
    fn start() -> Result<Self, mdns_sd::Error> {
        crate::thread::stay_loaded();
        let daemon = Self(ServiceDaemon::new()?);
        daemon.0.disable_interface(IfKind::IPv6)?;
        Ok(daemon)
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.shutdown();
    }
}

fn in_words(error: mdns_sd::Error) -> String {
    format!("mDNS cannot be used: {error}; give the address instead")
}

/// Answers searches until it is dropped.
pub struct Announcement {
    daemon: Daemon,
    full_name: String,
}

impl Announcement {
    /// Offers `service` under `name`. The address 0.0.0.0 stands for every one of this machine.
    pub fn new(service: &str, name: &str, address: SocketAddr) -> Result<Self, String> {
        let announce = || {
            let name = &name[..name.floor_char_boundary(MOST_NAME_BYTES)];
            // The system's own responder has the machine's plain name.
            let host = format!("periphon-{:08x}.local.", crc32fast::hash(name.as_bytes()));
            let is_everywhere = address.ip().is_unspecified();
            let ip = if is_everywhere { String::new() } else { address.ip().to_string() };
            let properties = &[("version", VERSION)][..];
            let record = ServiceInfo::new(service, name, &host, ip, address.port(), properties)?;
            let (daemon, full_name) = (Daemon::start()?, record.get_fullname().to_owned());
            daemon.0.register(if is_everywhere { record.enable_addr_auto() } else { record })?;
            Ok(Self { daemon, full_name })
        };
        announce().map_err(in_words)
    }
}

impl Drop for Announcement {
    fn drop(&mut self) {
        if let Ok(farewell) = self.daemon.0.unregister(&self.full_name) {
            let _ = farewell.recv_timeout(Duration::from_millis(500));
        }
    }
}

/// A machine that has answered.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Found {
    /// What its operator calls it.
    pub name: String,
    /// Where it listens.
    pub address: SocketAddr,
    /// The version of Periphon that it runs.
    pub version: String,
}

/// Asks the network until it is dropped.
pub struct Search {
    _daemon: Daemon,
    events: Receiver<ServiceEvent>,
    found: BTreeMap<String, Found>,
}

impl Search {
    /// Begins to look for `service`.
    pub fn start(service: &str) -> Result<Self, String> {
        let daemon = Daemon::start().map_err(in_words)?;
        let events = daemon.0.browse(service).map_err(in_words)?;
        Ok(Self { _daemon: daemon, events, found: BTreeMap::new() })
    }

    /// Those that are known by now, in the order of their names. It does not wait.
    pub fn found(&mut self) -> Vec<Found> {
        for event in self.events.try_iter() {
            match event {
                ServiceEvent::ServiceResolved(it) => {
                    let addresses = it.get_addresses_v4().into_iter();
                    let best =
                        addresses.min_by_key(|ip| (ip.is_loopback(), ip.is_link_local(), *ip));
                    let found = best.map(|ip| Found {
                        name: mdns_sd::instance_name_unescaped(&it.fullname),
                        address: SocketAddrV4::new(ip, it.port).into(),
                        version: it.get_property_val_str("version").unwrap_or_default().into(),
                    });
                    self.found.extend(found.map(|found| (it.fullname, found)));
                }
                ServiceEvent::ServiceRemoved(_, full_name) => drop(self.found.remove(&full_name)),
                _ => {}
            }
        }
        self.found.values().cloned().collect()
    }
}
