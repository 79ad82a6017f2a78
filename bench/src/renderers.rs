//! The whole engine with each renderer, and every object moving.

use std::hint::black_box;
use std::ops::Range;

use anyhow::{Error, Result, ensure};
use periphon_engine::processing::{Planner, StageSettings};
use periphon_engine::processor::{Files, NoFiles};
use periphon_engine::{
    Controls, Driver, Engine, EngineSize, Layout, Position, Renderer, Response, Rig, RigSettings,
};
use periphon_formats::Library;

use crate::peers::{self, openal, ssr};
use crate::timing::Timing;
use crate::{BLOCK, OBJECTS, RATE, heading, noise};

/// Where an object is: circling at 90 degrees a second, and bobbing up and down.
pub(crate) fn orbit(object: usize, seconds: f64, distance: f64) -> Position {
    let azimuth = 90.0 * seconds + 360.0 * object as f64 / OBJECTS as f64;
    let phase = (seconds / 6.0 + object as f64 * 0.37).fract();
    Position::polar(azimuth, 60.0 * (phase - 0.5).abs() - 15.0, distance)
}

struct Circling {
    distance: f64,
    noise: Vec<f32>,
    has_sounded: bool,
}

impl Driver for Circling {
    fn control(&mut self, time_samples: u64, controls: &mut Controls) {
        for (index, object) in controls.objects.iter_mut().enumerate() {
            object.position = orbit(index, time_samples as f64 / RATE, self.distance);
            object.response = Response::Exact;
        }
    }

    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]> {
        Some(&self.noise[object * BLOCK..][frames])
    }

    fn output(&mut self, _: usize, _: Range<usize>, samples: &[f32]) {
        self.has_sounded |= black_box(samples)[0] != 0.0;
    }
}

/// The objects are twice as far away as the speakers.
pub(crate) fn time(layout: Layout, renderer: Renderer, objects: usize) -> Result<Timing> {
    let distance = 2.0 * layout.speakers()[0].position.length();
    let mut settings = RigSettings::new(layout);
    settings.renderer = renderer;
    if settings.needs_hrtf() {
        settings.hrtf = Some(Library::in_folder("").hrtf(None, RATE).map_err(Error::msg)?);
    }
    let size = EngineSize::new(RATE, objects, settings.channels());
    let mut engine = Engine::new(size, Rig::new(&settings, size)?);
    let chains = Planner::new(size).plan(&[[]], &settings, &StageSettings::default(), &NoFiles)?;
    ensure!(engine.patch(chains).is_ok(), "a new engine refused its chains");
    let mut driver = Circling { distance, noise: noise(objects * BLOCK), has_sounded: false };
    let timing = Timing::of(|| engine.process(BLOCK, &mut driver));
    ensure!(driver.has_sounded, "the engine was silent");
    Ok(timing)
}

fn built_in(layout: &str, renderer: Renderer, objects: usize) -> Result<Timing> {
    time(Layout::built_in(layout)?, renderer, objects)
}

pub(crate) fn beside_peers() -> Result<()> {
    heading(&["Work", "Load", "Worst block", "Peer", "Its load", "Times as fast"]);
    let row = |work: &str, (layout, renderer), turns, peer| -> Result<()> {
        let cells = peers::cells(turns, || built_in(layout, renderer, OBJECTS), peer)?;
        println!("| {work} | {cells} |");
        Ok(())
    };
    let (binaural, moving, still) =
        (("headphones", Renderer::Binaural), "OpenAL Soft, moving", "SSR, still");
    row("Binaural", binaural, 9, (moving, &|| openal::load(true)))?;
    row("Binaural", binaural, 3, (still, &|| ssr::load("binaural")))?;
    row("Panning to 7.1", ("7.1", Renderer::Vbap), 9, (moving, &|| openal::load(false)))?;
    row("WFS, ring of 64", ("ring:64:1.5", Renderer::Wfs), 3, (still, &|| ssr::load("wfs")))?;
    let room = built_in("ring:208:4", Renderer::Wfs, OBJECTS)?;
    println!("| WFS, 208 speakers | {} | | | |", room.cells());
    Ok(())
}

pub(crate) fn scaling() -> Result<()> {
    heading(&[
        "Renderer",
        "16 objects, 16 speakers",
        "Ten times the objects",
        "Ten times the speakers",
    ]);
    for renderer in [Renderer::Vbap, Renderer::Dbap, Renderer::Ambisonic, Renderer::Wfs] {
        let mut least = [f64::MAX; 3];
        for _ in 0..5 {
            let sizes = [("ring:16:2", 16), ("ring:16:2", 160), ("ring:160:2", 16)];
            for (least, (layout, objects)) in least.iter_mut().zip(sizes) {
                *least = least.min(built_in(layout, renderer, objects)?.load());
            }
        }
        let [base, objects, speakers] = [least[0], least[1] / least[0], least[2] / least[0]];
        println!(
            "| `{}` | {:.2}% | × {objects:.1} | × {speakers:.1} |",
            renderer.name(),
            100.0 * base
        );
    }
    Ok(())
}
