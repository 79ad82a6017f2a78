//! What the state keeps of OSC. None of it is a host parameter, so no automation opens a port.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use periphon_control::{ADM_PORT, ADM_REPLY_PORT, Options};
use periphon_engine::knobs::{Scale, Value};

periphon_engine::choices! {
    /// How the objects' positions are sent.
    pub enum Sending {
        /// Not at all.
        Off = "off",
        /// As ADM-OSC.
        Adm = "ADM",
        /// In metres.
        Periphon = "periphon",
    }
}

periphon_engine::knobs! {
    /// OSC in and out.
    pub struct Osc {
        /// Listens for ADM-OSC, WONDER, head trackers and Periphon's own addresses.
        receive: bool = false, "Receive", Scale::Switch, "";
        /// Where ADM-OSC's queries are answered, on the machine that asked.
        reply_port: u32 = ADM_REPLY_PORT.into(), "ADM Reply Port", Scale::Whole(1, 65_535), "";
        /// Sends the objects' positions, with their automation and motion: as ADM-OSC, or in metres
        /// for a Periphon server.
        send: Sending = Sending::Off, "Send", Sending::SCALE, "";
        /// How often an object that moves is sent.
        send_rate: f64 = 50.0, "Rate", Scale::Logarithmic(5.0, 250.0), "Hz";
    }
    groups {
        /// How messages are understood.
        options: Options = Options::default(), "Options";
    }
    data {
        /// The address and the port to listen on.
        listen: String = format!("127.0.0.1:{ADM_PORT}");
        /// Where positions are sent.
        destination: String = format!("127.0.0.1:{ADM_PORT}");
    }
}

impl Osc {
    /// Where it listens and where it sends, if it does.
    pub(super) fn ends(&self) -> [Option<String>; 2] {
        [(self.receive, &self.listen), (self.send != Sending::Off, &self.destination)]
            .map(|(is_on, address)| is_on.then(|| address.clone()))
    }

    pub(in crate::console) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// An address, a port, or both. Names are not looked up, since that can hold up the host.
pub(super) fn socket_address(text: &str) -> Result<SocketAddr, String> {
    let plain = text.trim().to_lowercase().replace("localhost", "127.0.0.1");
    let on_loopback = |port: u16| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let found = (plain.parse().ok())
        .or_else(|| plain.parse().ok().map(|address: IpAddr| (address, ADM_PORT).into()))
        .or_else(|| plain.trim_start_matches(':').parse().ok().map(on_loopback));
    found.filter(|address| address.port() != 0).ok_or_else(|| {
        format!("`{text}` is no address for OSC. Give one such as 127.0.0.1:4001, or only a port.")
    })
}

#[test]
fn what_is_left_out_of_an_address_is_loopback_or_the_port_of_adm_osc() {
    for (text, expected) in [
        (" 9000", "127.0.0.1:9000"),
        ("localhost:7000", "127.0.0.1:7000"),
        ("0.0.0.0", "0.0.0.0:4001"),
        ("[::1]:9000", "[::1]:9000"),
    ] {
        assert_eq!(socket_address(text).unwrap().to_string(), expected);
    }
    assert!(["", "0", "70000", "desk:4001"].iter().all(|text| socket_address(text).is_err()));
}
