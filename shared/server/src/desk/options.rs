//! The words that follow a sound's name: `"gain_db" -6 "xyz" 1 2 0 "loop"`.

use periphon_control::{Argument, Message};
use periphon_dsp::units::gain_from_db;
use periphon_engine::{DVec3, Position};

use crate::audio::{Action, Curve};
use crate::show::Shape;

/// A week.
pub(super) const SECONDS: (f64, f64) = (0.0, 604_800.0);
const METRES: (f64, f64) = (-100_000.0, 100_000.0);
const FACTORS: (f64, f64) = (-1000.0, 1000.0);

pub(super) const OF_PLAY: &[&str] = &[
    "gain_db", "xyz", "aed", "spread", "speaker", "gains", "curve", "delay", "offset", "duration",
    "loop", "fade_in", "fade_out", "chain", "channel", "width", "hz", "to_hz", "seed",
];
pub(super) const OF_SET: &[&str] =
    &["gain_db", "xyz", "aed", "spread", "speaker", "gains", "curve", "delay", "seconds"];

enum Place {
    Position(Position),
    Gains(Box<[f32]>),
}

/// Times are in frames.
#[derive(Default)]
pub(super) struct Options {
    pub(super) gain: Option<f64>,
    place: Option<Place>,
    spread_degrees: Option<f64>,
    pub(super) curve: Option<Curve>,
    /// How long a change takes.
    pub(super) frames: Option<u64>,
    pub(super) delay: u64,
    pub(super) offset: u64,
    pub(super) duration: Option<u64>,
    pub(super) looping: Option<bool>,
    pub(super) fade_in: u64,
    pub(super) fade_out: u64,
    pub(super) chain: Option<String>,
    pub(super) channel: Option<usize>,
    pub(super) width_degrees: Option<f64>,
    pub(super) hertz: [Option<f64>; 2],
    pub(super) seed: Option<u64>,
}

/// Walks along a message's arguments.
pub(super) struct Words<'a> {
    pub(super) message: &'a Message,
    pub(super) next: usize,
}

impl<'a> Words<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.next >= self.message.arguments.len()
    }

    fn has_number(&self) -> bool {
        !self.is_empty() && self.message.text(self.next).is_err()
    }

    pub(super) fn text(&mut self, what: &str) -> Result<&'a str, String> {
        self.next += 1;
        let missing = |_| format!("give {what} as argument {}, a string", self.next);
        self.message.text(self.next - 1).map_err(missing)
    }

    /// A string, or a whole number that stands for its digits.
    pub(super) fn name(&mut self, what: &str) -> Result<String, String> {
        if !self.has_number() {
            return self.text(what).map(str::to_owned);
        }
        self.whole(what, (-1e15, 1e15)).map(|number| number.to_string())
    }

    pub(super) fn number(&mut self, what: &str, (low, high): (f64, f64)) -> Result<f64, String> {
        self.next += 1;
        let number = self.message.number(self.next - 1).ok().filter(|it| (low..=high).contains(it));
        number.ok_or_else(|| format!("give {what} as argument {}, from {low} to {high}", self.next))
    }

    pub(super) fn whole(&mut self, what: &str, range: (f64, f64)) -> Result<i64, String> {
        let number = Some(self.number(what, range)?).filter(|number| number.fract() == 0.0);
        number.map(|it| it as i64).ok_or_else(|| format!("give {what} as a whole number"))
    }

    /// On, unless a 0 follows.
    pub(super) fn switch(&mut self, what: &str) -> Result<bool, String> {
        Ok(!self.has_number() || self.number(what, (0.0, 1.0))? != 0.0)
    }

    pub(super) fn curve(&mut self) -> Result<Curve, String> {
        match self.text("the curve")? {
            "linear" => Ok(Curve::Linear),
            "quadratic" => Ok(Curve::Quadratic),
            other => Err(format!("there is no curve `{other}`; give `linear` or `quadratic`")),
        }
    }

    pub(super) fn rest(&self) -> &'a [Argument] {
        self.message.arguments.get(self.next..).unwrap_or_default()
    }

    /// All that is left.
    pub(super) fn options(&mut self, known: &[&str], shape: &Shape) -> Result<Options, String> {
        let (mut it, nyquist) = (Options::default(), f64::from(shape.sample_rate) / 2.0);
        while !self.is_empty() {
            let key = self.text("the name of an option")?;
            if !known.contains(&key) {
                return Err(format!("there is no option `{key}` here; use {}", known.join(", ")));
            }
            let what = &format!("`{key}`");
            let mut frames = || self.number(what, SECONDS).map(|seconds| shape.frames(seconds));
            match key {
                "seconds" => it.frames = Some(frames()?),
                "delay" => it.delay = frames()?,
                "offset" => it.offset = frames()?,
                "duration" => it.duration = Some(frames()?),
                "fade_in" => it.fade_in = frames()?,
                "fade_out" => it.fade_out = frames()?,
                "gain_db" => it.gain = Some(gain_from_db(self.number(what, (-1000.0, 60.0))?)),
                "spread" => it.spread_degrees = Some(self.number(what, (0.0, 360.0))?),
                "width" => it.width_degrees = Some(self.number(what, (-360.0, 360.0))?),
                "curve" => it.curve = Some(self.curve()?),
                "loop" => it.looping = Some(self.switch(what)?),
                "chain" => it.chain = Some(self.text("the text of a chain file")?.into()),
                "channel" => it.channel = Some(self.whole(what, (1.0, 1024.0))? as usize - 1),
                "hz" => it.hertz[0] = Some(self.number(what, (0.01, nyquist))?),
                "to_hz" => it.hertz[1] = Some(self.number(what, (0.01, nyquist))?),
                "seed" => it.seed = Some(self.whole(what, (0.0, 1e15))? as u64),
                _ if it.place.is_some() => {
                    return Err("give only one of `xyz`, `aed`, `speaker` and `gains`".into());
                }
                _ => it.place = Some(self.place(key, shape.layout_channels)?),
            }
        }
        Ok(it)
    }

    fn place(&mut self, key: &str, channels: usize) -> Result<Place, String> {
        Ok(match key {
            "xyz" => Place::Position(Position::Cartesian(DVec3::new(
                self.number("x", METRES)?,
                self.number("y", METRES)?,
                self.number("z", METRES)?,
            ))),
            "aed" => Place::Position(Position::polar(
                self.number("the azimuth", (-1e6, 1e6))?,
                self.number("the elevation", (-90.0, 90.0))?,
                self.number("the distance", (0.0, METRES.1))?,
            )),
            "speaker" => {
                let chosen = self.whole("the speaker's channel", (1.0, channels as f64))? as usize;
                Place::Gains((1..=channels).map(|it| u8::from(it == chosen).into()).collect())
            }
            _ => {
                let gain = || self.has_number().then(|| Ok(self.number("a gain", FACTORS)? as f32));
                Place::Gains(std::iter::from_fn(gain).collect::<Result<_, String>>()?)
            }
        })
    }
}

impl Options {
    /// What takes a sound to the place and the spread, in `frames`.
    pub(super) fn moves(&mut self, frames: u64) -> impl Iterator<Item = Action> + use<> {
        let place = self.place.take().map(|place| match place {
            Place::Position(position) => Action::Move(position, frames, None),
            Place::Gains(gains) => Action::Matrix(Some(gains)),
        });
        place.into_iter().chain(self.spread_degrees.map(Action::Spread))
    }
}

/// `action` for a sound of `lanes` channels. One row of gains serves them all.
pub(super) fn fitted(action: &Action, lanes: usize, channels: usize) -> Result<Action, String> {
    match action {
        Action::Matrix(Some(row)) if row.len() == channels => {
            Ok(Action::Matrix(Some(row.repeat(lanes).into())))
        }
        Action::Matrix(Some(gains)) if gains.len() != lanes * channels => {
            let rows = format!(", or as many for each of the sound's {lanes} channels");
            let rows = if lanes > 1 { &rows } else { "" };
            Err(format!("there are {} gains; give {channels}, one a speaker{rows}", gains.len()))
        }
        other => Ok(other.clone()),
    }
}
