//! Calls a node, sends it chains and files, and calls again when it is lost.

use std::collections::HashSet;
use std::io::{self, ErrorKind, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpStream, ToSocketAddrs, UdpSocket};
use std::sync::atomic::Ordering;
use std::sync::{Arc, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use periphon_engine::TICK_SAMPLES;
use periphon_engine::chain::Entry;
use rtrb::PushError;

use super::port::Stream;
use super::stream::{self, Progress};
use super::{Fetch, Recipe, Shared, State, Target, spawn};
use crate::control::{Done, Fault, LONG_PATIENCE, Line, PATIENCE, Request, is_timeout};
use crate::jacknet::{self, Master};
use crate::{NODE_PORT, frame, greeting, lock};

const CONNECT_PATIENCE: Duration = Duration::from_secs(1);
const PAUSE_AFTER_LOSS: Duration = Duration::from_millis(300);
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_secs(3);

/// Works until the link is aimed elsewhere.
pub(super) fn keep_calling(shared: &Arc<Shared>, epoch: u64, target: &Target) {
    loop {
        let mut session = Session { shared, epoch, progress: None, files: None };
        let Err(fault) = session.run(target);
        let has_played = session.progress.take().inspect(|it| it.end()).is_some();
        let address = &target.address;
        let (problem, pause) = match fault {
            Fault::Refused(reason) => (reason, PAUSE_AFTER_REFUSAL),
            Fault::Broken(_) if has_played => {
                (format!("the connection to {address} was lost"), PAUSE_AFTER_LOSS)
            }
            Fault::Broken(error) => {
                let cause = if is_timeout(&error) { ErrorKind::TimedOut } else { error.kind() };
                let remedy = "start `periphon node` there, or check the network";
                (format!("{address} does not answer ({cause}); {remedy}"), PAUSE_AFTER_LOSS)
            }
        };
        let Ok(mut state) = session.state() else { return };
        (state.connection, state.problem) = (None, Some(problem));
        shared.changed.notify_all();
        drop(shared.changed.wait_timeout_while(state, pause, |state| state.epoch == epoch));
    }
}

struct Session<'a> {
    shared: &'a Arc<Shared>,
    epoch: u64,
    progress: Option<Arc<Progress>>,
    /// Where the node's files came from, and their names.
    files: Option<(Fetch, HashSet<String>)>,
}

impl<'a> Session<'a> {
    /// Fails if this session is no longer wanted.
    fn state(&self) -> io::Result<MutexGuard<'a, State>> {
        let state = lock(&self.shared.state);
        (state.epoch == self.epoch).then_some(state).ok_or(ErrorKind::Interrupted.into())
    }

    fn run(&mut self, target: &Target) -> Result<std::convert::Infallible, Fault> {
        drop(self.state()?);
        jacknet::check_library()?;
        let mut line = Line::new(connect(&target.address)?)?;
        let name = greeting::as_rack(&mut line, &target.key)?;
        let stream = self.start_audio(&mut line)?;
        let progress = Arc::clone(self.progress.insert(Arc::clone(&stream.progress)));
        {
            let mut state = self.state()?;
            (state.connection, state.problem) = (Some((name, Arc::clone(&progress))), None);
        }
        let mut stream = Some(stream);
        loop {
            let (number, recipe) = self.next_recipe(&progress)?;
            self.send_chain(&mut line, number, recipe)?;
            progress.set_built(number);
            let newest = self.state()?.last_number;
            self.shared.changed.notify_all();
            if let Some(stream) = stream.take_if(|_| number == newest) {
                self.hand_over(stream);
            }
        }
    }

    fn start_audio(&self, line: &mut Line) -> Result<Stream, Fault> {
        let Shared { sample_rate, channels, .. } = **self.shared;
        let port = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?.local_addr()?.port();
        // Opening cannot be interrupted, and takes long if a packet is lost.
        let (sender, opened) = mpsc::channel();
        spawn(move || {
            let (shape, rate) = (frame::shape(channels), sample_rate.round() as u32);
            let _ = sender.send(Master::open(port, shape, TICK_SAMPLES, rate, PATIENCE));
        })?;
        // A node that calls before the port is open calls again only after a second.
        std::thread::sleep(Duration::from_millis(20));
        line.send(&Request::Start { port, channels, sample_rate })?;
        let Done {} = line.receive(2 * PATIENCE)?;
        let opened = opened.recv_timeout(CONNECT_PATIENCE);
        let master = opened.map_err(|_| io::Error::from(ErrorKind::TimedOut))??;
        let (socket, shared) = (line.socket.try_clone()?, Arc::clone(self.shared));
        Ok(stream::start(master, channels, move || {
            let _ = socket.shutdown(Shutdown::Both);
            let _state = lock(&shared.state);
            shared.changed.notify_all();
        })?)
    }

    /// Waits for a chain that the node lacks.
    fn next_recipe(&self, progress: &Progress) -> io::Result<(u32, Recipe)> {
        let mut state = self.state()?;
        while state.epoch == self.epoch && !progress.has_ended() {
            let playing = self.shared.playing.load(Ordering::Relaxed);
            let mut recipes = state.recipes.iter();
            if let Some(next) = recipes.find(|it| it.0 >= playing && !progress.has_built(it.0)) {
                return Ok(next.clone());
            }
            state = self.shared.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        Err(ErrorKind::ConnectionAborted.into())
    }

    fn send_chain(&mut self, line: &mut Line, number: u32, recipe: Recipe) -> Result<(), Fault> {
        let Recipe { mut entries, layout, files } = recipe;
        if self.files.take_if(|(known, _)| !Arc::ptr_eq(known, &files)).is_some() {
            line.send(&Request::ForgetFiles)?;
        }
        let (fetch, sent) = self.files.get_or_insert_with(|| (files, HashSet::new()));
        for name in entries.iter_mut().flat_map(Entry::files) {
            if !name.is_empty() && sent.insert(name.clone()) {
                let bytes = fetch(name)?;
                line.send(&Request::File { name: name.clone(), bytes: bytes.len() })?;
                line.socket.write_all(&bytes)?;
            }
        }
        line.send(&Request::Chain { number, entries, layout })?;
        line.receive(LONG_PATIENCE).map(|Done {}| ())
    }

    /// While the host does not play, streams that have ended may still be in the way.
    fn hand_over(&self, mut stream: Stream) {
        while !stream.progress.has_ended() {
            let mut streams = lock(&self.shared.streams);
            while streams.1.pop().is_ok() {}
            let Err(PushError::Full(refused)) = streams.0.push(stream) else { return };
            drop(streams);
            stream = refused;
            std::thread::sleep(PAUSE_AFTER_LOSS);
        }
    }
}

/// NetJACK2 knows only IPv4.
fn connect(address: &str) -> Result<TcpStream, Fault> {
    if address.is_empty() {
        return Err("no node is chosen; choose one, or type its address".to_owned().into());
    }
    let found = match address.contains(':') {
        true => address.to_socket_addrs(),
        false => (address, NODE_PORT).to_socket_addrs(),
    };
    let found = found.ok().and_then(|mut all| all.find(SocketAddr::is_ipv4)).ok_or_else(|| {
        format!(
            "{address} has no IPv4 address; give a name or a number, as in 10.0.0.2:{NODE_PORT}"
        )
    })?;
    Ok(TcpStream::connect_timeout(&found, CONNECT_PATIENCE)?)
}
