//! Renders spatial audio scenes for loudspeakers and headphones.

mod address;
mod adm;
mod calibrate;
mod channels;
mod coverage;
mod export;
mod init;
mod interrupt;
mod layout;
mod node;
mod numbers;
mod output;
mod overrides;
mod playback;
mod plot;
mod process;
mod render;
mod report;
mod serve;
mod song;
mod tail;
mod threads;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// Places sounds in space, on any set of loudspeakers or on headphones
#[derive(Debug, Parser)]
#[command(name = "periphon", version)]
enum Command {
    /// Write an example scene to start from
    Init(init::Arguments),
    /// Render a scene file or an ADM file to a WAV file
    Render(render::Arguments),
    /// Write a scene as an ADM file, for other renderers
    Export(export::Arguments),
    /// Play a scene live, and let other programs move it and start sounds by OSC
    Serve(Box<serve::Arguments>),
    /// Offer this machine to Rack plugins, to run their chains
    Node(node::Arguments),
    /// Run an audio or MIDI file through a chain of filters, effects and synths
    Process(process::Arguments),
    /// List, show and convert speaker layouts
    #[command(subcommand)]
    Layout(layout::Command),
    /// Measure the speakers with a microphone, and propose a chain for each
    #[command(subcommand)]
    Calibrate(calibrate::Command),
    /// Print a script that lets a shell complete these commands
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    let run = || match Command::parse() {
        Command::Init(arguments) => init::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "periphon", &mut script);
            report::print(&String::from_utf8_lossy(&script))
        }
        Command::Render(arguments) => render::run(arguments),
        Command::Export(arguments) => export::run(&arguments),
        Command::Serve(arguments) => serve::run(*arguments),
        Command::Node(arguments) => node::run(arguments),
        Command::Process(arguments) => process::run(&arguments),
        Command::Layout(command) => layout::run(command),
        Command::Calibrate(command) => calibrate::run(&command),
    };
    // A panic has printed its own message, and is a fault like any other to the caller.
    match std::panic::catch_unwind(run) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        Ok(Err(failure)) => failure.show(),
        Err(_) => {}
    }
    ExitCode::FAILURE
}
