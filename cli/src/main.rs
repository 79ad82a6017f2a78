//! Renders spatial audio scenes for loudspeakers and headphones.

mod calibrate;
mod channels;
mod coverage;
mod interrupt;
mod layout;
mod output;
mod playback;
mod plot;
mod process;
mod render;
mod report;
mod tail;

use std::process::ExitCode;

use clap::Parser;

/// Places sounds in space, on any set of loudspeakers or on headphones
#[derive(Debug, Parser)]
#[command(name = "periphon", version)]
enum Command {
    /// Render a scene file to a WAV file
    Render(render::Arguments),
    /// Run an audio file through a chain of filters and effects, or only decode it
    Process(process::Arguments),
    /// List, show and convert speaker layouts
    #[command(subcommand)]
    Layout(layout::Command),
    /// Measure the speakers with a microphone, and propose a chain for each
    #[command(subcommand)]
    Calibrate(calibrate::Command),
}

fn main() -> ExitCode {
    let run = || match Command::parse() {
        Command::Render(arguments) => render::run(arguments),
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
