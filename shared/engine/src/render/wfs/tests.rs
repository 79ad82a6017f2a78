use glam::DVec3;

use crate::render::testing::{assert_clean, engine, responses};
use crate::testing::{RATE, largest_difference, noise, play, sine, stray_energy_db};
use crate::{Controls, Crew, Engine, Position, Renderer, Response, Routing, WaveDelays};

fn wfs(layout: &str) -> Engine {
    engine(layout, 1, |settings| settings.renderer = Renderer::Wfs)
}

/// A sine of 2 kHz for `seconds`, along a path, from when the first speaker can have it.
fn travel(layout: &str, seconds: f64, delays: WaveDelays, path: Path) -> Vec<Vec<f32>> {
    let input = [sine(2000.0, (seconds * RATE) as usize + 4800)];
    let output = play(&mut wfs(layout), &input, 512, |time, controls| {
        let object = &mut controls.objects[0];
        (object.response, object.wave.delays) = (Response::Exact, delays);
        object.position = path(time as f64 / RATE - 0.1);
    });
    output.iter().map(|channel| channel[4800..].to_vec()).collect()
}

type Path = fn(f64) -> Position;

fn at(x: f64, y: f64) -> Position {
    Position::Cartesian(DVec3::new(x, y, 0.0))
}

#[test]
fn a_source_stays_pure_audible_and_bounded_wherever_it_goes() {
    let paths: [(&str, &str, Path); 7] = [
        ("around", "ring:32:1.5", |time| Position::polar(90.0 * time, 0.0, 3.0)),
        ("around inside", "ring:32:1.5", |time| Position::polar(90.0 * time, 0.0, 1.0)),
        ("over the speakers", "ring:32:1.5", |time| Position::polar(90.0 * time, 0.0, 1.5)),
        ("through a speaker and the centre", "ring:32:1.5", |time| at(0.0, 2.0 - 2.0 * time)),
        ("through a line", "line:16:0.2", |time| at(0.1, 2.5 - 2.0 * time)),
        ("along a line", "line:16:0.2", |time| at(3.0 * time, 2.0)),
        ("jumping", "ring:32:1.5", |time| at(if time < 0.7 { 3.0 } else { -2.0 }, 1.0)),
    ];
    let mut faults = Vec::new();
    for (name, layout, path) in paths {
        for &delays in WaveDelays::ALL {
            let output = travel(layout, 1.5, delays, path);
            let stray_db = stray_energy_db(&output, 2000.0);
            println!("{name}, {delays:?}: {stray_db:.1} dB");
            faults.extend((stray_db > -70.0).then(|| format!("{name}, {delays:?}: {stray_db} dB")));
            for start in (0..72_000).step_by(2400) {
                let samples = output.iter().flat_map(|channel| &channel[start..start + 2400]);
                let power = samples.map(|x| x * x).sum::<f32>() / 1200.0;
                if !(1e-4..4.0).contains(&power) {
                    faults.push(format!("{name}, {delays:?}: a power of {power} at {start}"));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn only_gliding_delays_shift_the_pitch() {
    for (delays, expected) in [(WaveDelays::Steady, 2000.0), (WaveDelays::Glide, 2020.0)] {
        let output = travel("ring:16:1", 1.0, delays, |time| at(0.0, 8.0 - 3.43 * time));
        let rises = output[0].windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
        assert!((rises as f64 - expected).abs() <= 1.0, "{delays:?}: {rises}");
    }
}

#[test]
fn blocks_do_not_matter_as_the_object_and_the_seat_move() {
    let mut engine = engine("ring:8:0.5", 2, |settings| {
        (settings.renderer, settings.wfs.reach) = (Renderer::Wfs, 2.0);
        settings.wfs.prefilter = false;
    });
    assert_clean(&mut engine, 2, |time, controls| {
        controls.objects[0].position = Position::polar(90.0 * time, 0.0, 2.0);
        controls.objects[1].wave.plane = true;
        controls.seat.position.x = 0.5 * time;
    });
}

#[test]
fn wanted_channels_are_the_same_to_the_bit_and_the_others_rest() {
    let [all, some] = [None, Some(vec![0, 2, 14])].map(|wanted| {
        let mut engine = engine("ring:16:2", 1, |settings| {
            (settings.renderer, settings.wanted_channels) = (Renderer::Wfs, wanted.clone());
        });
        play(&mut engine, &[noise(9000, 1)], 256, |time, controls| {
            controls.objects[0].position = at(0.1, 4.0 - time as f64 / 2000.0);
        })
    });
    for channel in [0, 2, 14] {
        assert!(all[channel] == some[channel] && all[channel].iter().any(|&x| x != 0.0));
    }
    assert!(some[1].iter().all(|&sample| sample == 0.0));
}

#[test]
fn a_crew_changes_no_bit() {
    let inputs: Vec<_> = (0..20).map(|seed| noise(3000 + 200 * seed, seed as u64)).collect();
    let [alone, helped] = [None, Crew::start(2, || {}).ok()].map(|crew| {
        let mut engine = engine("ring:50:2", inputs.len(), |settings| {
            (settings.renderer, settings.crew) = (Renderer::Wfs, crew.clone());
        });
        play(&mut engine, &inputs, 100, |time, controls| {
            for (index, object) in controls.objects.iter_mut().enumerate() {
                let distance = index as f64 / 4.0 + time as f64 / 9000.0;
                object.position = Position::polar(77.0 * index as f64, 0.0, distance);
            }
        })
    });
    assert!(alone == helped && alone.iter().all(|channel| channel.iter().any(|&x| x != 0.0)));
}

#[test]
fn an_lfe_send_and_a_routed_object_come_with_the_latency() {
    let (mut engine, input) = (wfs("5.1"), [noise(2000, 1)]);
    let latency = engine.latency_samples();
    for (routing, lfe_gain) in [(Routing::Position, 1.0), (Routing::Lfe(0), 0.0)] {
        engine.reset();
        let output = play(&mut engine, &input, 99, |_, controls| {
            (controls.objects[0].routing, controls.objects[0].lfe_gain) = (routing, lfe_gain);
        });
        let (late, early) = (&output[3][latency..], &input[0][..2000 - latency]);
        assert!(largest_difference(&[late.to_vec()], &[early.to_vec()]) < 1e-6);
    }
}

#[test]
fn absurd_settings_give_finite_sound() {
    for layout in ["mono", "stereo", "22.2", "line:2:0.01", "ring:1024:8"] {
        let mut engine = wfs(layout);
        for (position, speed) in
            [(at(0.0, 0.0), f64::NAN), (at(1e8, 0.0), 10.0), (at(0.0, -300.0), 5000.0)]
        {
            for plane in [false, true] {
                let set = |controls: &mut Controls| {
                    (controls.objects[0].position, controls.objects[0].wave.plane) =
                        (position, plane);
                    controls.acoustics.speed_of_sound = speed;
                };
                let output = if layout.len() > 6 {
                    engine.reset();
                    play(&mut engine, &[noise(512, 1)], 512, |_, controls| set(controls))
                } else {
                    responses(&mut engine, &[1.0], set)
                };
                assert!(output.iter().flatten().all(|x| x.abs() < 30.0), "{layout} {position:?}");
            }
        }
    }
}
