//! How a Rack and a node compare versions, and prove to each other that they know the key.
//!
//! Each sends a random challenge, and then HMAC-SHA-256 (RFC 2104) of its role and both challenges.
//! The node proves itself last, so that a stranger learns nothing from it.

use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;

use crate::VERSION;
use crate::control::{Fault, Line, PATIENCE};

/// Goes up with any change to messages, frames or cues.
const PROTOCOL: u32 = 1;

type Challenge = [u8; 32];

/// The first message each way. Every version keeps `protocol` and `version`.
#[derive(Serialize, Deserialize)]
struct Hello {
    protocol: u32,
    version: String,
    #[serde(default)]
    name: String,
    #[serde(default)]
    challenge: Challenge,
    #[serde(default)]
    has_key: bool,
}

#[derive(Serialize, Deserialize)]
struct Proof {
    proof: Vec<u8>,
}

pub(crate) fn random<const BYTES: usize>() -> Result<[u8; BYTES], String> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).map_err(|error| format!("there are no random numbers: {error}"))?;
    Ok(bytes)
}

impl Hello {
    fn new(name: &str, key: &str) -> Result<Self, String> {
        let (version, name, has_key) = (VERSION.into(), name.into(), !key.is_empty());
        Ok(Self { protocol: PROTOCOL, version, name, challenge: random()?, has_key })
    }

    /// Cues name knobs by their places, and those may move when the second number does.
    fn check(rack: &Self, node: &Self) -> Result<(), String> {
        let series = |it: &Self| it.version.split('.').take(2).collect::<Vec<_>>().join(".");
        if (rack.protocol, series(rack)) == (node.protocol, series(node)) {
            return Ok(());
        }
        let [rack, node] =
            [rack, node].map(|it| format!("{} (protocol {})", it.version, it.protocol));
        Err(format!(
            "the Rack is version {rack} and the node is version {node}; install the same version on both"
        ))
    }
}

fn code(key: &str, role: &str, rack: &Hello, node: &Hello) -> Hmac<Sha256> {
    let code = Hmac::new_from_slice(key.as_bytes()).expect("HMAC takes a key of any length");
    code.chain_update(role).chain_update(rack.challenge).chain_update(node.challenge)
}

fn proof(code: Hmac<Sha256>) -> Proof {
    Proof { proof: code.finalize().into_bytes().to_vec() }
}

/// Returns the node's name. Only a node on this machine may be without a key.
pub(crate) fn as_rack(line: &mut Line, key: &str) -> Result<String, Fault> {
    let rack = Hello::new("", key)?;
    line.send(&rack)?;
    let node: Hello = line.receive(PATIENCE)?;
    Hello::check(&rack, &node)?;
    let is_open = !node.has_key && line.socket.peer_addr()?.ip().is_loopback();
    let key = if is_open { "" } else { key };
    line.send(&proof(code(key, "rack", &rack, &node)))?;
    let answer: Proof = line.receive(PATIENCE)?;
    if (key.is_empty() && !is_open)
        || code(key, "node", &rack, &node).verify_slice(&answer.proof).is_err()
    {
        return Err("the node does not know the key; check the address".to_owned().into());
    }
    line.is_trusted = true;
    Ok(node.name)
}

/// An empty key admits everyone.
pub(crate) fn as_node(line: &mut Line, name: &str, key: &str) -> Result<(), Fault> {
    let (rack, node): (Hello, _) = (line.receive(PATIENCE)?, Hello::new(name, key)?);
    Hello::check(&rack, &node)?;
    line.send(&node)?;
    let given: Proof = line.receive(PATIENCE)?;
    if code(key, "rack", &rack, &node).verify_slice(&given.proof).is_err() {
        let cause = if rack.has_key { "the key is wrong" } else { "the node needs its key" };
        return Err(format!("{cause}; enter the one from the node's key file").into());
    }
    line.is_trusted = true;
    Ok(line.send(&proof(code(key, "node", &rack, &node)))?)
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use super::*;

    /// What `rack` comes to when it meets `node`.
    fn meet<T>(
        node: impl FnOnce(&mut Line) -> Result<(), Fault> + Send,
        rack: impl FnOnce(&mut Line) -> Result<T, Fault>,
    ) -> Result<T, String> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let socket = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let outcome = std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut line = Line::new(listener.accept().unwrap().0).unwrap();
                if let Err(Fault::Refused(reason)) = node(&mut line) {
                    line.refuse(&reason);
                }
            });
            rack(&mut Line::new(socket).unwrap())
        });
        outcome.map_err(|fault| format!("{fault:?}"))
    }

    #[test]
    fn only_the_key_admits() {
        let with = |node, rack| meet(|it| as_node(it, "attic", node), |it| as_rack(it, rack));
        for (node, rack) in [("", ""), ("", "left over"), ("secret", "secret")] {
            assert_eq!(with(node, rack).unwrap(), "attic");
        }
        assert!(with("secret", "").unwrap_err().contains("needs its key"));
        assert!(with("secret", "Secret").unwrap_err().contains("the key is wrong"));
    }

    #[test]
    fn a_node_that_only_repeats_the_proof_is_not_believed() {
        let parrot = |line: &mut Line| {
            let hello: Hello = line.receive(PATIENCE)?;
            line.send(&hello)?;
            let proof: Proof = line.receive(PATIENCE)?;
            Ok(line.send(&proof)?)
        };
        assert!(meet(parrot, |it| as_rack(it, "secret")).unwrap_err().contains("does not know"));
    }

    #[test]
    fn either_end_names_both_versions_when_they_do_not_fit() {
        for (protocol, version) in [(PROTOCOL + 1, VERSION), (PROTOCOL, "99.0.0")] {
            let other = serde_json::json!({ "protocol": protocol, "version": version, "new": 1 });
            let speak = |line: &mut Line| {
                line.send(&other)?;
                line.receive::<Hello>(PATIENCE).map(drop)
            };
            let named = format!("version {version} (protocol {protocol})");
            let error = meet(|it| as_node(it, "", ""), speak).unwrap_err();
            assert!(error.contains(&format!("the Rack is {named}")), "{error}");
            let error = meet(speak, |it| as_rack(it, "")).unwrap_err();
            assert!(error.contains(&format!("the node is {named}")), "{error}");
        }
    }
}
