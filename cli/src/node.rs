//! `periphon node`: runs the chains of Rack plugins.

use std::io::{ErrorKind, Write};
use std::net::SocketAddrV4;
use std::path::{Path, PathBuf};
use std::time::Duration;

use periphon_formats::FileError;
use periphon_remote::discovery::Announcement;
use periphon_remote::node::{Node, Options, new_key};
use periphon_remote::{NODE_PORT, NODE_SERVICE};

use crate::interrupt::Interrupt;
use crate::report::{Failure, note};

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The IPv4 address and the TCP port, or either alone. 0.0.0.0 opens the node to the network
    #[arg(long, value_name = "ADDRESS:PORT", value_parser = address, default_value_t = Options::default().address)]
    listen: SocketAddrV4,
    /// Serve only Racks that know the key in this file. If there is no such file, one is made
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// What Racks call this node [default: the machine's name]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// The most Racks to serve at once
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..))]
    racks: u16,
    /// Do not announce an open node with mDNS
    #[arg(long)]
    no_announce: bool,
}

fn address(text: &str) -> Result<SocketAddrV4, String> {
    crate::address::v4(text, NODE_PORT)
}

fn failure(message: String) -> Failure {
    let (cause, remedy) = message.split_once("; ").unwrap_or((&message, "try again"));
    Failure::new(cause, remedy)
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let (mut options, is_open) = (Options::default(), !arguments.listen.ip().is_loopback());
    if is_open && arguments.key_file.is_none() {
        let cause = format!("other machines could reach {}, so it needs a key", arguments.listen);
        return Err(Failure::new(cause, "add `--key-file node.key`, which makes one"));
    }
    (options.address, options.most_racks) = (arguments.listen, arguments.racks.into());
    options.key = arguments.key_file.as_deref().map(key_in).transpose()?;
    options.name = arguments.name.unwrap_or(options.name);
    let (name, interrupt) = (options.name.clone(), Interrupt::watch());
    let node = Node::bind(options).map_err(failure)?;
    let address = node.address().map_err(|error| failure(error.to_string()))?;

    let announced = (is_open && !arguments.no_announce)
        .then(|| Announcement::new(NODE_SERVICE, &name, address));
    let _announcement =
        announced.and_then(|it| it.map_err(|error| failure(error).show_as_warning()).ok());
    let who = if is_open { "Racks that know its key" } else { "this machine only" };
    note(&format!("node {name} listens on {address} for {who}"));
    std::thread::spawn(|| node.serve(note));
    while !interrupt.is_pending() {
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(())
}

/// Reads the key, or makes a file that only its owner can read.
fn key_in(path: &Path) -> Result<String, Failure> {
    let failed = |error| FileError::new(path, error).with_remedy("name a text file, or a new one");
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Ok(mut file) => {
            let key = new_key().map_err(failure)?;
            writeln!(file, "{key}").map_err(failed)?;
            note(&format!("a new key is in {}; enter it in each Rack", path.display()));
            Ok(key)
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            let text = std::fs::read_to_string(path).map_err(failed)?;
            Ok(text.trim_start_matches('\u{feff}').trim().to_owned())
        }
        Err(error) => Err(failed(error).into()),
    }
}
