//! Pictures of what a renderer does with a layout: the pressure in the room, and how well each
//! direction is covered. Speakers are taken for ideal point sources in the open air.

use std::f64::consts::TAU;
use std::ops::Range;

use glam::DVec3;
use periphon_dsp::BiquadCoefficients;
use realfft::num_complex::Complex64;

use super::wfs::{Array, Wavefront};
use crate::{
    Controls, Driver, Engine, EngineSize, LayoutKind, ObjectControls, Position, Renderer, Rig,
    RigSettings, Role, Routing, Wave,
};

const SAMPLE_RATE: f64 = 48_000.0;
/// The pressure stops growing this near to a speaker, in metres.
const SPEAKER_RADIUS: f32 = 0.05;

/// How a sound from one direction is heard at the centre, by Gerzon's energy vector.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coverage {
    /// The angle between two speakers that would be as vague: 0 to 180.
    pub spread_degrees: f64,
    /// How far from the wanted direction it is heard.
    pub error_degrees: f64,
}

/// Computes those pictures from the renderer's own laws. It is not for the audio thread.
pub struct Preview {
    /// Each main speaker's channel and place.
    speakers: Vec<(usize, DVec3)>,
    /// Plays one sample of one object, to tell the gains.
    engine: Engine,
    wfs: Option<(Array, Wavefront, Option<[BiquadCoefficients; 2]>)>,
}

impl Preview {
    /// `None` unless the rig plays speakers by `vbap`, `dbap`, `ambisonic` or `wfs`. Its monitor
    /// and its acoustics are left out.
    pub fn new(settings: &RigSettings) -> Option<Self> {
        let layout = &settings.layout;
        let mut plain = RigSettings::new(layout.clone());
        (plain.decoding, plain.dbap) = (settings.decoding, settings.dbap);
        plain.renderer = match settings.renderer {
            _ if layout.kind() != LayoutKind::Speakers => return None,
            // For the objects that go straight to speakers.
            Renderer::Wfs => Renderer::Dbap,
            other => other,
        };
        let size = EngineSize { sample_rate: SAMPLE_RATE, objects: 1, channels: layout.channels() };
        let mains = layout.speakers().iter().filter(|speaker| speaker.role == Role::Main);
        Some(Self {
            speakers: mains.map(|speaker| (speaker.channel - 1, speaker.position)).collect(),
            engine: Engine::new(size, Rig::new(&plain, size).ok()?),
            wfs: (settings.renderer == Renderer::Wfs).then(|| {
                let array = Array::new(layout, &settings.wfs);
                let (front, prefilter) = (Wavefront::new(&array), array.prefilter(SAMPLE_RATE));
                (array, front, prefilter)
            }),
        })
    }

    /// For `wfs`, the frequency above which the wavefronts break up.
    pub fn aliasing_hz(&self) -> Option<f64> {
        self.wfs.as_ref().map(|(array, ..)| array.aliasing_hz())
    }

    /// The pressure of a sine that one object of `controls` plays, as real and imaginary parts: at
    /// a phase `p` it is `re * cos(p) - im * sin(p)`. A lone speaker gives 1 at 1 m.
    ///
    /// The picture has `columns` by `rows` pixels, row by row. It is level, at the height of its
    /// first corner, and its last pixel ends at the second corner. Those are among the speakers.
    pub fn pressure(
        &mut self,
        controls: &Controls,
        object: usize,
        hertz: f64,
        [first, last]: [DVec3; 2],
        [columns, rows]: [usize; 2],
    ) -> Vec<[f32; 2]> {
        let waves_per_metre = hertz / controls.acoustics.speed_of_sound;
        let feeds = self.feeds(controls, object, hertz, waves_per_metre);
        let centre = |index: usize, count: usize| (index as f64 + 0.5) / count as f64;
        let x = |column| first.lerp(last, centre(column, columns)).x as f32;
        let xs: Vec<f32> = (0..columns).map(x).collect();
        let mut picture = Vec::with_capacity(columns * rows);
        for row in 0..rows {
            let place = first.lerp(last, centre(row, rows)).with_z(first.z);
            let (mut reals, mut imaginaries) = (vec![0.0; columns], vec![0.0; columns]);
            for (&(_, speaker), feed) in self.speakers.iter().zip(&feeds) {
                if *feed == Complex64::ZERO {
                    continue;
                }
                let aside = (place - speaker).with_x(0.0).length_squared() as f32;
                let (size, turns) = (feed.norm() as f32, (feed.arg() / TAU) as f32);
                for ((real, imaginary), x) in reals.iter_mut().zip(&mut imaginaries).zip(&xs) {
                    let distance = ((x - speaker.x as f32).powi(2) + aside).sqrt();
                    let level = size / distance.max(SPEAKER_RADIUS);
                    let turns = turns - distance * waves_per_metre as f32;
                    *real += level * sine(turns + 0.25);
                    *imaginary += level * sine(turns);
                }
            }
            picture.extend(reals.into_iter().zip(imaginaries).map(<[f32; 2]>::from));
        }
        picture
    }

    /// For a sound from this direction, as far away as the furthest speaker. With `wfs` it is a
    /// plane wave, and the result holds above the aliasing frequency.
    pub fn coverage(&mut self, azimuth: f64, elevation: f64) -> Coverage {
        let distance = self.speakers.iter().map(|it| it.1.length()).fold(1.0, f64::max);
        let position = Position::polar(azimuth, elevation, distance);
        let mut controls = Controls::new(1);
        controls.objects[0].position = position;
        controls.objects[0].wave = Wave { plane: true, ..Wave::default() };
        let (mut vector, mut energy) = (DVec3::ZERO, 1e-30);
        for (feed, (_, place)) in self.feeds(&controls, 0, 1000.0, 0.0).iter().zip(&self.speakers) {
            // The panning laws take the speakers as aligned in level, and `wfs` does not.
            let loss = if self.wfs.is_some() { place.length_squared().max(0.01) } else { 1.0 };
            vector += place.normalize_or_zero() * feed.norm_sqr() / loss;
            energy += feed.norm_sqr() / loss;
        }
        let sharpness = (vector.length() / energy).min(1.0);
        let cosine = vector.normalize_or_zero().dot(position.point() / distance).clamp(-1.0, 1.0);
        Coverage {
            spread_degrees: 2.0 * sharpness.acos().to_degrees(),
            error_degrees: cosine.acos().to_degrees(),
        }
    }

    /// The gain and the phase of each main speaker.
    fn feeds(
        &mut self,
        controls: &Controls,
        index: usize,
        hertz: f64,
        waves_per_metre: f64,
    ) -> Vec<Complex64> {
        let Some(object) = controls.objects.get(index) else { return Vec::new() };
        let placed = self.wfs.as_mut().filter(|_| object.routing == Routing::Position);
        let Some((array, front, prefilter)) = placed else {
            let mut sample = OneSample { controls, index, gains: Vec::new() };
            self.engine.reset();
            self.engine.process(1, &mut sample);
            return self.speakers.iter().map(|it| f64::from(sample.gains[it.0]).into()).collect();
        };
        let listener = &controls.listener;
        let offset =
            listener.rotation().transpose() * (object.position.point() - listener.position);
        front.aim(array, offset, &object.wave, controls.seat.position);
        let level =
            object.gain * object.attenuation.gain(offset.length()) * offset.length().max(1.0);
        let sections = prefilter.iter().flatten().map(|it| it.response(hertz / SAMPLE_RATE));
        let shared = level * sections.product::<Complex64>();
        let phase = |path: f64| Complex64::cis(-TAU * waves_per_metre * (path + front.travel));
        front.drives().map(|(path, weight)| shared * weight * phase(path)).collect()
    }
}

/// Within 0.001, in a form that becomes vector code.
#[inline]
fn sine(turns: f32) -> f32 {
    // Adding this rounds away the fraction.
    const WHOLE: f32 = 12_582_912.0;
    let x = turns - ((turns + WHOLE) - WHOLE);
    let parabola = 8.0 * x * (1.0 - 2.0 * x.abs());
    parabola * (0.776 + 0.224 * parabola.abs())
}

struct OneSample<'a> {
    controls: &'a Controls,
    index: usize,
    gains: Vec<f32>,
}

impl Driver for OneSample<'_> {
    fn control(&mut self, _: u64, controls: &mut Controls) {
        let object = self.controls.objects[self.index];
        controls.objects[0] = ObjectControls { propagation: Default::default(), ..object };
        controls.vectors.set(0, self.controls.vectors.get(self.index));
        controls.listener = self.controls.listener;
    }

    fn input(&mut self, _: usize, _: Range<usize>) -> Option<&[f32]> {
        Some(&[1.0])
    }

    fn output(&mut self, _: usize, _: Range<usize>, samples: &[f32]) {
        self.gains.extend(samples);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Layout;

    fn preview(layout: &str, renderer: Renderer) -> Option<Preview> {
        let mut settings = RigSettings::new(Layout::built_in(layout).unwrap());
        settings.renderer = renderer;
        Preview::new(&settings)
    }

    /// How far the field around the origin is from a point source's, relative to that.
    fn misfit(layout: &str, renderer: Renderer, source: DVec3, hertz: f64, scale: f64) -> f64 {
        let mut controls = Controls::new(1);
        controls.objects[0].position = Position::Cartesian(source);
        let corners = [DVec3::new(-0.4, 0.2, 0.0), DVec3::new(0.4, -0.2, 0.0)];
        let mut preview = preview(layout, renderer).unwrap();
        let picture = preview.pressure(&controls, 0, hertz, corners, [8, 4]);
        let errors = picture.iter().enumerate().map(|(pixel, &[real, imaginary])| {
            let (column, row) = ((pixel % 8) as f64, (pixel / 8) as f64);
            let distance = source.distance(DVec3::new(0.1 * column - 0.35, 0.15 - 0.1 * row, 0.0));
            let expected = Complex64::cis(-TAU * hertz * distance / 343.0) * scale / distance;
            (Complex64::new(real.into(), imaginary.into()) / expected - 1.0).norm()
        });
        errors.fold(0.0, f64::max)
    }

    #[test]
    fn a_lone_speaker_is_a_point_source_and_an_array_makes_one_until_it_aliases() {
        assert!(misfit("5.1", Renderer::Vbap, DVec3::Y, 3000.0, 1.0) < 0.003);
        // Levels count from what one speaker gives at the centre, which is 0.5 here.
        let source = DVec3::new(1.0, 3.0, 0.0);
        let [low, high] =
            [400.0, 6000.0].map(|hertz| misfit("ring:128:2", Renderer::Wfs, source, hertz, 0.5));
        assert!(low < 0.3 && high > 0.6, "{low} {high}");
    }

    #[test]
    fn coverage_is_sharp_on_a_speaker_and_as_wide_as_the_pair_between_two() {
        let mut stereo = preview("stereo", Renderer::Vbap).unwrap();
        assert!(stereo.coverage(30.0, 0.0).spread_degrees < 0.1);
        let middle = stereo.coverage(0.0, 0.0);
        assert!((middle.spread_degrees - 60.0).abs() < 0.01 && middle.error_degrees < 0.01);
        assert!(stereo.coverage(90.0, 0.0).error_degrees > 59.0);
        assert!(
            preview("ring:32:2", Renderer::Wfs).unwrap().coverage(45.0, 0.0).error_degrees < 0.1
        );
        assert!(preview("5.1", Renderer::Binaural).is_none());
    }
}
