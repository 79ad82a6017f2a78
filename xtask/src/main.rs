//! Builds, tests and packages Periphon: `cargo xtask --help`.

mod bench;
mod bundle;
mod check;
mod demo;
mod files;
mod fuzz;
mod install;
mod notices;
mod package;
mod portable;
mod python;
mod shell;
mod soak;
mod system;

use anyhow::Result;
use clap::Parser;

/// Builds, tests and packages Periphon. Each command sets up what it needs.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the plugins and render the example scene for headphones and for 7.1.4
    Demo,
    /// Build the plugins into bundles/, and the command into target/release/
    Bundle,
    /// Build the plugins and copy them to your plugin folders
    Install,
    /// Make an archive with the plugins, the command, examples and licences
    Package,
    /// Time the engine beside its peers, and print Markdown tables
    Bench {
        /// The sections to run [default: all]
        sections: Vec<String>,
    },
    /// Run every test
    Test,
    /// Run the formatters, linters and type checkers
    Lint,
    /// Type-check for Windows and macOS, on Debian
    Portable,
    /// Feed the parsers with generated files
    Fuzz(fuzz::Arguments),
    /// Treat the plugins as a random host would for an hour, and watch memory and threads
    Soak(soak::Arguments),
}

fn main() -> Result<()> {
    let task = Task::parse();
    std::env::set_current_dir(shell::root())?;
    match task {
        Task::Demo => demo::run(),
        Task::Bundle => bundle::run(&[]),
        Task::Install => install::run(),
        Task::Package => package::run(),
        Task::Bench { sections } => bench::run(&sections),
        Task::Test => check::test(),
        Task::Lint => check::lint(),
        Task::Portable => portable::run(),
        Task::Fuzz(arguments) => fuzz::run(arguments),
        Task::Soak(arguments) => soak::run(arguments),
    }
}
