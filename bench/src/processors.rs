//! The synth, the convolver and the speakers' chains.

use std::path::Path;

use anyhow::{Result, ensure};
use periphon_engine::chain::{Chain, ChainPlayer, Entry};
use periphon_engine::processor::{Context, Event, EventKind, Format, Transport};
use periphon_engine::{Layout, Renderer};
use periphon_formats::Library;
use periphon_formats::chain::ChainFile;

use crate::files::write_wav;
use crate::peers::{self, zita};
use crate::timing::Timing;
use crate::{BLOCK, OBJECTS, RATE, heading, noise, renderers};

const RESPONSE_FRAMES: usize = 10 * RATE as usize;

fn entries(toml: &str) -> Result<Vec<Entry>> {
    let text = format!("chain = [{toml}]");
    Ok(ChainFile::decode(Path::new("bench.toml"), text.as_bytes())?.entries().to_vec())
}

/// A stereo chain, which gets `events` in its first block.
fn time(toml: &str, folder: &Path, input: &[f32], mut events: &[Event]) -> Result<Timing> {
    let chain = Chain::new(&entries(toml)?, &Format::new(RATE, 2, &Library::in_folder(folder)))?;
    let (mut player, mut audio) = (ChainPlayer::new(chain, RATE, 2), [[0.0; BLOCK]; 2]);
    let timing = Timing::of(|| {
        audio.iter_mut().for_each(|channel| channel.copy_from_slice(input));
        let context = Context::new(Transport::default(), std::mem::take(&mut events));
        player.process(&mut audio.each_mut().map(|channel| &mut channel[..]), &context);
    });
    ensure!(audio[0].iter().any(|&sample| sample != 0.0), "`{toml}` fell silent");
    Ok(timing)
}

pub(crate) fn run() -> Result<()> {
    heading(&["Work", "Load", "Worst block", "Peer", "Its load", "Times as fast"]);
    let folder = tempfile::tempdir()?;
    let note = |voice: u8| Event {
        frame: 0,
        kind: EventKind::Midi([0x90 + voice / 64, 30 + voice % 64, 90]),
    };
    let notes: Vec<Event> = (0..=255).map(note).collect();
    let synth =
        "{ type = 'synth', voices = 256, filter = { cutoff_hz = 900, envelope_octaves = 2 } }";
    let synth = time(synth, folder.path(), &[0.0; BLOCK], &notes)?;
    println!("| Synth, 256 voices with filter | {} | | | |", synth.cells());

    write_wav(&folder.path().join("hall.wav"), 2, RESPONSE_FRAMES)?;
    let ours =
        || time("{ type = 'convolver', file = 'hall.wav' }", folder.path(), &noise(BLOCK), &[]);
    let zita = || zita::load(&mut noise(RESPONSE_FRAMES));
    println!("| Convolver, stereo, 10 s | {} |", peers::cells(3, ours, ("zita-convolver", &zita))?);

    let bells = (1..=8).map(|index| format!("{{ type = 'peak', hz = {}, db = 1 }},", 100 * index));
    let chain = entries(&format!("{} {{ type = 'delay', ms = 2.01 }}", bells.collect::<String>()))?;
    let ring = Layout::built_in("ring:64:2")?;
    let mut speakers = ring.speakers().to_vec();
    speakers.iter_mut().for_each(|speaker| speaker.chain.clone_from(&chain));
    let chains = renderers::time(Layout::new("ring", speakers)?, Renderer::Vbap, OBJECTS)?;
    println!("| 64 speaker chains, with the panning that feeds them | {} | | | |", chains.cells());
    let alone = chains.load() - renderers::time(ring, Renderer::Vbap, OBJECTS)?.load();
    println!("| The same, less the panning | {:.2}% | | | | |", 100.0 * alone);
    Ok(())
}
