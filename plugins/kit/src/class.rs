//! The classes of a bundle. Few hosts negotiate a channel count, so each class has a fixed one.
//!
//! A plugin is one type, generic over [`Class`]. [`classes!`](crate::classes) declares the classes,
//! and [`plugin_identity!`](crate::plugin_identity), [`clap_identity!`](crate::clap_identity) and
//! [`vst3_id`] fill in the framework's constants from them.

use nice_plug::prelude::{AudioIOLayout, NonZeroU32, PortNames, new_nonzero_u32};

/// The vendor that hosts list the plugins under.
pub const VENDOR: &str = "Periphon";
/// The suite's version.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// One entry in a host's plugin list.
pub trait Class: Send + 'static {
    /// The name that the host shows.
    const NAME: &'static str;
    /// The CLAP ID, from which the VST3 ID follows. Projects store it, so it never changes.
    const ID: &'static str;
    /// The audio ports.
    const PORTS: AudioIOLayout;
    /// Input channels, over all ports.
    const INPUTS: usize = channels(Self::PORTS.main_input_channels, Self::PORTS.aux_input_ports);
    /// Output channels, over all ports.
    const OUTPUTS: usize = channels(Self::PORTS.main_output_channels, Self::PORTS.aux_output_ports);
}

const fn channels(main: Option<NonZeroU32>, mut others: &[NonZeroU32]) -> usize {
    let mut count = match main {
        Some(main) => main.get(),
        None => 0,
    };
    while let [port, rest @ ..] = others {
        count += port.get();
        others = rest;
    }
    count as usize
}

/// One input port, or none if `inputs` is 0, and one output port that is at least as wide.
pub const fn ports(inputs: u32, outputs: u32) -> AudioIOLayout {
    assert!(inputs <= outputs, "the framework drops inputs past the last output");
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        ..AudioIOLayout::const_default()
    }
}

/// 64 channels each way for VST3, where the framework cannot describe one bus of that width.
pub const TWO_BUSES_OF_32: AudioIOLayout = AudioIOLayout {
    aux_input_ports: &[new_nonzero_u32(32)],
    aux_output_ports: &[new_nonzero_u32(32)],
    names: PortNames {
        aux_inputs: &["Input 33-64"],
        aux_outputs: &["Output 33-64"],
        ..PortNames::const_default()
    },
    ..ports(32, 32)
};

/// Stereo in and 16 channels out as eight stereo ports, for hosts whose tracks are all stereo.
pub const EIGHT_STEREO_OUTPUTS: AudioIOLayout = AudioIOLayout {
    aux_output_ports: &[new_nonzero_u32(2); 7],
    names: PortNames {
        aux_outputs: &[
            "Output 3-4",
            "Output 5-6",
            "Output 7-8",
            "Output 9-10",
            "Output 11-12",
            "Output 13-14",
            "Output 15-16",
        ],
        ..PortNames::const_default()
    },
    ..ports(2, 2)
};

/// The VST3 class ID that belongs to a CLAP ID: its 128-bit FNV-1a hash.
pub const fn vst3_id(clap_id: &str) -> [u8; 16] {
    const OFFSET_BASIS: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
    const PRIME: u128 = (1 << 88) + 0x13b;
    let mut hash = OFFSET_BASIS;
    let mut bytes = clap_id.as_bytes();
    while let [byte, rest @ ..] = bytes {
        hash = (hash ^ *byte as u128).wrapping_mul(PRIME);
        bytes = rest;
    }
    hash.to_be_bytes()
}

/// Declares a [`Class`] type for each line of the form `Type: "Name", "id", ports;`.
/// The name gets the prefix `Periphon ` and the ID the prefix `org.periphon.`.
#[macro_export]
macro_rules! classes {
    ($($class:ident: $name:expr, $id:expr, $ports:expr;)+) => {$(
        struct $class;

        impl $crate::class::Class for $class {
            const NAME: &'static str = concat!("Periphon ", $name);
            const ID: &'static str = concat!("org.periphon.", $id);
            const PORTS: ::nice_plug::prelude::AudioIOLayout = $ports;
        }
    )+};
}

/// Inside `impl Plugin`: the name, vendor, version and ports of a [`Class`].
#[macro_export]
macro_rules! plugin_identity {
    ($class:ty) => {
        const NAME: &'static str = <$class as $crate::class::Class>::NAME;
        const VENDOR: &'static str = $crate::class::VENDOR;
        const URL: &'static str = "";
        const EMAIL: &'static str = "";
        const VERSION: &'static str = $crate::class::VERSION;
        const AUDIO_IO_LAYOUTS: &'static [::nice_plug::prelude::AudioIOLayout] =
            &[<$class as $crate::class::Class>::PORTS];
    };
}

/// Inside `impl ClapPlugin`: the ID of a [`Class`], and a description or the calling crate's.
#[macro_export]
macro_rules! clap_identity {
    ($class:ty) => {
        $crate::clap_identity!($class, env!("CARGO_PKG_DESCRIPTION"));
    };
    ($class:ty, $description:expr) => {
        const CLAP_ID: &'static str = <$class as $crate::class::Class>::ID;
        const CLAP_DESCRIPTION: Option<&'static str> = Some($description);
        const CLAP_MANUAL_URL: Option<&'static str> = None;
        const CLAP_SUPPORT_URL: Option<&'static str> = None;
    };
}
