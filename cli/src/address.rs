//! Network addresses, as every option takes them: a name or a number, a port, or both.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, ToSocketAddrs};

/// A port alone is on loopback. IPv4 comes first, since most OSC programs speak nothing else.
pub(crate) fn any(text: &str, usual_port: u16) -> Result<SocketAddr, String> {
    let port = text.strip_prefix(':').unwrap_or(text).parse().ok();
    let named = || {
        let all = text.to_socket_addrs().or_else(|_| (text, usual_port).to_socket_addrs());
        all.ok()?.min_by_key(SocketAddr::is_ipv6)
    };
    let is_number = text.bytes().all(|it| it.is_ascii_digit());
    let found = port.map(|port| (Ipv4Addr::LOCALHOST, port).into());
    found.or_else(|| (!is_number).then(named)?).ok_or_else(|| {
        format!("give an address or a name, a port, or both, as in 192.168.1.10:{usual_port}")
    })
}

/// For NetJACK2, which knows only IPv4.
pub(crate) fn v4(text: &str, usual_port: u16) -> Result<SocketAddrV4, String> {
    match any(text, usual_port)? {
        SocketAddr::V4(address) => Ok(address),
        SocketAddr::V6(_) => Err("NetJACK2 needs an IPv4 address".into()),
    }
}

#[test]
fn either_part_alone_will_do() {
    for (text, expected) in [
        ("9", "127.0.0.1:9"),
        (":9", "127.0.0.1:9"),
        ("0.0.0.0", "0.0.0.0:7"),
        ("localhost", "127.0.0.1:7"),
        ("[::1]:9", "[::1]:9"),
    ] {
        assert_eq!(any(text, 7).unwrap().to_string(), expected);
    }
    assert!(any("70000", 7).is_err() && any("", 7).is_err() && v4("[::1]:9", 7).is_err());
}
