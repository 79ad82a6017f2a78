//! Installs the system packages of `system-packages.txt`, or says which to install.

use std::io::IsTerminal;
use std::process::Command;

use anyhow::{Context, Result, bail};

use crate::shell::{output, run};

struct Package {
    name: &'static str,
    reason: &'static str,
}

fn listed(purposes: &[&str]) -> Vec<Package> {
    let parse = |line: &'static str| {
        let (purpose, rest) = line.split_once(' ')?;
        let (name, reason) = rest.trim().split_once(' ')?;
        purposes.contains(&purpose).then(|| Package { name, reason: reason.trim() })
    };
    include_str!("../system-packages.txt").lines().filter_map(parse).collect()
}

fn describe(packages: &[Package]) -> String {
    packages.iter().map(|package| format!("\n  {}: {}", package.name, package.reason)).collect()
}

fn is_installed(package: &Package) -> bool {
    let status = output(Command::new("dpkg-query").args(["-W", "-f=${Status}", package.name]));
    status.is_some_and(|status| status.contains("ok installed"))
}

/// Sees to the packages that are listed for any of `purposes`.
pub(crate) fn ensure(purposes: &[&str]) -> Result<()> {
    let mut packages = listed(purposes);
    if output(Command::new("apt-get").arg("--version")).is_none() {
        let is_relevant = cfg!(target_os = "linux") || purposes != ["build"];
        if is_relevant && !packages.is_empty() {
            let list = describe(&packages);
            eprintln!(
                "If a step fails, install your system's form of these Debian packages:{list}"
            );
        }
        return Ok(());
    }
    packages.retain(|package| !is_installed(package));
    if packages.is_empty() {
        return Ok(());
    }
    let names: Vec<_> = packages.iter().map(|package| package.name).collect();
    let by_hand = format!("run `sudo apt-get install {}` and try again", names.join(" "));
    let is_root = output(Command::new("id").arg("-u")).is_some_and(|id| id.trim() == "0");
    let may_sudo = || {
        std::io::stdin().is_terminal()
            || output(Command::new("sudo").args(["-n", "true"])).is_some()
    };
    if !is_root && !may_sudo() {
        bail!("these system packages are missing:{}\n{by_hand}", describe(&packages));
    }
    eprintln!("Installing system packages with apt-get:{}", describe(&packages));
    let apt = || {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
        command
    };
    // One unreachable source fails the update, though the packages may well be had.
    if let Err(error) = run(apt().arg("update")) {
        eprintln!("{error:#}");
    }
    run(apt().args(["install", "-y", "--no-install-recommends"]).args(names)).context(by_hand)
}
