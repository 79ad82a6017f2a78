//! The addresses that may talk to the server.

use std::net::IpAddr;
use std::str::FromStr;

/// One address, or a range such as `192.168.1.0/24`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subnet {
    bits: u128,
    mask: u128,
}

/// IPv4 takes its place within IPv6, as a socket for both reports it.
fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

impl Subnet {
    /// An empty list admits all.
    pub(crate) fn admit(allowed: &[Self], address: IpAddr) -> bool {
        allowed.is_empty() || allowed.iter().any(|it| it.contains(address))
    }

    fn contains(&self, address: IpAddr) -> bool {
        (bits(address) ^ self.bits) & self.mask == 0
    }
}

impl FromStr for Subnet {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const HELP: &str = "give an IP address, or a range such as 192.168.1.0/24";
        let (address, prefix) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
        let address: IpAddr = address.trim().parse().map_err(|_| HELP)?;
        let width: u32 = if address.is_ipv4() { 32 } else { 128 };
        let prefix = prefix.map_or(Ok(width), |it| it.trim().parse()).map_err(|_| HELP)?;
        let free = width.checked_sub(prefix).ok_or(HELP)?;
        Ok(Self { bits: bits(address), mask: u128::MAX.checked_shl(free).unwrap_or(0) })
    }
}

#[test]
fn a_subnet_holds_its_range_and_nothing_else() {
    for (subnet, address, expected) in [
        ("10.1.2.0/23", "10.1.3.255", true),
        ("10.1.2.0/23", "10.1.4.0", false),
        ("10.1.2.3", "::ffff:10.1.2.3", true),
        ("10.1.2.3", "10.1.2.2", false),
        ("0.0.0.0/0", "fd00::1", false),
        ("fd00::/8", "fd12::1", true),
        ("::/0", "fd12::1", true),
    ] {
        let found = subnet.parse::<Subnet>().unwrap().contains(address.parse().unwrap());
        assert_eq!(found, expected, "{address} in {subnet}");
    }
    assert!(["10.0.0.0/33", "10.0.0", "host/8"].iter().all(|it| it.parse::<Subnet>().is_err()));
}
