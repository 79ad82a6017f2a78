use periphon_dsp::Glide;

use super::*;
use crate::smoothed::glide_rate;

const HOME: Position = Position::polar(0.0, 0.0, 2.0);

fn motion(shape: Figure) -> Motion {
    Motion { shape, ..Motion::default() }
}

fn at(motion: &Motion, seconds: f64) -> DVec3 {
    motion.apply(HOME, &Transport::default().after(seconds)).point()
}

#[track_caller]
fn assert_near(found: DVec3, expected: [f64; 3]) {
    assert!(found.abs_diff_eq(expected.into(), 1e-9), "{found} is not {expected:?}");
}

#[test]
fn each_figure_is_where_geometry_says() {
    let half = 0.5f64.sqrt();
    let square = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.5], [0.0, 1.0, 0.0]];
    for (motion, seconds, expected) in [
        (motion(Figure::Off), 2.0, [0.0, 2.0, 0.0]),
        (motion(Figure::Orbit), 2.0, [-2.0, 0.0, 0.0]),
        (Motion { reverse: true, ..motion(Figure::Orbit) }, 2.0, [2.0, 0.0, 0.0]),
        (Motion { phase: 90.0, ..motion(Figure::Orbit) }, 2.0, [0.0, -2.0, 0.0]),
        (Motion { tilt: 90.0, ..motion(Figure::Orbit) }, 6.0, [0.0, 0.0, 2.0]),
        (Motion { size: 3.0, ..motion(Figure::Circle) }, 4.0, [0.0, -1.0, 0.0]),
        (motion(Figure::Line), 2.0, [-1.0, 2.0, 0.0]),
        (Motion { turn: 90.0, ..motion(Figure::Line) }, 2.0, [0.0, 1.0, 0.0]),
        (motion(Figure::Eight), 1.0, [-half, 2.5, 0.0]),
        (Motion { points: square, ..motion(Figure::Path) }, 12.0, [1.0, 3.0, 0.5]),
        (motion(Figure::Path), 1.0, [0.0, 2.0, 0.0]),
    ] {
        assert_near(at(&motion, seconds), expected);
    }
}

#[test]
fn sync_follows_beats_and_not_seconds() {
    let motion = Motion { sync: true, beats: 4.0, ..motion(Figure::Orbit) };
    let transport = Transport { beats: 5.0, seconds: 77.7, ..Transport::default() };
    assert_near(motion.apply(HOME, &transport).point(), [-2.0, 0.0, 0.0]);
}

#[test]
fn every_figure_is_smooth_across_cycles_and_before_the_song() {
    let points = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 1.0]];
    for &shape in Figure::ALL {
        let motion = Motion { points: points.clone(), ..motion(shape) };
        for step in -1000..2000 {
            let [a, b, c] = [0, 1, 2].map(|next| at(&motion, f64::from(step + next) * 0.01));
            let acceleration = (a - 2.0 * b + c).length() / 1e-4;
            assert!(acceleration < 2.0, "{shape:?} at step {step}: {acceleration} m/s²");
        }
    }
}

#[test]
fn a_walk_roams_within_its_size_and_depends_on_its_seed() {
    let walk = |seed| {
        let motion = Motion { seed, size: 3.0, ..motion(Figure::Walk) };
        (0..2000).map(move |second| at(&motion, second.into()) - HOME.point())
    };
    let farthest = walk(1).map(DVec3::length).fold(0.0, f64::max);
    assert!((2.4..=3.0).contains(&farthest), "{farthest}");
    assert!((walk(1).sum::<DVec3>() / 2000.0).length() < 0.2);
    let alike: f64 = walk(1).zip(walk(2)).map(|(a, b)| a.dot(b)).sum();
    assert!(alike.abs() < 0.1 * walk(1).map(DVec3::length_squared).sum::<f64>());
}

#[test]
fn a_group_scales_then_turns_then_moves_and_can_be_undone() {
    let turned = Group { turn: 90.0, scale: 2.0, ..Group::default() };
    assert_eq!(turned.place(HOME), Position::polar(90.0, 0.0, 4.0));
    assert_near(Group { z: 1.0, ..turned }.place(HOME).point(), [-4.0, 0.0, 1.0]);
    let group = Group { x: 1.0, tilt: 30.0, ..turned };
    assert_near(group.member_at(group.place(Position::Cartesian(DVec3::ONE)).point()), [1.0; 3]);
}

#[test]
fn looking_ahead_cancels_the_lag_of_the_glide() {
    for sample_rate in [8_000.0, 48_000.0, 192_000.0] {
        let (mut glide, rate) = (Glide::new(0.0), glide_rate(GLIDE_SECONDS, sample_rate));
        let mut seconds = 0.0;
        while seconds < 1.0 {
            seconds += TICK_SAMPLES as f64 / sample_rate;
            glide.step(seconds + Motion::glide_lag_seconds(sample_rate), rate);
        }
        assert!((glide.value() - seconds).abs() < 1e-9);
    }
}
