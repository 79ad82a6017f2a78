//! `periphon serve`: a scene, live.

mod cluster;
mod screen;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use periphon_formats::scene::SceneFile;
use periphon_server::{Backend, Error, Report, Server, Settings, Status, Subnet};

use self::screen::Screen;
use crate::channels::ChannelList;
use crate::interrupt::Interrupt;
use crate::output::check_wav;
use crate::report::Failure;
use crate::{overrides, threads};

const REDRAW: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Choice {
    /// A JACK server that is running
    Jack,
    /// The system's sound card
    System,
    /// No device: the system's clock sets the pace
    Null,
}

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("listener").multiple(true))]
pub(crate) struct Arguments {
    /// The scene file; it is reloaded when it changes
    #[arg(required_unless_present = "follow")]
    scene: Option<PathBuf>,
    /// What to play through [default: jack if it is running, else system]
    #[arg(long, value_enum, ignore_case = true)]
    backend: Option<Choice>,
    /// Listen for OSC on UDP and TCP; a port alone means 127.0.0.1
    #[arg(long, value_name = "ADDRESS:PORT", value_parser = address, group = "listener")]
    osc: Option<SocketAddr>,
    /// Also write the output to this file; it appears when the server stops
    #[arg(long, value_name = "OUT.wav")]
    record: Option<PathBuf>,
    /// Play and record only these channels, as in 1-8 or 1,2,5-6
    #[arg(long, value_name = "CHANNELS")]
    speakers: Option<ChannelList>,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    duration: Option<f64>,
    #[command(flatten)]
    overrides: overrides::Arguments,
    /// Have this many live inputs; those that no object plays become objects after the scene's
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = count(0, 1024))]
    inputs: usize,
    /// The threads that share wave field synthesis; the output does not depend on it
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = threads::parser())]
    threads: usize,
    /// Load this manifest or folder of sounds, under its own name
    #[arg(long, value_name = "PATH", help_heading = "Sounds")]
    pack: Vec<PathBuf>,
    /// The memory for all packs together
    #[arg(long, value_name = "MiB", default_value_t = 1024, help_heading = "Sounds")]
    memory: u64,
    /// How many different positions sounds can have, on headphones, with wfs or in a room
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = count(0, 8192))]
    #[arg(help_heading = "Sounds")]
    places: usize,
    /// Let clients read packs and filters below this folder
    #[arg(long, help_heading = "Clients")]
    folder: Vec<PathBuf>,
    /// Let clients save scenes below this folder
    #[arg(long, value_name = "FOLDER", help_heading = "Clients")]
    save_folder: Option<PathBuf>,
    /// Hear only this address, or a range such as 192.168.1.0/24
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',', requires = "listener")]
    #[arg(help_heading = "Clients")]
    allow: Vec<Subnet>,
    /// Send every change to this viewer or renderer, over UDP
    #[arg(long, value_name = "ADDRESS:PORT", value_parser = address, requires = "osc")]
    #[arg(help_heading = "Clients")]
    relay: Vec<SocketAddr>,
    /// Where ADM-OSC queries over UDP are answered; 0 is the port that they came from
    #[arg(long, value_name = "PORT", default_value_t = periphon_control::ADM_REPLY_PORT)]
    #[arg(help_heading = "Clients")]
    reply_port: u16,
    /// The JACK client's name
    #[arg(long, default_value = "periphon", help_heading = "Devices")]
    name: String,
    /// Leave the JACK ports unconnected
    #[arg(long, help_heading = "Devices")]
    no_connect: bool,
    /// The sound card, by its ID or a part of its name
    #[arg(long, value_name = "NAME", help_heading = "Devices")]
    device: Option<String>,
    /// The frames in a block of the system and null backends [default: the card's, or 256]
    #[arg(long, value_name = "N", value_parser = count(1, 4096), help_heading = "Devices")]
    block: Option<usize>,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    cluster: cluster::Arguments,
}

fn count(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|it| *it > 0.0 && *it < 1e9).ok_or("give seconds, above 0")
}

fn address(text: &str) -> Result<SocketAddr, String> {
    crate::address::any(text, periphon_control::ADM_PORT)
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::File(error) => Self::File(error),
            Error::Other { cause, remedy } => Self::Other { cause, remedy },
            other => Self::new(other, "see `periphon serve --help`"),
        }
    }
}

fn settings(given: Arguments) -> Result<(Settings, cluster::Arguments), Failure> {
    let mut it = Settings::new(given.scene.clone().unwrap_or_default());
    (it.overrides, it.device, it.block_frames) =
        (given.overrides.into(), given.device, given.block);
    it.backend = given.backend.map(|choice| match choice {
        Choice::Jack => Backend::Jack,
        Choice::System => Backend::System,
        Choice::Null => Backend::Null,
    });
    // The server compares them with the layout.
    it.speakers = given.speakers.map(|list| list.indices(u16::MAX.into())).transpose()?;
    (it.name, it.connects, it.inputs) = (given.name, !given.no_connect, given.inputs);
    (it.record, it.duration_seconds, it.places) = (given.record, given.duration, given.places);
    (it.osc, it.allowed, it.relays) = (given.osc, given.allow, given.relay);
    (it.folders, it.save_folder) = (given.folder, given.save_folder);
    (it.packs, it.memory_mebibytes) = (given.pack, given.memory);
    (it.adm_reply_port, it.crew) = (given.reply_port, threads::live_crew(given.threads)?);
    it.lead = given.cluster.lead();
    if it.lead.is_some() && it.speakers.is_some() && it.record.is_none() {
        let remedy = "for speakers on this machine, also run `periphon serve --follow` with them";
        return Err(Failure::new("a leader plays no speakers", remedy));
    }
    if let Some(record) = &it.record {
        let file = given.scene.as_deref().map(SceneFile::read).transpose()?;
        check_wav(record, &file.map(|file| file.inputs(&it.overrides)).unwrap_or_default())?;
    }
    Ok((it, given.cluster))
}

fn watch_for_the_end() -> Interrupt {
    let interrupt = Interrupt::watch();
    // Closing the window must not cost the recording. Under `nohup` there is no terminal.
    #[cfg(unix)]
    if std::io::IsTerminal::is_terminal(&std::io::stderr()) {
        interrupt.include(signal_hook::consts::SIGHUP);
    }
    interrupt
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let (mut screen, (settings, cluster)) = (Screen::new(arguments.quiet), settings(arguments)?);
    if cluster.follow.is_some() {
        return cluster.follow(settings, screen);
    }
    let (interrupt, server) = (watch_for_the_end(), Server::start(settings.clone())?);
    let (backend, rate) = (server.backend().name(), server.status().sample_rate);
    let (scene, outputs) = (settings.scene.display(), server.outputs());
    screen.show(Report::Note(match server.cluster_address() {
        Some(address) => format!("Leading {scene} on {backend} at {rate} Hz; nodes call {address}"),
        None => format!("Playing {scene} on {backend}: {outputs} outputs at {rate} Hz"),
    }));
    screen.show(Report::Note(match server.address() {
        Some(address) => format!("Listening for OSC on {address}, UDP and TCP"),
        None => "OSC is off; `--osc 4001` switches it on".into(),
    }));
    for (address, what) in [
        (server.address(), "control the server"),
        (server.cluster_address(), "join the cluster and hear it"),
    ] {
        if address.is_some_and(|it| !it.ip().is_loopback()) && settings.allowed.is_empty() {
            let cause = format!("anyone who can reach this machine can {what}");
            Failure::new(cause, "name who may with `--allow`").show_as_warning();
        }
    }
    let status = || status_line(&server.status()) + &cluster::table(&server.nodes());
    while !interrupt.is_pending() && !server.is_finished() {
        server.report(REDRAW).into_iter().for_each(|report| screen.show(report));
        screen.draw(&status());
    }
    screen.draw("");
    let (status, (frames, reports)) = (status(), server.stop()?);
    reports.into_iter().for_each(|report| screen.show(report));
    screen.show(Report::Note(format!("Stopped at {status}")));
    if let Some((path, frames)) = settings.record.zip(frames) {
        let seconds = frames as f64 / f64::from(rate);
        screen.show(Report::Note(format!("Wrote {}: {seconds:.2} s", path.display())));
    }
    Ok(())
}

fn status_line(status: &Status) -> String {
    let Status { load, dropouts, voices, clients, malformed, .. } = *status;
    let seconds = status.sample / u64::from(status.sample_rate);
    let time = format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    let load =
        if status.is_playing { format!("load {:.0}%", 100.0 * load) } else { "NO DEVICE".into() };
    let malformed = if malformed > 0 { format!("  malformed {malformed}") } else { String::new() };
    format!("{time}  {load}  dropouts {dropouts}  voices {voices}  clients {clients}{malformed}")
}
