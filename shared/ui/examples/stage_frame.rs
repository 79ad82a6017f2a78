//! Times the Spatializer's stage with 64 objects that move and sound, on 64 speakers.

use std::time::Instant;

use egui::{Context, Pos2, RawInput, Rect, vec2};
use periphon_engine::Figure;
use periphon_engine::console::{Console, Output, Project};
use periphon_engine::processor::{Format, NoFiles};
use periphon_ui::stage::{Desk, Spatializer};
use periphon_ui::{Surroundings, theme};

const FRAMES_PER_SECOND: f64 = 40.0;
/// Until the trails have their full length.
const WARM_UP_FRAMES: usize = 100;

fn main() {
    let (mut console, mut project) = (Console::new(64, 64), Project::default());
    console.output.layout =
        Output::LAYOUTS.iter().position(|&it| it == "ring:64:2").unwrap() as u32;
    for (index, object) in console.objects.iter_mut().enumerate() {
        (object.motion.shape, object.motion.seed) = (Figure::ALL[1 + index % 5], 1 + index as u32);
        project.edit_object(index, |data| data.name = format!("Voice {}", index + 1));
    }
    let (context, mut pages, peaks) = (Context::default(), Spatializer::default(), [0.2; 64]);
    theme::install(&context);
    let mut times_ms = [Vec::new(), Vec::new()];
    for frame in 0..WARM_UP_FRAMES + 1000 {
        let (seconds, start) = (frame as f64 / FRAMES_PER_SECOND, Instant::now());
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(1200.0, 780.0)));
        let mut output = context.run_ui(
            RawInput { screen_rect, time: Some(seconds), ..RawInput::default() },
            |ui| {
                let mut around = Surroundings::new(Format::new(48_000.0, 1, &NoFiles));
                around.transport = around.transport.after(seconds);
                let mut desk = Desk::new(&mut console, &mut project, around);
                (desk.object_peaks, desk.output_peaks) = (&peaks, &peaks);
                pages.show(ui, &mut desk);
            },
        );
        let laid_out = start.elapsed();
        std::hint::black_box(context.tessellate(std::mem::take(&mut output.shapes), 1.0));
        if frame >= WARM_UP_FRAMES {
            times_ms[0].push(1e3 * laid_out.as_secs_f64());
            times_ms[1].push(1e3 * (start.elapsed() - laid_out).as_secs_f64());
        }
        output.drop_without_applying_deltas();
    }
    for (name, mut times_ms) in
        ["layout (target: under 2 ms)", "tessellation"].into_iter().zip(times_ms)
    {
        times_ms.sort_by(f64::total_cmp);
        println!("{name}: median {:.2} ms a frame", times_ms[times_ms.len() / 2]);
    }
}
