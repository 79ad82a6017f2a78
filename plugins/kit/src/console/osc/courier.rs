//! An instance's own thread, for what happens by the clock and not by a packet.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use periphon_control::{Message, encode_bundles};
use periphon_engine::Position;

use super::super::Parameters;
use super::mirror::Mirror;
use super::port::{Membership, loopback_like};
use super::settings::{Sending, socket_address};
use crate::lock;

/// How often a port in use is tried again, and objects at rest are sent to whoever has missed them.
const ROUND: Duration = Duration::from_secs(1);

/// Dropping it ends the thread, and closes what it has opened.
pub(super) struct Courier {
    /// Where it listens and where it sends, as the user wrote them.
    pub(super) ends: [Option<String>; 2],
    is_dismissed: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

struct Work {
    parameters: Arc<Parameters>,
    listen: Option<String>,
    membership: Option<Membership>,
    outlet: Option<Outlet>,
}

struct Outlet {
    socket: UdpSocket,
    destination: SocketAddr,
    mirror: Mirror,
    sent: Vec<Option<Position>>,
}

impl Courier {
    /// The sockets are open, or their troubles known, when it returns.
    pub(super) fn start(parameters: &Arc<Parameters>, ends: [Option<String>; 2]) -> Option<Self> {
        let (remote, [listen, destination]) = (&parameters.remote, ends.clone());
        let outlet = destination.map(|it| Outlet::open(parameters, &it)).transpose();
        lock(&remote.troubles).sending = outlet.as_ref().err().cloned();
        remote.has_listened.fetch_or(listen.is_some(), Ordering::Relaxed);
        let (parameters, outlet) = (Arc::clone(parameters), outlet.ok().flatten());
        let mut work = Work { parameters, listen, membership: None, outlet };
        work.join();
        let is_dismissed = Arc::new(AtomicBool::new(false));
        let own = Arc::clone(&is_dismissed);
        let thread =
            thread::Builder::new().name("periphon-osc".into()).spawn(move || work.run(&own));
        let tell = |error| lock(&remote.troubles).receiving = Some(format!("OSC is off: {error}."));
        Some(Self { ends, is_dismissed, thread: Some(thread.map_err(tell).ok()?) })
    }
}

impl Drop for Courier {
    fn drop(&mut self) {
        self.is_dismissed.store(true, Ordering::Release);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

impl Work {
    fn join(&mut self) {
        let Some(listen) = self.listen.as_ref().filter(|_| self.membership.is_none()) else {
            return;
        };
        let own = self
            .outlet
            .as_ref()
            .and_then(|it| Some((it.destination.ip(), it.socket.local_addr().ok()?.port()).into()));
        let joined =
            socket_address(listen).and_then(|it| Membership::join(it, &self.parameters, own));
        lock(&self.parameters.remote.troubles).receiving = joined.as_ref().err().cloned();
        self.membership = joined.ok();
        self.parameters.window.request_repaint();
    }

    fn run(&mut self, is_dismissed: &AtomicBool) {
        let parameters = Arc::clone(&self.parameters);
        let remote = &parameters.remote;
        remote.with_session(&parameters, |session| session.courier = Some(thread::current()));
        let (mut next_round, mut next_send) = (Instant::now() + ROUND, Instant::now());
        while !is_dismissed.load(Ordering::Acquire) {
            let now = Instant::now();
            if now >= next_round {
                self.join();
                self.outlet.iter_mut().for_each(|outlet| outlet.sent.fill(None));
                next_round = now + ROUND;
            }
            match &mut self.outlet {
                Some(outlet) if now >= next_send => next_send = now + outlet.send(&parameters),
                Some(_) => {}
                None => next_send = next_round,
            }
            let time = remote.clock.now();
            let next_edit = remote.with_session(&parameters, |it| it.catch_up(&parameters, time));
            let until_edit =
                next_edit.map_or(ROUND, |it| Duration::from_secs_f64((it - time).min(1.0)));
            thread::park_timeout(until_edit.min(next_send.min(next_round) - Instant::now()));
        }
    }
}

impl Outlet {
    fn open(parameters: &Parameters, destination: &str) -> Result<Self, String> {
        let destination = socket_address(destination)?;
        let own: IpAddr = match destination {
            _ if destination.ip().is_loopback() => loopback_like(destination),
            SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        Ok(Self {
            socket: UdpSocket::bind((own, 0)).map_err(|error| trouble(destination, &error))?,
            destination,
            mirror: Mirror::new(parameters),
            sent: vec![None; parameters.start.objects.len()],
        })
    }

    /// Sends the objects that have moved, and returns how long to wait until the next time.
    fn send(&mut self, parameters: &Parameters) -> Duration {
        let (settings, song) = (parameters.settings.get(), parameters.readings.song());
        self.mirror.refresh(parameters, &settings);
        let messages: Vec<Message> = parameters.remote.with_session(parameters, |session| {
            session.dialects.options = settings.osc.options;
            let moved = self.sent.iter_mut().enumerate().filter_map(|(object, sent)| {
                let position = self.mirror.console.position(object, &song);
                (sent.replace(position) != Some(position)).then(|| match settings.osc.send {
                    Sending::Adm => session.dialects.adm_position_message(object, position),
                    _ => session.dialects.position_message(object, position),
                })
            });
            let messages: Vec<Message> = moved.collect();
            session.traffic.sent += messages.len() as u64;
            messages
        });
        // Not every receiver of ADM-OSC opens bundles.
        let packets = match settings.osc.send {
            Sending::Adm => messages.iter().map(Message::encode).collect(),
            _ => encode_bundles(&messages),
        };
        if !packets.is_empty() {
            let mut results = packets.iter().map(|it| self.socket.send_to(it, self.destination));
            lock(&parameters.remote.troubles).sending =
                results.find_map(Result::err).map(|error| trouble(self.destination, &error));
            if parameters.window.is_open() {
                parameters.window.request_repaint();
            }
        }
        Duration::from_secs_f64(1.0 / settings.osc.send_rate)
    }
}

fn trouble(destination: SocketAddr, error: &std::io::Error) -> String {
    format!("OSC cannot send to {destination}: {error}. Check the address on the OSC page.")
}
