//! Packets in a stream: after their length (OSC 1.0), or between SLIP's marks (OSC 1.1, RFC 1055).

use periphon_control::MOST_PACKET_BYTES;

const END: u8 = 0xC0;
const ESCAPE: u8 = 0xDB;
const ESCAPED_END: u8 = 0xDC;
const ESCAPED_ESCAPE: u8 = 0xDD;
const TOO_LARGE: &str = "a packet is larger than 65,536 bytes, so the connection is closed";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Framing {
    #[default]
    Length,
    Slip,
}

impl Framing {
    pub(super) fn write(self, packet: &[u8], output: &mut Vec<u8>) {
        if self == Self::Length {
            return output.extend((packet.len() as u32).to_be_bytes().iter().chain(packet));
        }
        output.push(END);
        for &byte in packet {
            match byte {
                END => output.extend([ESCAPE, ESCAPED_END]),
                ESCAPE => output.extend([ESCAPE, ESCAPED_ESCAPE]),
                _ => output.push(byte),
            }
        }
        output.push(END);
    }
}

#[derive(Default)]
pub(super) struct Unframer {
    framing: Option<Framing>,
    pending: Vec<u8>,
    is_escaped: bool,
}

impl Unframer {
    /// The stream's first byte decides, since a length within the limit begins with 0.
    pub(super) fn framing(&mut self, byte: u8) -> Framing {
        *self.framing.get_or_insert(if byte == 0 { Framing::Length } else { Framing::Slip })
    }

    /// Calls `take` with each packet that `bytes` complete. After an error the stream is lost.
    pub(super) fn push(
        &mut self,
        bytes: &[u8],
        mut take: impl FnMut(&[u8]),
    ) -> Result<(), &'static str> {
        let Some(&first) = bytes.first() else { return Ok(()) };
        if self.framing(first) == Framing::Length {
            self.pending.extend(bytes);
            let mut rest = &self.pending[..];
            while let Some((length, after)) = rest.split_first_chunk() {
                let length = Some(u32::from_be_bytes(*length) as usize);
                let length = length.filter(|&it| it <= MOST_PACKET_BYTES).ok_or(TOO_LARGE)?;
                let Some((packet, after)) = after.split_at_checked(length) else { break };
                take(packet);
                rest = after;
            }
            self.pending.drain(..self.pending.len() - rest.len());
            return Ok(());
        }
        for &byte in bytes {
            match (std::mem::take(&mut self.is_escaped), byte) {
                (_, END) if self.pending.is_empty() => {}
                (_, END) => {
                    take(&self.pending);
                    self.pending.clear();
                }
                _ if self.pending.len() == MOST_PACKET_BYTES => return Err(TOO_LARGE),
                (false, ESCAPE) => self.is_escaped = true,
                (true, ESCAPED_END) => self.pending.push(END),
                (true, ESCAPED_ESCAPE) => self.pending.push(ESCAPE),
                _ => self.pending.push(byte),
            }
        }
        Ok(())
    }
}

#[test]
fn packets_survive_however_the_stream_is_cut() {
    let mut random = fastrand::Rng::with_seed(1);
    let alphabet = [0, 1, END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE];
    for framing in [Framing::Length, Framing::Slip] {
        let packet = |length| (0..length).map(|_| alphabet[random.usize(..6)]).collect();
        let packets: Vec<Vec<u8>> = (1..60).chain([MOST_PACKET_BYTES]).map(packet).collect();
        let mut stream = Vec::new();
        packets.iter().for_each(|packet| framing.write(packet, &mut stream));
        framing.write(&[1; MOST_PACKET_BYTES + 1], &mut stream);
        for cut in [1, 3, 1000] {
            let (mut unframer, mut found) = (Unframer::default(), Vec::new());
            let push = |bytes| unframer.push(bytes, |packet| found.push(packet.to_vec()));
            assert_eq!(stream.chunks(cut).try_for_each(push), Err(TOO_LARGE));
            assert!(found == packets, "{framing:?}, cut every {cut}");
        }
    }
}
