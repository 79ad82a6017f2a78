//! States to load: sound ones, damaged ones, and ones that switch OSC on between two loopback ports.

use std::net::UdpSocket;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::clap::State;

/// The settings that name addresses. They are taken out before a state is kept or damaged, so that
/// a plugin reaches only the ports that are opened here.
const NETWORK_KEYS: [&str; 2] = ["osc", "remote"];
const MOST_KEPT: usize = 4;

pub(super) struct States {
    kept: Vec<State>,
    /// Takes what a plugin sends.
    sink: UdpSocket,
}

fn loopback_port() -> UdpSocket {
    UdpSocket::bind("127.0.0.1:0").expect("a port on loopback")
}

impl States {
    /// Begins with the plugin's sample, where the checkout is at hand.
    pub(super) fn new(plugin: &str) -> Self {
        let mut states = Self { kept: Vec::new(), sink: loopback_port() };
        let sample = format!("tests/stored/{}-state-1.json", plugin.to_lowercase());
        std::fs::read(crate::project_path(&sample)).iter().for_each(|json| states.keep(json));
        states
    }

    pub(super) fn keep(&mut self, json: &[u8]) {
        let mut state = State::from_json(json);
        let content = state.settings["content"].as_object_mut().expect("settings");
        content.retain(|key, _| !NETWORK_KEYS.contains(&key.as_str()));
        self.kept.truncate(MOST_KEPT - 1);
        self.kept.push(state);
    }

    /// What kind it is, and the state.
    pub(super) fn pick(&self, random: &mut Rng) -> (&'static str, Vec<u8>) {
        let mut state = random.choice(&self.kept).expect("a state").clone();
        match random.u8(..10) {
            0 => {
                let mut json = state.to_json();
                json.truncate(random.usize(..json.len()));
                ("a truncated state", json)
            }
            1 => {
                let mut json = state.to_json();
                // The settings come first or last, and the parameters fill the rest.
                let reach = random.usize(..json.len().min(1500));
                let place = if random.bool() { reach } else { json.len() - 1 - reach };
                json[place] ^= 1 << random.u8(..8);
                ("a state with a flipped bit", json)
            }
            2 | 3 => {
                let mut numbers = Vec::new();
                find_numbers(&mut state.settings["content"], &mut numbers);
                let wild = [json!(0), json!(-1), json!(1e-30), json!(1e30), json!(u32::MAX)];
                if let Some(number) = random.choice(numbers) {
                    *number = random.choice(wild).expect("a number");
                }
                ("a state with a wild number", state.to_json())
            }
            4 if state.settings["plugin"] == "console" => {
                let [listen, destination] =
                    [&loopback_port(), &self.sink].map(|it| it.local_addr().expect("an address"));
                state.settings["content"]["osc"] = json!({
                    "receive": true, "listen": listen, "send": "periphon", "destination": destination,
                });
                ("a state with OSC", state.to_json())
            }
            _ => ("a state", state.to_json()),
        }
    }
}

fn find_numbers<'a>(value: &'a mut Value, found: &mut Vec<&'a mut Value>) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| find_numbers(item, found)),
        Value::Object(items) => items.values_mut().for_each(|item| find_numbers(item, found)),
        Value::Number(_) => found.push(value),
        _ => {}
    }
}
