//! Plays 64 circling objects by wave field synthesis, to be timed from outside:
//! `time target/release/examples/wfs_speed ring:64:1.5 3 20` gives the layout, the objects'
//! distance in metres and the seconds of sound.

use std::error::Error;
use std::hint::black_box;
use std::ops::Range;

use periphon_engine::{
    Controls, Driver, Engine, EngineSize, Layout, Position, Renderer, Response, Rig, RigSettings,
};

const RATE: f64 = 48_000.0;

struct Circling {
    distance: f64,
    noise: Vec<f32>,
}

impl Driver for Circling {
    fn control(&mut self, time_samples: u64, controls: &mut Controls) {
        for (index, object) in controls.objects.iter_mut().enumerate() {
            let azimuth = 5.6 * index as f64 + 45.0 * time_samples as f64 / RATE;
            object.position = Position::polar(azimuth, 0.0, self.distance);
            object.response = Response::Exact;
        }
    }

    fn input(&mut self, _: usize, frames: Range<usize>) -> Option<&[f32]> {
        Some(&self.noise[frames])
    }

    fn output(&mut self, _: usize, _: Range<usize>, samples: &[f32]) {
        black_box(samples);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let [layout, distance, seconds] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("give a layout, a distance and a time".into());
    };
    let mut settings = RigSettings::new(Layout::built_in(layout)?);
    settings.renderer = Renderer::Wfs;
    let size = EngineSize { sample_rate: RATE, objects: 64, channels: settings.channels() };
    let mut engine = Engine::new(size, Rig::new(&settings, size)?);
    let noise = (0..128).map(|_| fastrand::f32() - 0.5).collect();
    let mut driver = Circling { distance: distance.parse()?, noise };
    for _ in 0..(seconds.parse::<f64>()? * RATE / 128.0) as usize {
        engine.process(128, &mut driver);
    }
    Ok(())
}
