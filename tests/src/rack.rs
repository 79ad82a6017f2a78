//! Racks with a given chain, and `periphon node` as a process.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::Value;

use crate::clap::{Bundle, Instance, State};

/// An inactive Rack of 2 or 16 channels, whose state holds `content`.
pub fn rack(channels: usize, content: &Value) -> Instance {
    let name = if channels == 2 { "Periphon Rack" } else { "Periphon Rack 16" };
    let mut plugin = Bundle::open("Rack").create(name);
    load(&mut plugin, content);
    plugin
}

/// Replaces a Rack's `chain`, `macros`, `files` and `remote`.
pub fn load(plugin: &mut Instance, content: &Value) {
    let mut state = State::from_bytes(&plugin.save());
    state.settings["content"] = content.clone();
    assert!(plugin.load(&state.to_bytes()));
    let entries = |content: &Value| content["chain"].as_array().map_or(0, Vec::len);
    let loaded = State::from_bytes(&plugin.save()).settings;
    assert_eq!(entries(&loaded["content"]), entries(content), "the state was refused");
}

/// `periphon node`, with these arguments.
pub fn node_command(arguments: &[&str]) -> Command {
    let mut command = Command::new(crate::project_path("target/release/periphon"));
    command.arg("node").args(arguments);
    command
}

/// A running node, which is killed when this is dropped.
pub struct Node {
    /// Its process.
    pub process: Child,
    /// Where it listens.
    pub address: String,
    lines: Receiver<String>,
}

impl Node {
    /// Returns when it listens.
    pub fn start(arguments: &[&str]) -> Self {
        let process = node_command(arguments).stderr(Stdio::piped()).spawn();
        let mut process = process.expect("the command; run `cargo xtask bundle`");
        let (log, (sender, lines)) = (process.stderr.take().expect("a pipe"), mpsc::channel());
        std::thread::spawn(move || {
            BufReader::new(log).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut node = Self { process, address: String::new(), lines };
        let line = node.wait_for(" listens on ");
        node.address = line.split(' ').find(|word| word.contains(':')).expect("an address").into();
        node
    }

    /// The next line of its log that holds `words`.
    pub fn wait_for(&self, words: &str) -> String {
        let mut passed = String::new();
        while let Ok(line) = self.lines.recv_timeout(Duration::from_secs(30)) {
            if line.contains(words) {
                return line;
            }
            passed += &format!("\n{line}");
        }
        panic!("the node never said `{words}`, only:{passed}")
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
    }
}
