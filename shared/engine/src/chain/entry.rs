//! One line of a chain, and the processor that runs it.

use std::any::Any;

use periphon_dsp::Biquad;
use realfft::num_complex::Complex64;

use crate::bus::Block;
use crate::knobs::Knobs;
use crate::processor::{Context, Processor};

/// A [`Processor`] of any kind, with the settings that it was built with and those that it wants.
pub(super) trait Running: Any + Send {
    /// Takes over the knobs of `entry`. False if the two differ in anything else.
    fn adopt(&mut self, entry: &super::Entry) -> bool;
    fn set(&mut self, knob: usize, value: f64);
    /// Passes changed settings on to the processor. False if it cannot reach them.
    fn settle(&mut self) -> bool;
    fn process(&mut self, block: &mut Block<'_>, context: &Context<'_>);
    fn biquads(&mut self) -> Option<&mut [Biquad]>;
    fn reset(&mut self);
    /// False if `old` is of another kind.
    fn succeed(&mut self, old: &dyn Any) -> bool;
    fn latency_samples(&self) -> usize;
    fn tail_samples(&self) -> usize;
    fn onset_samples(&self) -> usize;
    fn response(&self, hertz: f64) -> Option<Complex64>;
}

pub(super) struct Instance<P: Processor> {
    processor: P,
    built: P::Settings,
    wanted: P::Settings,
    has_changed: bool,
    is_in_reach: bool,
    /// Finds this kind's settings in an entry.
    unwrap: fn(&super::Entry) -> Option<&P::Settings>,
}

impl<P: Processor<Settings: Send>> Instance<P> {
    pub(super) fn boxed(
        processor: P,
        settings: &P::Settings,
        unwrap: fn(&super::Entry) -> Option<&P::Settings>,
    ) -> Box<dyn Running> {
        let (built, wanted) = (settings.clone(), settings.clone());
        Box::new(Self { processor, built, wanted, has_changed: false, is_in_reach: true, unwrap })
    }
}

impl<P: Processor<Settings: Send>> Running for Instance<P> {
    fn adopt(&mut self, entry: &super::Entry) -> bool {
        let Some(settings) = (self.unwrap)(entry) else { return false };
        if !self.wanted.has_data_of(settings) {
            return false;
        }
        (0..settings.count()).for_each(|knob| self.set(knob, settings.get(knob)));
        true
    }

    fn set(&mut self, knob: usize, value: f64) {
        let old = self.wanted.get(knob);
        self.wanted.set(knob, value);
        self.has_changed |= self.wanted.get(knob) != old;
    }

    fn settle(&mut self) -> bool {
        if std::mem::take(&mut self.has_changed) {
            self.is_in_reach = self.processor.can_reach(&self.built, &self.wanted);
            if self.is_in_reach {
                self.processor.update(&self.wanted);
            }
        }
        self.is_in_reach
    }

    fn process(&mut self, block: &mut Block<'_>, context: &Context<'_>) {
        self.processor.process(block, context);
    }

    fn biquads(&mut self) -> Option<&mut [Biquad]> {
        self.processor.biquads()
    }

    fn reset(&mut self) {
        self.processor.reset();
    }

    fn succeed(&mut self, old: &dyn Any) -> bool {
        old.downcast_ref::<Self>().map(|old| self.processor.succeed(&old.processor)).is_some()
    }

    fn latency_samples(&self) -> usize {
        self.processor.latency_samples()
    }

    fn tail_samples(&self) -> usize {
        self.processor.tail_samples()
    }

    fn onset_samples(&self) -> usize {
        self.processor.onset_samples()
    }

    fn response(&self, hertz: f64) -> Option<Complex64> {
        self.processor.response(hertz)
    }
}

/// Declares [`Entry`](super::Entry) from lines of `Variant, "type", "Name", settings, processor;`.
macro_rules! kinds {
    ($($variant:ident, $type:literal, $name:literal, $settings:ty, $processor:ty;)+) => {
        /// One processor of a chain, with its settings. In a file, `type` says which.
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(tag = "type")]
        #[non_exhaustive]
        #[allow(clippy::large_enum_variant, reason = "entries are few, and seldom moved")]
        pub enum Entry {
            $(#[doc = concat!("`type = \"", $type, "\"`")]
            #[serde(rename = $type)]
            $variant($settings),)+
        }

        impl Entry {
            /// Every kind, with its default settings.
            pub fn all() -> Vec<Self> {
                vec![$(Self::$variant(Default::default())),+]
            }

            /// Its `type` in files.
            pub fn kind(&self) -> &'static str {
                match self { $(Self::$variant(_) => $type),+ }
            }

            /// What users see.
            pub fn name(&self) -> &'static str {
                match self { $(Self::$variant(_) => $name),+ }
            }

            /// Its settings, as knobs.
            pub fn knobs(&self) -> &dyn $crate::knobs::Knobs {
                match self { $(Self::$variant(settings) => settings),+ }
            }

            /// Its settings, as knobs to turn.
            pub fn knobs_mut(&mut self) -> &mut dyn $crate::knobs::Knobs {
                match self { $(Self::$variant(settings) => settings),+ }
            }

            /// The names of the files that it needs.
            pub fn files(&mut self) -> Vec<&mut String> {
                use $crate::processor::Processor;
                match self { $(Self::$variant(settings) => <$processor>::files(settings)),+ }
            }

            pub(super) fn build(
                &self,
                format: &$crate::processor::Format<'_>,
            ) -> Result<Box<dyn super::entry::Running>, $crate::processor::SettingError> {
                use $crate::processor::Processor;
                self.knobs().check()?;
                Ok(match self {
                    $(Self::$variant(settings) => super::entry::Instance::boxed(
                        <$processor>::new(settings, format)?,
                        settings,
                        |entry| match entry {
                            Self::$variant(settings) => Some(settings),
                            #[allow(unreachable_patterns)]
                            _ => None,
                        },
                    )),+
                })
            }
        }
    };
}
pub(super) use kinds;
