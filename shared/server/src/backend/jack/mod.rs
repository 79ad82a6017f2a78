//! JACK: a port for each speaker and each input, and one for MIDI.

mod callbacks;
mod latency;

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use jack::{
    AsyncClient, AudioIn, Client, ClientOptions, ClientStatus, MidiIn, Port, PortFlags, PortSpec,
};

use self::callbacks::{Flags, Process, Watcher};
use self::latency::Latency;
use super::{Board, Device, Names, SharedCore};
use crate::{Error, Report, Settings, lock};

/// How long after JACK's return a missing partner is still waited for.
const RECONNECT_TIME: Duration = Duration::from_secs(10);
/// A JACK that shuts down first takes its connections apart, so only older news is trusted.
const SURVEY_PERIOD: Duration = Duration::from_millis(500);

fn connect(name: &str) -> Result<Client, Error> {
    let options = ClientOptions::NO_START_SERVER | ClientOptions::USE_EXACT_NAME;
    let other = "choose another `--backend`";
    Client::new(name, options).map(|(client, _)| client).map_err(|error| match error {
        jack::Error::ClientError(status) if status.contains(ClientStatus::SERVER_FAILED) => {
            Error::new("no JACK server is running", format!("start one, or {other}"))
        }
        jack::Error::LibraryError(_) => {
            Error::new("JACK is not installed", format!("install it, or {other}"))
        }
        _ => Error::new(format!("JACK refuses a client called `{name}`"), "give another `--name`"),
    })
}

pub(super) fn sample_rate(settings: &Settings) -> Result<u32, Error> {
    // Under another name, so that a name in use is an error later and no reason to avoid JACK.
    let name = format!("{:.32}-{}", settings.name, std::process::id());
    connect(&name).map(|client| client.sample_rate())
}

struct Running {
    client: AsyncClient<Watcher, Process>,
    /// It follows the client, so that it is dropped after it.
    latency: Arc<Latency>,
    flags: Arc<Flags>,
    since: Instant,
    surveyed: Instant,
    latest: Option<Vec<Wire>>,
    /// Those that are still to be made.
    missing: Vec<Wire>,
}

/// From an output to an input.
type Wire = [String; 2];

pub(super) struct Jack {
    name: String,
    names: Names,
    core: SharedCore,
    board: Arc<Board>,
    /// `None` until the first start, which wires the ports to the sound card.
    wires: Option<Vec<Wire>>,
    running: Option<Running>,
}

impl Jack {
    pub(super) fn new(
        settings: &Settings,
        names: Names,
        core: &SharedCore,
        board: &Arc<Board>,
    ) -> Self {
        let (name, wires) = (settings.name.clone(), (!settings.connects).then(Vec::new));
        Self { name, names, core: Arc::clone(core), board: Arc::clone(board), wires, running: None }
    }

    fn card_wires(&self, client: &Client) -> Vec<Wire> {
        let physical = |kind, flag| client.ports(None, Some(kind), PortFlags::IS_PHYSICAL | flag);
        let (audio, midi) = (AudioIn::default(), MidiIn::default());
        let own = |port: &str| format!("{}:{port}", self.name);
        let speakers = physical(audio.jack_port_type(), PortFlags::IS_INPUT);
        let (have, need) = (speakers.len(), self.names.outputs.len());
        if have < need {
            let cause = format!("JACK has {have} playback ports for the {need} outputs");
            let remedy = "connect the others yourself, or choose some with `--speakers`";
            self.board.report(Report::Warning(Error::new(cause, remedy)));
        }
        let microphones = physical(audio.jack_port_type(), PortFlags::IS_OUTPUT);
        let keyboards = physical(midi.jack_port_type(), PortFlags::IS_OUTPUT);
        (self.names.outputs.iter().zip(speakers).map(|(port, card)| [own(port), card]))
            .chain(self.names.inputs.iter().zip(microphones).map(|(port, card)| [card, own(port)]))
            .chain(keyboards.into_iter().map(|keyboard| [keyboard, own("midi_in")]))
            .collect()
    }
}

fn register<S: PortSpec + Default>(client: &Client, name: &str) -> Result<Port<S>, Error> {
    client.register_port(name, S::default()).map_err(|_| {
        Error::new(format!("JACK has no room for the port `{name}`"), "raise jackd's `--port-max`")
    })
}

impl Device for Jack {
    fn start(&mut self, hand_over: &mut dyn FnMut()) -> Result<(), Error> {
        let client = connect(&self.name)?;
        let (found, rate) = (client.sample_rate(), self.board.sample_rate);
        if found != rate {
            let cause = format!("JACK now runs at {found} Hz, and the server at {rate} Hz");
            return Err(Error::new(cause, "restart one of them"));
        }
        let (inputs, outputs) = (self.names.inputs.iter(), self.names.outputs.iter());
        let flags = Arc::<Flags>::default();
        let process = Process {
            core: Arc::clone(&self.core),
            flags: Arc::clone(&flags),
            outputs: outputs.map(|name| register(&client, name)).collect::<Result<_, _>>()?,
            inputs: inputs.map(|name| register(&client, name)).collect::<Result<_, _>>()?,
            midi: register(&client, "midi_in")?,
        };
        let ports = (process.outputs.iter().map(Port::clone_unowned))
            .chain(process.inputs.iter().map(Port::clone_unowned))
            .chain([process.midi.clone_unowned()])
            .collect();
        let missing = self.wires.clone().unwrap_or_else(|| self.card_wires(&client));
        let watcher = Watcher { flags: Arc::clone(&flags), board: Arc::clone(&self.board) };
        #[allow(unsafe_code, reason = "JACK is given a pointer")]
        // SAFETY: `Running` keeps it for longer than the client, or else it is never freed.
        let latency = unsafe { Latency::register(&client, ports) };
        hand_over();
        let client = client.activate_async(watcher, process).map_err(|error| {
            // The crate never closes a client that failed to start.
            std::mem::forget(Arc::clone(&latency));
            Error::new(format!("JACK does not start the client: {error}"), "restart JACK")
        })?;
        let (since, surveyed) = (Instant::now(), Instant::now());
        self.wires = Some(missing.clone());
        self.running =
            Some(Running { client, latency, flags, since, surveyed, latest: None, missing });
        self.is_alive();
        Ok(())
    }

    fn is_alive(&mut self) -> bool {
        let Some(it) = self.running.as_mut().filter(|it| !it.flags.is_gone.load(SeqCst)) else {
            return false;
        };
        let (client, is_young) = (it.client.as_client(), it.since.elapsed() < RECONNECT_TIME);
        it.latency.set(client, self.board.meters.latency_samples.load(Relaxed) as u32);
        it.missing.retain(|[from, to]| {
            let are_there = [from, to].iter().all(|name| client.port_by_name(name).is_some());
            match are_there.then(|| client.connect_ports_by_name(from, to)) {
                None | Some(Ok(()) | Err(jack::Error::PortAlreadyConnected(..))) => {}
                Some(Err(_)) => {
                    let cause = format!("JACK refuses to connect {from} to {to}");
                    self.board.report(Report::Warning(Error::new(cause, "connect them yourself")));
                }
            }
            is_young && !are_there
        });
        if it.surveyed.elapsed() > SURVEY_PERIOD {
            let wires = it.latency.ports.iter().flat_map(|port| {
                let own = port.name().unwrap_or_default();
                let is_output = port.flags().contains(PortFlags::IS_OUTPUT);
                let wire = move |it| if is_output { [own.clone(), it] } else { [it, own.clone()] };
                port.get_connections().into_iter().map(wire)
            });
            let older = it.latest.replace(wires.chain(it.missing.iter().cloned()).collect());
            (self.wires, it.surveyed) = (older.or(self.wires.take()), Instant::now());
        }
        true
    }

    fn stop(&mut self) {
        if let Some(running) = self.running.take() {
            // JACK cancels its thread, which must not be inside the core then.
            running.flags.is_gone.store(true, SeqCst);
            drop(lock(&self.core));
        }
    }
}
