//! Two machines on one cable, as network namespaces without names, which vanish with the test.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::process::Command;

use periphon_tests::rack::Node;
use tempfile::TempDir;

pub(super) const KEY: &str = "not much of a secret";
pub(super) const NODE: &str = "10.78.0.2";

/// The calling thread, and all that it starts from now on, is on the host's machine.
pub(super) struct Network {
    host: File,
    far: File,
    folder: TempDir,
}

#[allow(unsafe_code, reason = "a foreign interface")]
fn move_to(namespace: Option<&File>) -> io::Result<File> {
    // SAFETY: both calls take only numbers, and affect only this thread.
    let outcome = unsafe {
        match namespace {
            Some(file) => libc::setns(file.as_raw_fd(), libc::CLONE_NEWNET),
            None => libc::unshare(libc::CLONE_NEWNET),
        }
    };
    if outcome == 0 {
        File::open("/proc/thread-self/ns/net")
    } else {
        Err(io::Error::last_os_error())
    }
}

/// Runs each line as a command, and returns what the last one printed.
fn run(lines: &str) -> io::Result<String> {
    lines.lines().try_fold(String::new(), |_, line| {
        let words: Vec<_> = line.split_whitespace().collect();
        let done = Command::new(words[0]).args(&words[1..]).output()?;
        match done.status.success() {
            true => Ok(String::from_utf8_lossy(&done.stdout).into()),
            false => {
                Err(io::Error::other(format!("{line}: {}", String::from_utf8_lossy(&done.stderr))))
            }
        }
    })
}

/// The test runner would swallow what `eprintln!` says in a test that passes.
fn say_skipped(why: &str) {
    let test = std::thread::current();
    _ = writeln!(io::stderr(), "{} is skipped: {why}", test.name().unwrap_or("a test"));
}

/// Whether a node can run here. If not, it says that the test is skipped.
pub(super) fn can_run_node() -> bool {
    periphon_remote::jacknet::check_slave().inspect_err(|why| say_skipped(why)).is_ok()
}

impl Network {
    /// Says that the test is skipped if there can be none.
    pub(super) fn new() -> Option<Self> {
        let skip = |why: &io::Error| {
            say_skipped(&format!("network namespaces cannot be made here: {why}"))
        };
        can_run_node().then(Self::make)?.inspect_err(skip).ok()
    }

    fn make() -> io::Result<Self> {
        let (far, host) = (move_to(None)?, move_to(None)?);
        let network = Self { host, far, folder: tempfile::tempdir()? };
        std::fs::write(network.folder.path().join("key"), KEY)?;
        let far = format!("/proc/{}/fd/{}", std::process::id(), network.far.as_raw_fd());
        run(&format!("ip link add eth0 type veth peer name eth0 netns {far}"))?;
        let up = |address| {
            run(&format!(
                "ip link set lo up
                ip address add {address}/24 dev eth0
                ip link set eth0 up
                nft add table ip loss
                nft add chain ip loss in {{ type filter hook input priority 0 ; }}"
            ))
        };
        up("10.78.0.1")?;
        network.far_away(|| up(NODE))?;
        Ok(network)
    }

    /// Does `work` on the node's machine.
    pub(super) fn far_away<T>(&self, work: impl FnOnce() -> T) -> T {
        move_to(Some(&self.far)).unwrap();
        let outcome = work();
        move_to(Some(&self.host)).unwrap();
        outcome
    }

    /// One that is open to Racks with the [`KEY`].
    pub(super) fn node(&self, more: &[&str]) -> Node {
        let key = self.folder.path().join("key");
        let open = ["--listen", "0.0.0.0", "--key-file", key.to_str().unwrap()];
        self.far_away(|| Node::start(&[&open, more].concat()))
    }

    /// Drops so many of the packets, each way, and tells nobody.
    pub(super) fn lose(&self, percent: u32) {
        let chance = if percent < 100 {
            format!("numgen random mod 100 lt {percent}")
        } else {
            String::new()
        };
        let rule = format!("\nnft add rule ip loss in iifname eth0 {chance} counter drop");
        let lines = format!("nft flush chain ip loss in{}", if percent > 0 { &rule } else { "" });
        run(&lines).and(self.far_away(|| run(&lines))).unwrap();
    }

    /// How many packets have been dropped on their way to the host, and to the node.
    pub(super) fn lost(&self) -> [u32; 2] {
        let count = || {
            let rules = run("nft list ruleset").unwrap();
            rules.split(' ').skip_while(|word| *word != "packets").nth(1).unwrap().parse().unwrap()
        };
        [count(), self.far_away(count)]
    }
}
