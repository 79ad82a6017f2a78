//! Sends one node its audio.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use periphon_engine::TICK_SAMPLES;
use periphon_remote::jacknet::Master;
use periphon_remote::thread::make_real_time;

use crate::cluster::PRIORITY;
use crate::cluster::streams::{MOST_WAITING_TICKS, Stream, clock, distance};
use crate::cluster::wire::Lack;

/// Each fresh tick earns every stream one repeat, so that repeats cannot choke a link that is
/// already losing packets. So many can be saved up.
const MOST_REPEATS: usize = 32;

/// A sample, and the tick of every lane that begins there.
type Tick = Arc<(u64, Box<[f32]>)>;

pub(super) enum Load {
    Fresh(Tick),
    Again(Lack),
}

/// Returns when the node is lost.
pub(super) fn run(mut masters: Vec<(Stream, Master)>, loads: &Receiver<Load>) {
    make_real_time(PRIORITY);
    let (mut history, mut period) = (VecDeque::<Tick>::new(), Vec::new());
    let mut repeats = vec![MOST_REPEATS; masters.len()];
    let mut send = |(Stream { lanes, shape }, master): &mut (Stream, Master), tick: &Tick| {
        period.clear();
        period.extend(clock(tick.0));
        period.extend(&tick.1[lanes.start * TICK_SAMPLES..lanes.end * TICK_SAMPLES]);
        period.resize(shape.channels_out * TICK_SAMPLES, 0.0);
        // A link that is down may come back. The node's silence decides.
        _ = master.send(&period);
    };
    for load in loads {
        match load {
            Load::Fresh(tick) => {
                masters.iter_mut().for_each(|master| send(master, &tick));
                repeats.iter_mut().for_each(|count| *count = MOST_REPEATS.min(*count + 1));
                history.truncate(MOST_WAITING_TICKS);
                history.push_front(tick);
            }
            Load::Again(Lack { stream, sample }) => {
                if let Some(count @ 1..) = repeats.get_mut(usize::from(stream))
                    && let Some(tick) = history.iter().find(|it| distance(it.0, sample) == 0)
                {
                    *count -= 1;
                    send(&mut masters[usize::from(stream)], tick);
                }
            }
        }
    }
}
