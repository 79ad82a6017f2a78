//! What a device knows of the server or the node that it plays for.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::SyncSender;

use periphon_engine::Layout;

use crate::Report;
use crate::audio::Meters;

/// The names of the ports.
pub(crate) struct Names {
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
}

impl Names {
    /// `out_3_C` and `in_1_voice`, or `out_3` where the name says no more than the number.
    pub(crate) fn new(inputs: Vec<Option<&str>>, layout: &Layout, outputs: &[usize]) -> Self {
        let port = |kind: &str, index: usize, name: Option<&str>| {
            let plain =
                |it: char| if it.is_ascii_alphanumeric() || "+-".contains(it) { it } else { '_' };
            match name.filter(|name| !name.is_empty() && name.parse() != Ok(index + 1)) {
                Some(name) => {
                    format!(
                        "{kind}_{}_{:.32}",
                        index + 1,
                        name.chars().map(plain).collect::<String>()
                    )
                }
                None => format!("{kind}_{}", index + 1),
            }
        };
        let output = |&channel: &usize| {
            let speaker = layout.speakers().iter().find(|speaker| speaker.channel == channel + 1);
            port("out", channel, speaker.map(|speaker| speaker.name.as_str()))
        };
        Self {
            inputs: inputs.into_iter().enumerate().map(|(at, name)| port("in", at, name)).collect(),
            outputs: outputs.iter().map(output).collect(),
        }
    }
}

pub(crate) struct Board {
    pub(crate) sample_rate: u32,
    #[cfg_attr(not(feature = "live"), expect(dead_code, reason = "only devices have inputs"))]
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    pub(crate) meters: Arc<Meters>,
    /// Packets and connections from addresses that are not allowed.
    pub(crate) refused: AtomicU64,
    reports: SyncSender<Report>,
    is_running: AtomicBool,
    pub(super) is_playing: AtomicBool,
}

impl Board {
    pub(crate) fn new(sample_rate: u32, names: &Names, reports: SyncSender<Report>) -> Self {
        Self {
            sample_rate,
            inputs: names.inputs.len(),
            outputs: names.outputs.len(),
            meters: Meters::new(sample_rate).into(),
            refused: 0.into(),
            reports,
            is_running: true.into(),
            is_playing: true.into(),
        }
    }

    /// It is dropped if nobody has read the last many.
    pub(crate) fn report(&self, report: Report) {
        _ = self.reports.try_send(report);
    }

    /// The samples that have been rendered.
    pub(crate) fn time(&self) -> u64 {
        self.meters.time.load(Relaxed)
    }

    /// False while the device is away.
    pub(crate) fn is_playing(&self) -> bool {
        self.is_playing.load(Relaxed)
    }

    pub(crate) fn is_running(&self) -> bool {
        self.is_running.load(Relaxed)
    }

    pub(crate) fn stop(&self) {
        self.is_running.store(false, Relaxed);
    }
}
