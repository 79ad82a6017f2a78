use std::f64::consts::TAU;
use std::sync::Arc;

use realfft::num_complex::Complex64;

use super::*;
use crate::filters::{Delay, Family, Fir, Gain, Highpass, Limiter, Peak};
use crate::processor::{Clip, Files, NoFiles, WaveFrames};
use crate::testing::*;
use crate::{Engine, Hrtf, Layout, Position, Rig, RigSettings, Role, Speaker};

/// Has a centred mono filter, and a pair under any other name.
struct Filters;

impl Files for Filters {
    fn response(&self, name: &str, _: f64) -> Result<Clip, String> {
        Ok(match name {
            "mono" => [vec![0.25, 0.0, 1.0, 0.0, 0.25]].into(),
            _ => [vec![0.5, 0.0], vec![0.0, -1.0]].into(),
        })
    }

    fn wavetable(&self, name: &str, samples: Option<usize>) -> Result<WaveFrames, String> {
        NoFiles.wavetable(name, samples)
    }

    fn hrtf(&self, name: Option<&str>, rate: f64) -> Result<Arc<Hrtf>, String> {
        NoFiles.hrtf(name, rate)
    }
}

/// A ring of main speakers, each a little further away, with an object on each; then subwoofers.
struct Room {
    engine: Engine,
    planner: Planner,
    speakers: Vec<Speaker>,
    objects: Vec<Vec<Entry>>,
    stage: StageSettings,
}

fn azimuth(index: usize) -> f64 {
    index as f64 * 35.0
}

impl Room {
    fn new(mains: usize, subs: usize) -> Self {
        let speaker = |index: usize| {
            let position = Position::polar(azimuth(index), 0.0, 2.0 + 0.3 * index as f64).point();
            let role = if index < mains { Role::Main } else { Role::Sub };
            Speaker { role, ..Speaker::new(index + 1, index.to_string(), position) }
        };
        let speakers: Vec<_> = (0..mains + subs).map(speaker).collect();
        let settings = RigSettings::new(Layout::new("room", speakers.clone()).unwrap());
        let size = EngineSize { sample_rate: RATE, objects: mains, channels: mains + subs };
        let engine = Engine::new(size, Rig::new(&settings, size).unwrap());
        let (planner, objects) = (Planner::new(size), vec![Vec::new(); mains]);
        Self { engine, planner, speakers, objects, stage: StageSettings::default() }
    }

    fn plan(&mut self) -> Result<Patch, PlanError> {
        let layout = Layout::new("room", self.speakers.clone()).unwrap();
        self.planner.plan(&self.objects, &RigSettings::new(layout), &self.stage, &Filters)
    }

    fn apply(&mut self) {
        self.engine.take_patch();
        let patch = self.plan().unwrap();
        assert!(self.engine.patch(patch).is_ok());
    }

    fn play(&mut self, input: &[f32], block: usize, seat: impl Fn(u64) -> DVec3) -> Vec<Vec<f32>> {
        let inputs = vec![input.to_vec(); self.objects.len()];
        play(&mut self.engine, &inputs, block, |time, controls| {
            controls.seat.position = seat(time);
            for (index, object) in controls.objects.iter_mut().enumerate() {
                object.position = Position::polar(azimuth(index), 0.0, 1.0);
            }
        })
    }
}

fn centre(_: u64) -> DVec3 {
    DVec3::ZERO
}

fn impulse(length: usize) -> Vec<f32> {
    (0..length).map(|n| f32::from(n == 0)).collect()
}

fn spectrum(samples: &[f32], hertz: f64) -> Complex64 {
    let turn = |n: usize| Complex64::cis(-TAU * hertz * n as f64 / RATE);
    samples.iter().enumerate().map(|(n, &x)| turn(n) * f64::from(x)).sum()
}

fn delay(ms: f64) -> Entry {
    Entry::Delay(Delay { ms, ..Delay::default() })
}

fn bell(hz: f64) -> Entry {
    Entry::Peak(Peak { hz, db: 6.0, ..Peak::default() })
}

#[test]
fn chains_side_by_side_sound_as_they_do_alone_through_sleep_and_any_blocks() {
    let steep = Highpass { hz: 900.0, family: Family::LinkwitzRiley, order: 8, bypass: false };
    let chain = |index: usize| {
        let mut entries: Vec<_> = (0..2 * index).map(|n| bell(500.0 + 700.0 * n as f64)).collect();
        entries.insert(index / 2, delay(index as f64));
        [entries, vec![Entry::Highpass(steep.clone()); index % 3]].concat()
    };
    let input = [noise(500, 1), vec![0.0; 50_003], noise(900, 2)].concat();
    let [output, cut] = [1024, 37].map(|block| {
        let mut room = Room::new(10, 0);
        room.speakers.iter_mut().enumerate().for_each(|(index, it)| it.chain = chain(index));
        room.objects[3] = vec![bell(300.0), delay(5.0)];
        room.apply();
        room.play(&input, block, centre)
    });
    assert!(output == cut);
    for (index, found) in output.into_iter().enumerate() {
        let before = if index == 3 { vec![bell(300.0), delay(5.0)] } else { Vec::new() };
        let mut alone = chain_player(&[before, chain(index)].concat(), 1);
        let expected = run_chain(&mut alone, std::slice::from_ref(&input), 512);
        assert!(largest_difference(&[found], &expected) < 2e-4, "channel {index}");
    }
}

#[test]
fn latency_is_evened_out_and_reported() {
    let mut room = Room::new(3, 0);
    room.objects[0] = vec![Entry::Limiter(Limiter { ceiling_db: 6.0, ..Limiter::default() })];
    room.speakers[1].chain =
        vec![Entry::Fir(Fir { file: "mono".into(), centred: true, ..Fir::default() })];
    room.apply();
    assert_eq!((room.engine.latency_samples(), room.engine.tail_samples()), (98, 100));
    let output = room.play(&impulse(200), 64, centre);
    assert!(output.iter().all(|channel| (channel[98] - 1.0).abs() < 1e-6));
    assert!((output[1][96] - 0.25).abs() < 1e-6 && output[2][96].abs() < 1e-6);
}

#[test]
fn an_edit_leaves_the_other_speakers_alone_and_does_not_click() {
    let input = sine(2000.0, 48_000);
    let run = |edits: [Vec<Entry>; 3]| {
        let mut room = Room::new(3, 0);
        room.speakers[0].chain = vec![delay(80.0), bell(100.0)];
        let mut output = vec![Vec::new(); 3];
        for (part, chain) in input.chunks(16_001).zip(edits) {
            room.speakers[1].chain = chain;
            room.apply();
            output.iter_mut().zip(room.play(part, 300, centre)).for_each(|(a, b)| a.extend(b));
        }
        assert!(room.engine.take_patch().is_some() && room.plan().unwrap().is_empty());
        output
    };
    let edited = run([vec![bell(1000.0)], vec![bell(2000.0)], vec![delay(50.2)]]);
    assert!(edited[0] == run(Default::default())[0]);
    assert!((edited[1][31_998] / input[31_998] - 1.995).abs() < 0.01);
    assert!(stray_energy_db(&edited[1..2], 2000.0) < -70.0);
}

#[test]
fn a_knob_is_turned_in_place_unless_it_is_out_of_reach() {
    let mut room = Room::new(3, 0);
    for (ms, is_turned) in [(5.0, false), (6.0, true), (500.0, false), (1.0, true)] {
        room.objects[2] = vec![delay(ms)];
        let patch = room.plan().unwrap();
        assert_eq!(matches!(patch.0.edits[..], [(Owner::Object(2), Edit::Turn(_))]), is_turned);
    }
    room.objects[2] = vec![delay(-1.0)];
    let message = room.plan().err().unwrap().to_string();
    assert!(message.starts_with("object 3, chain entry 1: `ms` is out of range"), "{message}");
}

#[test]
fn aligned_speakers_arrive_together_and_equally_loud_at_any_seat() {
    // The second seat is so far out that the reserve is spent.
    for (seat, level) in [(DVec3::new(0.4, 0.3, 0.2), Some(0.708 / 3.2)), (DVec3::X * 9.0, None)] {
        let mut room = Room::new(5, 0);
        room.stage.alignment = Alignment { delay: true, gain: true, headroom_db: 3.0 };
        room.apply();
        let output = room.play(&impulse(1200), 100, |_| seat);
        let distances: Vec<_> = room.speakers.iter().map(|it| it.position.distance(seat)).collect();
        let furthest = distances.iter().copied().fold(0.0, f64::max);
        let latency = room.engine.latency_samples() as f64 / RATE;
        for hertz in [100.0, 15_000.0] {
            for (samples, distance) in output.iter().zip(&distances) {
                let early = Complex64::cis(TAU * hertz * (latency + (furthest - distance) / 343.0));
                let heard = spectrum(samples, hertz) * early / distance;
                assert!((heard / level.unwrap_or(1.0 / furthest) - 1.0).norm() < 1e-3, "{heard}");
            }
        }
    }
}

#[test]
fn a_seat_that_jumps_does_not_click() {
    let [output, cut] = [512, 19].map(|block| {
        let mut room = Room::new(4, 1);
        room.stage.alignment = Alignment { delay: true, gain: true, headroom_db: 3.0 };
        room.stage.bass.enabled = true;
        room.apply();
        room.play(&sine(2000.0, 30_000), block, |time| DVec3::X * f64::from(time > 12_000))
    });
    assert!(output == cut);
    let steady: Vec<_> = output[..4].iter().map(|channel| channel[2000..].to_vec()).collect();
    assert!(stray_energy_db(&steady, 2000.0) < -70.0);
}

#[test]
fn the_crossover_sums_flat_for_any_order_and_number_of_subwoofers() {
    for (order, subs) in [(2, 1), (4, 3), (6, 2), (8, 1)] {
        let mut room = Room::new(9, subs);
        room.stage.bass = BassManagement { enabled: true, hz: 100.0, order, db: 0.0 };
        room.apply();
        let output = room.play(&impulse(8000), 256, centre);
        for hertz in [20.0, 70.0, 100.0, 140.0, 5000.0] {
            let sum: Complex64 = output.iter().map(|channel| spectrum(channel, hertz)).sum();
            assert!((sum.norm() / 9.0 - 1.0).abs() < 1e-3, "order {order} at {hertz} Hz");
            let high = 1.0 / (1.0 + (100.0 / hertz).powi(order as i32));
            assert!((spectrum(&output[8], hertz).norm() - high).abs() < 1e-3);
        }
    }
    let mut room = Room::new(3, 0);
    room.stage.bass.enabled = true;
    assert!(room.plan().err().unwrap().to_string().contains("has no subwoofer"));
}

#[test]
fn trims_and_the_master_gain_multiply_glide_and_show_in_the_peaks() {
    let mut engine = engine("stereo", 1, RATE);
    let output = play(&mut engine, &[sine(2000.0, 24_000)], 480, |time, controls| {
        controls.master_gain = if time == 12_800 { f64::NAN } else { 0.5 };
        controls.output_gains[..2].copy_from_slice(&[0.5, f64::from(time < 9000)]);
    });
    assert!(stray_energy_db(&output, 2000.0) < -70.0);
    assert_eq!((engine.object_peaks(), engine.output_peaks()[1]), (&[1.0][..], 0.0));
    assert!((engine.output_peaks()[0] - 0.25 * 0.5f32.sqrt()).abs() < 1e-6);
}

#[test]
fn headphones_get_their_filter_and_no_trims() {
    let (mut engine, size) =
        (engine("stereo", 1, RATE), EngineSize { sample_rate: RATE, objects: 1, channels: 2 });
    let stage = StageSettings { headphone_eq: Some("pair".into()), ..StageSettings::default() };
    let ears = RigSettings::new(Layout::built_in("headphones").unwrap());
    assert!(engine.patch(Planner::new(size).plan(&[[]], &ears, &stage, &Filters).unwrap()).is_ok());
    let output = play(&mut engine, &[vec![2f32.sqrt(), 0.0]], 2, |_, it| it.output_gains[0] = 0.0);
    assert!(largest_difference(&output, &[vec![0.5, 0.0], vec![0.0, -1.0]]) < 1e-6);
}

#[test]
fn a_chain_that_overflows_is_silent_and_recovers() {
    let mut room = Room::new(3, 0);
    let loud = vec![Entry::Gain(Gain { db: 60.0, bypass: false }); 14];
    room.objects[0] = [loud, vec![bell(500.0)]].concat();
    room.apply();
    assert!(room.play(&noise(256, 3), 128, centre)[0].iter().all(|x| x.abs() < 1e-5));
    room.objects[0][..14].fill(Entry::Gain(Gain::default()));
    room.apply();
    let peak =
        periphon_dsp::kernels::peak(&room.play(&sine(500.0, 24_000), 128, centre)[0][20_000..]);
    assert!((peak - 1.995).abs() < 0.01, "{peak}");
}
