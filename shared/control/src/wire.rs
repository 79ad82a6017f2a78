//! Packets and messages (OSC 1.0).
//!
//! `rosc` reads single messages. Bundles are opened here, because it recurses without a limit and
//! passes over a damaged element, which would leave half a bundle in force.

use rosc::{OscMessage, OscPacket, OscType};

use crate::Refusal;
use crate::time::seconds_of_tag;

/// One value of a message.
pub type Argument = OscType;

/// The largest packet, on any transport.
pub const MOST_PACKET_BYTES: usize = 65_536;
/// Of bundles in bundles, and of arrays in arrays.
const MOST_DEPTH: usize = 8;
const MOST_ADDRESS_BYTES: usize = 255;
/// What fits an Ethernet frame with the headers of IPv6 and UDP.
const DATAGRAM_BYTES: usize = 1452;
const BUNDLE: &[u8] = b"#bundle\0";
const IMMEDIATELY: u64 = 1;

/// A packet that is dropped whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the packet is malformed: {0}")]
pub struct Malformed(&'static str);

/// An address with its arguments.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// It may have wildcards.
    pub address: String,
    /// Those of arrays are listed in their place.
    pub arguments: Vec<Argument>,
    /// The time tag of its bundle, in seconds since 1900. `None` is at once.
    pub time: Option<f64>,
}

/// The messages of a packet, in order.
pub fn decode(packet: &[u8]) -> Result<Vec<Message>, Malformed> {
    if packet.len() > MOST_PACKET_BYTES {
        return Err(Malformed("it is larger than 65,536 bytes"));
    }
    let mut messages = Vec::new();
    read_packet(packet, None, 0, &mut messages).map(|()| messages)
}

fn read_packet(
    packet: &[u8],
    outer_time: Option<f64>,
    depth: usize,
    messages: &mut Vec<Message>,
) -> Result<(), Malformed> {
    const CUT: Malformed = Malformed("a bundle is cut short");
    let Some(rest) = packet.strip_prefix(BUNDLE) else {
        return read_message(packet, outer_time).map(|message| messages.push(message));
    };
    if depth == MOST_DEPTH {
        return Err(Malformed("its bundles are nested more than 8 deep"));
    }
    let (tag, mut rest) = rest.split_first_chunk().ok_or(CUT)?;
    // Some senders write 0 for "immediately". A bundle is never earlier than the one that holds it.
    let own = Some(u64::from_be_bytes(*tag)).filter(|&tag| tag > IMMEDIATELY).map(seconds_of_tag);
    let time = own.into_iter().chain(outer_time).reduce(f64::max);
    while !rest.is_empty() {
        let (size, after) = rest.split_first_chunk().ok_or(CUT)?;
        let element;
        (element, rest) = after.split_at_checked(u32::from_be_bytes(*size) as usize).ok_or(CUT)?;
        read_packet(element, time, depth + 1, messages)?;
    }
    Ok(())
}

fn read_message(bytes: &[u8], time: Option<f64>) -> Result<Message, Malformed> {
    const DAMAGED: Malformed = Malformed("a message is damaged or cut short");
    if bytes.first() != Some(&b'/') {
        return Err(Malformed("an address does not begin with a slash"));
    }
    let length = bytes.iter().position(|&byte| byte == 0).ok_or(DAMAGED)?;
    if length > MOST_ADDRESS_BYTES {
        return Err(Malformed("an address is longer than 255 bytes"));
    }
    let tags = bytes.get(length / 4 * 4 + 4..).ok_or(DAMAGED)?;
    // Old senders leave out an empty list of types.
    if tags.is_empty() {
        let address = str::from_utf8(&bytes[..length]).map_err(|_| DAMAGED)?;
        return Ok(Message { time, ..Message::new(address, []) });
    }
    let nest = |depth: usize, tag: &u8| match tag {
        b'[' => Some(depth + 1).filter(|&depth| depth <= MOST_DEPTH),
        b']' => depth.checked_sub(1),
        _ => Some(depth),
    };
    if tags[0] != b',' || tags.iter().take_while(|&&tag| tag != 0).try_fold(0, nest) != Some(0) {
        return Err(DAMAGED);
    }
    let Ok((_, OscPacket::Message(OscMessage { addr, mut args }))) =
        rosc::decoder::decode_udp(bytes)
    else {
        return Err(DAMAGED);
    };
    while args.iter().any(|argument| matches!(argument, OscType::Array(_))) {
        let open = |argument| match argument {
            OscType::Array(array) => array.content,
            other => vec![other],
        };
        args = args.into_iter().flat_map(open).collect();
    }
    Ok(Message { address: addr, arguments: args, time })
}

/// Packs messages into bundles for "immediately", each small enough not to be fragmented.
pub fn encode_bundles(messages: &[Message]) -> Vec<Vec<u8>> {
    let mut packets: Vec<Vec<u8>> = Vec::new();
    for bytes in messages.iter().map(Message::encode) {
        let fits = |packet: &mut Vec<u8>| packet.len() + 4 + bytes.len() <= DATAGRAM_BYTES;
        let mut packet =
            packets.pop_if(fits).unwrap_or_else(|| [BUNDLE, &IMMEDIATELY.to_be_bytes()].concat());
        packet.extend((bytes.len() as u32).to_be_bytes().into_iter().chain(bytes));
        packets.push(packet);
    }
    packets
}

impl Message {
    /// One for now.
    pub fn new(address: impl Into<String>, arguments: impl Into<Vec<Argument>>) -> Self {
        Self { address: address.into(), arguments: arguments.into(), time: None }
    }

    /// As a packet of its own, without its time.
    pub fn encode(&self) -> Vec<u8> {
        let message = OscMessage { addr: self.address.clone(), args: self.arguments.clone() };
        // Writing to memory does not fail.
        rosc::encoder::encode(&OscPacket::Message(message)).unwrap_or_default()
    }

    /// An argument of any numeric type, or true or false. It is finite.
    pub fn number(&self, index: usize) -> Result<f64, Refusal> {
        let number = match self.arguments.get(index) {
            Some(&OscType::Float(number)) => number.into(),
            Some(&OscType::Double(number)) => number,
            Some(&OscType::Int(number)) => number.into(),
            Some(&OscType::Long(number)) => number as f64,
            Some(&OscType::Bool(is_on)) => u8::from(is_on).into(),
            _ => f64::NAN,
        };
        let refusal =
            || Refusal::Invalid(format!("give a finite number as argument {}", index + 1));
        Some(number).filter(|number| number.is_finite()).ok_or_else(refusal)
    }

    /// The first `N` arguments, as [numbers](Self::number).
    pub(crate) fn numbers<const N: usize>(&self) -> Result<[f64; N], Refusal> {
        let mut numbers = [0.0; N];
        for (index, number) in numbers.iter_mut().enumerate() {
            *number = self.number(index)?;
        }
        Ok(numbers)
    }

    /// An argument that is a string.
    pub fn text(&self, index: usize) -> Result<&str, Refusal> {
        match self.arguments.get(index) {
            Some(OscType::String(text)) => Ok(text),
            _ => Err(Refusal::Invalid(format!("give a string as argument {}", index + 1))),
        }
    }

    /// A time in seconds, which is 0 if it is left out or negative.
    pub(crate) fn seconds(&self, index: usize) -> Result<f64, Refusal> {
        if index < self.arguments.len() { Ok(self.number(index)?.max(0.0)) } else { Ok(0.0) }
    }
}
