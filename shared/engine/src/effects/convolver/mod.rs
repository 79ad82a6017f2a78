//! Reverb and correction by convolution, without latency.

mod source;

use periphon_dsp::{DelayLine, Interpolation, MatrixConvolver, kernels};

pub use self::source::Source;
use super::cuts::{CUT_SCALE, Cuts};
use super::mix::Mix;
use super::tap::Tap;
use crate::bus::Block;
use crate::knobs::{Scale, Value};
use crate::processor::{Context, Format, Processor, SettingError};
use crate::{RoomPreset, TICK_SAMPLES};

const LONGEST_PRE_DELAY_MS: f64 = 500.0;

macro_rules! spaces {
    ($($variant:ident $name:literal)*) => {
        crate::choices! {
            /// Where a convolver's response comes from.
            pub enum Space {
                /// The file.
                File = "file",
                $(#[doc = concat!("The room model's `", $name, "`.")] $variant = $name,)*
            }
        }

        impl Space {
            fn preset(self) -> Option<RoomPreset> {
                match self {
                    Self::File => None,
                    $(Self::$variant => Some(RoomPreset::$variant),)*
                }
            }
        }
    };
}

spaces! {
    Room "room" SmallRoom "small_room" MediumRoom "medium_room" LargeRoom "large_room"
    Bathroom "bathroom" StoneRoom "stone_room" StoneCorridor "stone_corridor" Plate "plate"
    MediumHall "medium_hall" LargeHall "large_hall" ConcertHall "concert_hall"
    Auditorium "auditorium" Cave "cave" Arena "arena" Hangar "hangar" Forest "forest"
}

crate::choices! {
    /// How the channels of a file are used.
    pub enum ResponseChannels {
        /// By their number: mono, stereo, true stereo for four on two, or else one each.
        Auto = "auto",
        /// The first one on every channel.
        Mono = "mono",
        /// One for each channel. Channels that get none are not convolved.
        Each = "each",
        /// Left to left, left to right, right to left and right to right, on each pair.
        TrueStereo = "true-stereo",
    }
}

crate::knobs! {
    /// Convolution with a file or a built-in room. With neither, it leaves the sound alone.
    pub struct Convolver {
        /// A built-in room, or the file.
        space: Space = Space::File, "Space", Space::SCALE, "";
        /// Makes a built-in room ring shorter or longer.
        decay: f64 = 100.0, "Decay", Scale::Logarithmic(25.0, 400.0), "%";
        /// How the file's channels are used. Auto goes by their number.
        channels: ResponseChannels = ResponseChannels::Auto, "Channels", ResponseChannels::SCALE, "";
        /// Scales the file so that noise keeps its level. Leave it off for correction.
        normalize: bool = false, "Normalize", Scale::Switch, "";
        /// Plays the response backwards.
        reverse: bool = false, "Reverse", Scale::Switch, "";
        /// Cuts away the beginning of the response.
        start: f64 = 0.0, "Start", Scale::Tapered(0.0, 100.0), "%";
        /// Cuts away the end of the response.
        end: f64 = 100.0, "End", Scale::Linear(0.0, 100.0), "%";
        /// The share of what is left that fades out.
        fade: f64 = 0.0, "Fade", Scale::Linear(0.0, 100.0), "%";
        /// Delays the convolved sound.
        pre_delay_ms: f64 = 0.0, "Pre-Delay", Scale::Tapered(0.0, LONGEST_PRE_DELAY_MS), "ms";
        /// Takes bass from the convolved sound. It is off at 20 Hz.
        low_cut_hz: f64 = 20.0, "Low Cut", CUT_SCALE, "Hz";
        /// Takes treble from the convolved sound. It is off at 20 kHz.
        high_cut_hz: f64 = 20_000.0, "High Cut", CUT_SCALE, "Hz";
        /// The level of the convolved sound.
        db: f64 = 0.0, "Level", Scale::Linear(-60.0, 24.0), "dB";
        /// From the input alone to the convolved sound alone.
        mix: f64 = 100.0, "Mix", Scale::Linear(0.0, 100.0), "%";
    }
    data {
        /// An impulse response of up to 30 s, at any sample rate.
        #[serde(skip_serializing_if = "Option::is_none")]
        file: Option<String> = None;
    }
}

pub(crate) struct ConvolverProcessor {
    convolver: MatrixConvolver,
    summed: Option<Vec<usize>>,
    /// One for each input of the convolver.
    lines: Vec<DelayLine>,
    tap: Tap,
    cuts: Cuts,
    mix: Mix,
    sample_rate: f64,
    pre_delay_samples: f64,
    response_samples: usize,
}

impl Processor for ConvolverProcessor {
    type Settings = Convolver;

    fn new(settings: &Convolver, format: &Format<'_>) -> Result<Self, SettingError> {
        let Format { sample_rate, channels, .. } = *format;
        let source = settings.source(format)?;
        let responses = settings.shape(&source);
        let responses: Vec<&[f32]> = responses.iter().map(Vec::as_slice).collect();
        let longest = (LONGEST_PRE_DELAY_MS / 1000.0 * sample_rate).ceil() as usize;
        let line = DelayLine::new(longest, TICK_SAMPLES, Interpolation::Standard);
        let mut convolver = Self {
            convolver: MatrixConvolver::new(channels, &responses, &source.paths),
            lines: vec![line; if source.summed.is_some() { 1 } else { channels }],
            summed: source.summed,
            tap: Tap::new(sample_rate),
            cuts: Cuts::new(sample_rate, channels),
            mix: Mix::new(sample_rate),
            sample_rate,
            pre_delay_samples: 0.0,
            response_samples: responses[0].len(),
        };
        convolver.update(settings);
        convolver.reset();
        Ok(convolver)
    }

    fn can_reach(&self, built: &Convolver, wanted: &Convolver) -> bool {
        if built.file.is_none() && [built.space, wanted.space] == [Space::File; 2] {
            return true;
        }
        let shape = |it: &Convolver| (it.space, it.reverse, it.start, it.end, it.fade);
        shape(built) == shape(wanted)
            && match built.space {
                Space::File => {
                    (built.channels, built.normalize) == (wanted.channels, wanted.normalize)
                }
                _ => built.decay == wanted.decay,
            }
    }

    fn update(&mut self, settings: &Convolver) {
        self.pre_delay_samples = (settings.pre_delay_ms / 1000.0 * self.sample_rate).round();
        self.cuts.aim(settings.low_cut_hz, settings.high_cut_hz);
        self.mix.aim(settings.mix, settings.db);
    }

    fn process(&mut self, block: &mut Block<'_>, _: &Context<'_>) {
        let span = block.span;
        if span.start == 0 {
            self.tap.step(self.pre_delay_samples, false);
        }
        self.cuts.begin(span);
        let mix = self.mix.ramps(span);
        let wet = &mut [0.0; TICK_SAMPLES][span.range()];
        for (channel, line) in self.lines.iter_mut().enumerate() {
            wet.fill(0.0);
            for &source in self.summed.as_deref().unwrap_or(&[channel]) {
                kernels::mix(wet, block.channel(source), 1.0);
            }
            line.write(wet);
            self.tap.read(line, span.start, 0, wet);
            self.convolver.write(channel, wet);
        }
        for (channel, samples) in block.iter_mut().enumerate() {
            self.convolver.read(channel, wet);
            self.cuts.process(channel, span.start, wet);
            Mix::apply(mix, 0, samples, wet);
        }
        self.convolver.advance(wet.len());
    }

    fn reset(&mut self) {
        self.convolver.reset();
        self.lines.iter_mut().for_each(DelayLine::reset);
        self.tap.land(self.pre_delay_samples);
        self.cuts.reset();
        self.mix.land();
    }

    fn tail_samples(&self) -> usize {
        let pre_delay = self.pre_delay_samples.max(self.tap.range()[1]);
        self.response_samples.saturating_sub(1) + pre_delay as usize + self.cuts.tail_samples()
    }

    fn onset_samples(&self) -> usize {
        self.pre_delay_samples as usize
    }

    fn files(settings: &mut Convolver) -> Vec<&mut String> {
        settings.file.iter_mut().collect()
    }
}
