//! Lengths of notes, for effects that follow the tempo.

macro_rules! divisions {
    ($($variant:ident $name:literal $beats:expr;)*) => {
        crate::choices! {
            /// A length of time in the song: `t` marks a triplet, and `d` a dotted note.
            pub enum Division {
                /// The time is set in its own unit.
                Off = "off",
                $(#[doc = $name] $variant = $name,)*
            }
        }

        impl Division {
            /// Its length in quarter notes, unless it is off.
            pub fn beats(self) -> Option<f64> {
                match self {
                    Self::Off => None,
                    $(Self::$variant => Some($beats),)*
                }
            }

            /// How often it passes in a second at `tempo`, unless it is off.
            #[inline]
            pub(crate) fn hertz(self, tempo: f64) -> Option<f64> {
                self.beats().map(|beats| tempo / 60.0 / beats)
            }
        }
    };
}

divisions! {
    SixtyFourth "1/64" 0.0625;
    ThirtySecond "1/32" 0.125;
    SixteenthTriplet "1/16t" 1.0 / 6.0;
    Sixteenth "1/16" 0.25;
    EighthTriplet "1/8t" 1.0 / 3.0;
    DottedSixteenth "1/16d" 0.375;
    Eighth "1/8" 0.5;
    QuarterTriplet "1/4t" 2.0 / 3.0;
    DottedEighth "1/8d" 0.75;
    Quarter "1/4" 1.0;
    HalfTriplet "1/2t" 4.0 / 3.0;
    DottedQuarter "1/4d" 1.5;
    Half "1/2" 2.0;
    DottedHalf "1/2d" 3.0;
    Whole "1/1" 4.0;
    Two "2/1" 8.0;
    Four "4/1" 16.0;
    Eight "8/1" 32.0;
}
