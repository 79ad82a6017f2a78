//! One Rack's stay on a node.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, SocketAddrV4, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use periphon_engine::TICK_SAMPLES;
use periphon_engine::chain::Chain;
use periphon_engine::processor::Format;
use periphon_formats::{FileError, Library};

use super::player::{Hatch, Player};
use super::{MOST_STRANGERS, Place, Shared};
use crate::control::{Done, Fault, LONG_PATIENCE, Line, PATIENCE, Request, is_timeout};
use crate::jacknet::{RunningSlave, master_ip};
use crate::{MOST_CHANNELS, frame, greeting, lock};

/// Of all the files of one Rack.
const MOST_FILE_BYTES: usize = 1 << 30;
const SAMPLE_RATES: std::ops::RangeInclusive<f64> = 4_000.0..=768_000.0;
/// How often the audio is looked after while the Rack says nothing.
const ROUND: Duration = Duration::from_millis(200);

type Files = Arc<Mutex<HashMap<String, Arc<[u8]>>>>;

pub(super) fn serve(shared: &Shared, socket: TcpStream, peer: SocketAddr) {
    // The peer chooses some of these words, and they go to a terminal.
    let log = |news: &str| (shared.log)(&format!("{peer} {}", news.replace(char::is_control, " ")));
    let Ok(mut line) = Line::new(socket) else { return };
    let mut session =
        match admit(shared, &mut line).and_then(|place| Session::start(shared, &mut line, place)) {
            Ok(session) => session,
            Err(Fault::Broken(_)) => return,
            Err(Fault::Refused(reason)) => {
                line.refuse(&reason);
                return log(&format!("was refused: {reason}"));
            }
        };
    let joined = format!("joined with {} channels at {} Hz", session.channels, session.sample_rate);
    let Err(fault) = session.follow(&mut line, || log(&joined));
    if let Fault::Refused(reason) = fault {
        line.refuse(&reason);
        log(&format!("was refused: {reason}"));
    }
    // The Rack stops sending when the line closes, and only then can the audio be stopped.
    drop(line);
    log(&format!("left after {} blocks", session.hatch.played_ticks()));
}

fn admit<'a>(shared: &'a Shared, line: &mut Line) -> Result<Place<'a>, Fault> {
    let options = &shared.options;
    let stranger = Place::take(&shared.strangers, MOST_STRANGERS);
    let _stranger = stranger.ok_or(io::Error::from(ErrorKind::ConnectionRefused))?;
    greeting::as_node(line, &options.name, options.key.as_deref().unwrap_or_default())?;
    Place::take(&shared.racks, options.most_racks).ok_or_else(|| {
        format!("the node serves at most {} Racks; raise its --racks", options.most_racks).into()
    })
}

struct Session<'a> {
    channels: usize,
    sample_rate: f64,
    slave: RunningSlave,
    hatch: Arc<Hatch>,
    files: Files,
    library: Library,
    has_chain: bool,
    _place: Place<'a>,
}

fn out_of_turn() -> Fault {
    "a message came out of turn; use one version at both ends".to_owned().into()
}

/// Knows only what the Rack has sent.
fn library(files: &Files) -> Library {
    let files = Arc::clone(files);
    Library::new(move |name| {
        lock(&files)
            .get(name)
            .cloned()
            .ok_or_else(|| FileError::new(name, "the Rack has not sent it"))
    })
}

impl<'a> Session<'a> {
    fn start(shared: &Shared, line: &mut Line, place: Place<'a>) -> Result<Self, Fault> {
        let Request::Start { port, channels, sample_rate } = line.receive(PATIENCE)? else {
            return Err(out_of_turn());
        };
        if !(1..=MOST_CHANNELS).contains(&channels) || !SAMPLE_RATES.contains(&sample_rate) {
            return Err(
                format!("the node cannot play {channels} channels at {sample_rate} Hz").into()
            );
        }
        let master = SocketAddrV4::new(master_ip(&line.socket)?, port);
        let slave = shared.doorway.open(master, frame::shape(channels))?;
        if slave.frames() != TICK_SAMPLES {
            return Err(out_of_turn());
        }
        let (hatch, files) = (Arc::new(Hatch::default()), Files::default());
        let mut player = Player::new(sample_rate, channels, Arc::clone(&hatch));
        let slave = slave.start(move |frame, answer| player.answer(frame, answer))?;
        line.send(&Done {})?;
        let library = library(&files);
        Ok(Self {
            channels,
            sample_rate,
            slave,
            hatch,
            files,
            library,
            has_chain: false,
            _place: place,
        })
    }

    /// `on_ready` is called when the first chain has been built.
    fn follow(
        &mut self,
        line: &mut Line,
        on_ready: impl FnOnce(),
    ) -> Result<std::convert::Infallible, Fault> {
        let mut on_ready = Some(on_ready);
        loop {
            on_ready.take_if(|_| self.has_chain).into_iter().for_each(|tell| tell());
            self.hatch.clear_away()?;
            if !self.slave.is_alive() || self.hatch.is_deserted(PATIENCE) {
                return Err(Fault::Broken(ErrorKind::TimedOut.into()));
            }
            line.socket.set_read_timeout(Some(ROUND))?;
            match line.socket.peek(&mut [0]) {
                Err(error) if is_timeout(&error) || error.kind() == ErrorKind::Interrupted => {}
                _ => self.obey(line)?,
            }
        }
    }

    fn obey(&mut self, line: &mut Line) -> Result<(), Fault> {
        match line.receive(LONG_PATIENCE)? {
            Request::Start { .. } => return Err(out_of_turn()),
            Request::ForgetFiles => {
                lock(&self.files).clear();
                self.library = library(&self.files);
            }
            Request::File { name, bytes } => {
                let held: usize =
                    lock(&self.files).iter().map(|(name, it)| name.len() + it.len()).sum();
                if held.saturating_add(bytes) > MOST_FILE_BYTES {
                    return Err("the chain's files exceed 1 GiB; use smaller ones"
                        .to_owned()
                        .into());
                }
                let content = line.receive_bytes(bytes, LONG_PATIENCE)?;
                lock(&self.files).insert(name, content.into());
            }
            Request::Chain { number, entries, layout } => {
                let mut format = Format::new(self.sample_rate, self.channels, &self.library);
                format.layout = layout.as_ref();
                let chain = Chain::new(&entries, &format).map_err(|error| {
                    format!("the node cannot build entry {}: {error}", error.entry + 1)
                })?;
                self.hatch.put(number, chain);
                self.has_chain = true;
                line.send(&Done {})?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use periphon_engine::processor::Files as _;

    use super::*;

    #[test]
    fn a_file_that_a_peer_only_names_is_not_read() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml");
        let error = library(&Files::default()).response(path, 48_000.0).unwrap_err();
        assert!(error.ends_with("the Rack has not sent it"), "{error}");
    }
}
