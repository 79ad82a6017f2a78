//! The random host's main thread, for the life of a few instances of one class.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fastrand::Rng;

use super::Tally;
use super::blocks::Blocks;
use super::states::States;
use crate::hosted::{Hosted, Stream};
use crate::screen::Screen;
use crate::storm::{scramble, storm};

const SAMPLE_RATES: [f64; 12] = [
    8000.0, 11_025.0, 22_050.0, 32_000.0, 44_100.0, 47_952.05, 48_000.0, 88_200.0, 96_000.0,
    176_400.0, 192_000.0, 384_000.0,
];
const BLOCK_FRAMES: [u32; 8] = [1, 32, 127, 128, 441, 512, 2048, 8192];
const MOST_SEATS: usize = 3;

pub(super) struct Episode<'a, P> {
    pub(super) random: Rng,
    pub(super) class: &'a str,
    /// All of its bundle.
    pub(super) classes: &'a [String],
    pub(super) create: &'a dyn Fn(&str) -> P,
    pub(super) states: States,
    pub(super) screen: Option<&'a Screen>,
    /// Is told of each step before it is taken.
    pub(super) note: &'a dyn Fn(&str),
    pub(super) tally: &'a mut Tally,
}

/// An instance, and what the host remembers of it.
struct Seat<P> {
    plugin: P,
    /// The sample rate and the largest block, while it is active.
    setup: Option<(f64, u32)>,
    window: Option<u32>,
}

/// Lowers a flag when it is dropped, so that the audio thread also ends after a panic here.
struct Busy<'a>(&'a AtomicBool);

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Release);
    }
}

impl<P: Hosted> Episode<'_, P> {
    pub(super) fn run(mut self, steps: usize) {
        let mut seats = vec![self.seat(self.class)];
        self.states.keep(&seats[0].plugin.save_json());
        for _ in 0..steps {
            let place = self.random.usize(..seats.len());
            let seat = &mut seats[place];
            match self.random.u8(..20) {
                0 => self.activate(seat),
                1 => {
                    (self.note)("deactivate");
                    seat.plugin.deactivate();
                    seat.setup = None;
                }
                2 if seat.setup.is_some() => {
                    (self.note)("reset");
                    seat.plugin.on_audio_thread(Stream::reset);
                }
                3 => {
                    (self.note)("set every parameter");
                    seat.plugin.apply(&scramble(&mut self.random, seat.plugin.parameters()));
                }
                4 => {
                    (self.note)("set a few parameters");
                    seat.plugin.apply(&storm(&mut self.random, seat.plugin.parameters(), 8, 1));
                }
                5 => {
                    let leaving = self.random.bool() || seats.len() == MOST_SEATS;
                    leaving
                        .then(|| seats.remove(place))
                        .into_iter()
                        .for_each(|it| self.destroy(it));
                    seats.push(self.seat(self.class));
                }
                6..9 => self.main_thread_step(&mut seat.plugin, &mut seat.window),
                _ => self.play(seat),
            }
        }
        seats.into_iter().for_each(|seat| self.destroy(seat));
    }

    fn seat(&mut self, class: &str) -> Seat<P> {
        (self.note)(&format!("create {class}"));
        self.tally.instances += 1;
        Seat { plugin: (self.create)(class), setup: None, window: None }
    }

    fn destroy(&mut self, mut seat: Seat<P>) {
        (self.note)("destroy");
        if let Some((screen, window)) = self.screen.zip(seat.window) {
            seat.plugin.close_window(screen, window);
        }
    }

    fn activate(&mut self, seat: &mut Seat<P>) {
        let sample_rate = SAMPLE_RATES[self.random.usize(..SAMPLE_RATES.len())];
        let block_frames = BLOCK_FRAMES[self.random.usize(..BLOCK_FRAMES.len())];
        let is_offline = self.random.u8(..4) == 0;
        (self.note)(&format!("activate: {sample_rate} Hz, {block_frames}, offline {is_offline}"));
        seat.plugin.start(sample_rate, block_frames, is_offline);
        seat.setup = Some((sample_rate, block_frames));
    }

    /// Plays, and mostly does something else meanwhile.
    fn play(&mut self, seat: &mut Seat<P>) {
        let Some((sample_rate, block_frames)) = seat.setup else {
            self.activate(seat);
            return self.play(seat);
        };
        (self.note)("play, and meanwhile");
        let blocks = Blocks {
            random: self.random.fork(),
            parameters: seat.plugin.parameters().to_vec(),
            inputs: seat.plugin.ports().0.iter().sum(),
            sample_rate,
            most_frames: block_frames as usize,
        };
        let is_busy = AtomicBool::new(true);
        let played = seat.plugin.concurrently(
            |stream| blocks.play(stream, &is_busy),
            |plugin| {
                let _busy = Busy(&is_busy);
                for _ in 0..self.random.u8(..3) {
                    std::thread::sleep(Duration::from_micros(self.random.u64(..2000)));
                    self.main_thread_step(plugin, &mut seat.window);
                }
            },
        );
        self.tally.blocks += played;
        if self.random.bool() {
            (self.note)("serve the plugin's requests");
            seat.plugin.serve_requests();
        }
    }

    /// What a host may do whether or not the audio thread runs.
    fn main_thread_step(&mut self, plugin: &mut P, window: &mut Option<u32>) {
        match (self.random.u8(..16), self.screen) {
            (0..3, Some(screen)) => match window.take() {
                Some(window) => {
                    (self.note)("close the editor");
                    plugin.close_window(screen, window);
                }
                None => {
                    (self.note)("open the editor");
                    self.tally.openings += 1;
                    *window = Some(plugin.open_window(screen));
                }
            },
            (3, _) => self.crowd(),
            (4..6, _) => {
                (self.note)("save");
                self.states.keep(&plugin.save_json());
            }
            (6..8, _) => {
                (self.note)("read texts");
                // The first parameters have texts that tell of problems.
                let mut asked = storm(&mut self.random, plugin.parameters(), 20, 1);
                asked.extend(storm(&mut self.random, &plugin.parameters()[..2], 40, 1));
                for change in asked {
                    assert!(!plugin.text_of(change.parameter, change.value).is_empty());
                }
            }
            _ => {
                // Five in a row are more than a plugin can queue.
                for _ in 0..if self.random.u8(..12) == 0 { 5 } else { 1 } {
                    let (kind, json) = self.states.pick(&mut self.random);
                    (self.note)(&format!("load {kind}"));
                    plugin.load_json(&json);
                }
            }
        }
    }

    /// Instances of any class of the bundle come and go, as when another project is opened.
    fn crowd(&mut self) {
        let mut crowd = Vec::new();
        for _ in 0..self.random.u8(2..8) {
            let class = self.random.choice(self.classes).expect("a class");
            let mut seat = self.seat(class);
            if self.random.u8(..3) == 0 {
                self.activate(&mut seat);
            }
            crowd.push(seat);
        }
        self.random.shuffle(&mut crowd);
        crowd.into_iter().for_each(|seat| self.destroy(seat));
    }
}
