//! What surfaces are made of.

use periphon_dsp::tone::Octaves;
use serde::{Deserialize, Serialize};

/// The share of the energy that a surface does not reflect, in the octaves from 125 Hz to 4 kHz.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Absorption(pub [f64; 6]);

impl Absorption {
    /// The share that is reflected. The outer octaves repeat their neighbours.
    pub(super) fn reflected(&self) -> Octaves {
        [0, 0, 1, 2, 3, 4, 5, 5, 5].map(|octave| (1.0 - self.0[octave].abs().min(1.0)) as f32)
    }
}

macro_rules! materials {
    ($($(#[$help:meta])* $variant:ident $name:literal $absorption:expr, $mass:expr;)*) => {
        crate::choices! {
            /// A surface, with figures that are typical of its kind.
            pub enum Material { $($(#[$help])* $variant = $name,)* }
        }

        impl Material {
            /// What it does not reflect.
            pub fn absorption(self) -> Absorption {
                Absorption(match self { $(Self::$variant => $absorption,)* })
            }

            /// The mass of a wall of it, in kg/m².
            pub(super) fn surface_mass(self) -> f64 {
                match self { $(Self::$variant => $mass,)* }
            }
        }
    };
}

materials! {
    /// Smooth concrete.
    Concrete "concrete" [0.01, 0.01, 0.02, 0.02, 0.02, 0.03], 350.0;
    /// Bare brick.
    Brick "brick" [0.03, 0.03, 0.03, 0.04, 0.05, 0.07], 200.0;
    /// Glazed tiles or marble.
    Tile "tile" [0.01, 0.01, 0.01, 0.01, 0.02, 0.02], 100.0;
    /// Plaster on laths.
    Plaster "plaster" [0.14, 0.10, 0.06, 0.05, 0.04, 0.03], 50.0;
    /// Plasterboard on studs.
    Drywall "drywall" [0.29, 0.10, 0.05, 0.04, 0.07, 0.09], 20.0;
    /// Window glass.
    Glass "glass" [0.35, 0.25, 0.18, 0.12, 0.07, 0.04], 10.0;
    /// Wooden boards.
    Wood "wood" [0.15, 0.11, 0.10, 0.07, 0.06, 0.07], 12.0;
    /// Thin plywood panels.
    Plywood "plywood" [0.28, 0.22, 0.17, 0.09, 0.10, 0.11], 5.0;
    /// Heavy carpet.
    Carpet "carpet" [0.02, 0.06, 0.14, 0.37, 0.60, 0.65], 2.5;
    /// A heavy curtain in folds.
    Curtain "curtain" [0.14, 0.35, 0.55, 0.72, 0.70, 0.65], 0.6;
    /// Acoustic ceiling tiles.
    AcousticTile "acoustic_tile" [0.50, 0.60, 0.65, 0.75, 0.80, 0.75], 4.0;
    /// People in upholstered seats.
    Audience "audience" [0.60, 0.74, 0.88, 0.96, 0.93, 0.85], 1.0;
    /// A lawn.
    Grass "grass" [0.11, 0.26, 0.60, 0.69, 0.92, 0.95], 100.0;
    /// Nothing: all sound passes.
    Open "open" [1.0; 6], 0.0;
}
