//! A whole plugin around one chain entry. This is all of such a plugin's crate:
//!
//! ```text
//! processor_plugin!("Delay", "delay", Product {
//!     presets: presets!("delay": "slapback", "ping-pong"),
//!     uses_layout: true,
//!     ..Product::new(|| Entry::Echo(Default::default()), ClapFeature::Delay, Vst3SubCategory::Delay)
//! });
//! ```
//!
//! The entry's knobs are the host parameters, and its data and files are the state. The `workshop`
//! builds chains off the audio thread, the `runner` plays them, and the `view` shows the entry's page.
//! The Rack, which has many entries, shares the [`Shell`] and the other parts that are public here.

mod bypass;
pub(crate) mod notes;
mod plugin;
pub mod presets;
mod runner;
mod shell;
mod spans;
mod taps;
#[cfg(test)]
mod tests;
mod view;
mod workshop;

pub use nice_plug::prelude::{ClapFeature, Vst3SubCategory};
pub use periphon_engine::chain::Entry;

pub use self::bypass::Bypass;
pub use self::plugin::{MOST_EVENTS, ProcessorPlugin, play_block};
pub use self::shell::{Feed, Shell};
pub use self::spans::each_span;

/// What tells one such plugin from another.
#[derive(Clone, Copy)]
pub struct Product {
    /// The entry as a new instance has it.
    pub entry: fn() -> Entry,
    /// From [`presets!`](crate::presets). A MIDI program is a place in this list, counted from 0.
    pub presets: &'static [(&'static str, &'static str)],
    /// Whether the processor looks at `Format::layout`, so that the user must be able to choose one.
    pub uses_layout: bool,
    /// Whether it takes notes in place of audio.
    pub is_instrument: bool,
    /// Of the window as it first opens, in points.
    pub size: [f32; 2],
    /// The smallest window that the page fits.
    pub least_size: [f32; 2],
    /// Where CLAP hosts list it.
    pub clap_feature: ClapFeature,
    /// Where VST3 hosts list it.
    pub vst3_category: Vst3SubCategory,
}

impl Product {
    /// An effect without presets or a layout.
    pub const fn new(
        entry: fn() -> Entry,
        clap_feature: ClapFeature,
        vst3_category: Vst3SubCategory,
    ) -> Self {
        Self {
            entry,
            presets: &[],
            uses_layout: false,
            is_instrument: false,
            size: [940.0, 580.0],
            least_size: [820.0, 460.0],
            clap_feature,
            vst3_category,
        }
    }
}

/// A [`Product`] as a type. [`processor_plugin!`](crate::processor_plugin) implements it.
pub trait Described: Send + Sync + 'static {
    /// As in `Delay`.
    const NAME: &'static str;
    /// As in `delay`.
    const ID: &'static str;
    /// The rest.
    const PRODUCT: Product;
    /// For a host's list of plugins.
    const DESCRIPTION: &'static str;
}

/// Embeds `assets/presets/<plugin>/<name>.toml` for each name: chain files of one entry.
#[macro_export]
macro_rules! presets {
    ($plugin:literal: $($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!(
            env!("CARGO_MANIFEST_DIR"), "/../../assets/presets/", $plugin, "/", $name, ".toml"
        )))),+]
    };
}

/// Declares and exports the stereo and the 16-channel class of a [`Product`], as CLAP and VST3.
/// The calling crate depends on `nice-plug` too.
#[macro_export]
macro_rules! processor_plugin {
    ($name:literal, $id:literal, $product:expr) => {
        struct This;

        impl $crate::processor::Described for This {
            const NAME: &'static str = $name;
            const ID: &'static str = $id;
            const PRODUCT: $crate::processor::Product = $product;
            const DESCRIPTION: &'static str = env!("CARGO_PKG_DESCRIPTION");
        }

        $crate::processor_plugin!(@class Stereo, $name, $id, 2);
        $crate::processor_plugin!(@class Wide16, concat!($name, " 16"), concat!($id, ".16"), 16);

        type Exported<C> = $crate::processor::ProcessorPlugin<This, C>;
        $crate::export_clap!(Exported<Stereo>, Exported<Wide16>);
        $crate::export_vst3!(Exported<Stereo>, Exported<Wide16>);
    };
    (@class $class:ident, $name:expr, $id:expr, $channels:literal) => {
        $crate::classes! {
            $class: $name, $id, $crate::class::ports(
                if <This as $crate::processor::Described>::PRODUCT.is_instrument { 0 } else { $channels },
                $channels,
            );
        }
    };
}
