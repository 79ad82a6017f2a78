//! Whom `periphon node` serves, and how it is found.

use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use periphon_engine::chain::Entry;
use periphon_remote::NODE_SERVICE;
use periphon_remote::discovery::Search;
use periphon_remote::link::{Link, Recipe};
use periphon_tests::rack::{Node, node_command};
use serde_json::json;

use super::network::{KEY, NODE, Network, can_run_node};
use super::{BLOCK, RATE, active, noises};

fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < Duration::from_secs(30), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The link, and the node's name or what the editor would say instead.
fn call(address: &str, key: &str) -> (Link, Result<String, String>) {
    let (link, _) = Link::new(RATE, 2);
    link.aim(Some((address, key)));
    let outcome = eventually(|| {
        let status = link.status();
        status.node.map(Ok).or(status.problem.map(Err))
    });
    (link, outcome)
}

fn complaint(command: &mut std::process::Command) -> String {
    let done = command.output().unwrap();
    assert_eq!(done.status.code(), Some(1));
    String::from_utf8(done.stderr).unwrap()
}

#[test]
fn it_serves_only_its_own_machine_until_it_is_opened() {
    let Some(network) = Network::new() else { return };
    let _node = network.far_away(|| Node::start(&["--name", "attic"]));
    assert!(call(NODE, "").1.unwrap_err().contains("does not answer (connection refused)"));
    assert_eq!(network.far_away(|| call("127.0.0.1", "").1).unwrap(), "attic");
    assert!(complaint(&mut node_command(&["--listen", "0.0.0.0:4051"])).contains("--key-file"));
}

#[test]
fn an_open_node_is_found_and_serves_those_with_the_key_as_far_as_it_has_room() {
    let Some(network) = Network::new() else { return };
    let node = network.node(&["--name", "Rack room 2.1", "--racks", "1"]);
    let mut search = Search::start(NODE_SERVICE).unwrap();
    let found = eventually(|| search.found().into_iter().find(|it| !it.address.ip().is_loopback()));
    let address = found.address.to_string();
    assert_eq!((&*found.name, &*address), ("Rack room 2.1", "10.78.0.2:4050"));

    assert!(call(&address, "").1.unwrap_err().contains("needs its key"));
    assert!(network.far_away(|| call("127.0.0.1", "").1).unwrap_err().contains("needs its key"));
    assert!(call(&address, "a guess").1.unwrap_err().contains("the key is wrong"));
    node.wait_for("was refused: the key is wrong");
    let (_first, name) = call(&address, KEY);
    assert_eq!(name.unwrap(), found.name);
    assert!(call(&address, KEY).1.unwrap_err().contains("at most 1 Racks"));
}

#[test]
fn a_file_is_what_the_rack_sent_and_never_what_its_name_leads_to() {
    if !can_run_node() {
        return;
    }
    let (folder, node) = (tempfile::tempdir().unwrap(), Node::start(&["--listen", "0"]));
    let path = folder.path().join("response.wav");
    std::fs::write(&path, super::remote::response()).unwrap();
    let entry: Entry = serde_json::from_value(json!({ "type": "fir", "file": path })).unwrap();
    let (link, _) = call(&node.address, "");
    let files = Arc::new(|_: &str| Ok(b"no sound".to_vec()));
    link.offer(Recipe::new(vec![entry], None, files));
    assert!(eventually(|| link.status().problem).contains("cannot build entry 1"));
}

#[test]
fn a_missing_key_file_is_made_for_its_owner_alone_and_a_short_key_is_refused() {
    if !can_run_node() {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("node.key");
    let arguments = ["--listen", "0", "--key-file", path.to_str().unwrap()];
    let node = Node::start(&arguments);
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(call(&node.address, &std::fs::read_to_string(&path).unwrap()).1.is_ok());
    std::fs::write(&path, "1234\n").unwrap();
    assert!(complaint(&mut node_command(&arguments)).contains("too short"));
}

/// The library is looked for once in a process, so this runs again in one of its own.
#[test]
fn without_libjacknet_the_rack_plays_and_says_what_is_needed() {
    const VARIABLE: &str = "PERIPHON_JACKNET";
    const MISSING: &str = "no-such-library";
    if std::env::var(VARIABLE).as_deref() != Ok(MISSING) {
        let name = std::thread::current().name().unwrap().to_owned();
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        let done = again.args([&name, "--exact"]).env(VARIABLE, MISSING).output().unwrap();
        let said = String::from_utf8_lossy(&done.stdout);
        return assert!(said.contains("1 passed"), "{said}");
    }
    let nobody = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = nobody.local_addr().unwrap().to_string();
    let mut plugin = active(2, &json!({ "remote": { "enabled": true, "address": address } }));
    let input = noises(2, 2000);
    assert!(plugin.render(&input, &[])[1][3 * BLOCK..] == input[1][..2000 - 3 * BLOCK]);
    assert!(call(&address, "").1.unwrap_err().contains("install JACK 2"));
    assert!(complaint(&mut node_command(&["--listen", "0"])).contains("install JACK 2"));
    assert!(!std::fs::read_to_string("/proc/self/maps").unwrap().contains("libjacknet"));
}
