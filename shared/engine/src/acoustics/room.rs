//! The parametric room and its presets.

use periphon_dsp::ReverbSettings;
use periphon_dsp::units::gain_from_db;

use crate::knobs::{Scale, Value};

crate::knobs! {
    /// The parametric room, with the controls of I3DL2. The default is its generic room, off.
    #[derive(Copy)]
    pub struct Room {
        /// Puts every object into one reverberant room.
        enabled: bool = false, "On", Scale::Switch, "";
        /// The level of reflections and reverb together, against an object at 1 m.
        level_db: f64 = -10.0, "Level", Scale::Linear(-100.0, 0.0), "dB";
        /// How much of the treble the room loses before it begins to ring.
        treble_db: f64 = -1.0, "Treble", Scale::Linear(-60.0, 0.0), "dB";
        /// The time that low and middle frequencies take to fall by 60 dB.
        decay_seconds: f64 = 1.49, "Decay", Scale::Logarithmic(0.1, 20.0), "s";
        /// The decay time of the treble, as a multiple of the decay time.
        treble_ratio: f64 = 0.83, "Treble Ratio", Scale::Logarithmic(0.1, 2.0), "";
        /// The level of the early reflections. A shoebox replaces them by its own.
        reflections_db: f64 = -26.02, "Reflections", Scale::Linear(-100.0, 10.0), "dB";
        /// From the direct sound to the first reflection.
        reflections_delay_ms: f64 = 7.0, "Reflections Delay", Scale::Tapered(0.0, 300.0), "ms";
        /// The level of the late reverb.
        reverb_db: f64 = 2.0, "Reverb", Scale::Linear(-100.0, 20.0), "dB";
        /// From the first reflection to the late reverb.
        reverb_delay_ms: f64 = 11.0, "Reverb Delay", Scale::Tapered(0.0, 100.0), "ms";
        /// The density of echoes. Low values sound grainy.
        diffusion: f64 = 100.0, "Diffusion", Scale::Linear(0.0, 100.0), "%";
        /// The density of resonances. Low values sound hollow.
        density: f64 = 100.0, "Density", Scale::Linear(0.0, 100.0), "%";
        /// The frequency at which the two treble settings hold.
        treble_hz: f64 = 5000.0, "Treble Frequency", Scale::Logarithmic(200.0, 20_000.0), "Hz";
        /// How the room's level falls with an object's distance: 0 not at all, 1 like the direct sound.
        roll_off: f64 = 0.0, "Roll-Off", Scale::Linear(0.0, 2.0), "";
    }
}

impl Room {
    pub(crate) fn reverb(&self) -> ReverbSettings {
        let gain = |level_db: f64| if level_db > -100.0 { gain_from_db(level_db) } else { 0.0 };
        let mut it = ReverbSettings::default();
        it.treble_gain = gain(self.treble_db);
        it.decay_seconds = self.decay_seconds;
        it.treble_ratio = self.treble_ratio;
        it.reflections_gain = gain(self.level_db) * gain(self.reflections_db);
        it.reflections_delay_seconds = self.reflections_delay_ms / 1000.0;
        it.reverb_gain = gain(self.level_db) * gain(self.reverb_db);
        it.reverb_delay_seconds = self.reverb_delay_ms / 1000.0;
        it.diffusion = self.diffusion / 100.0;
        it.density = self.density / 100.0;
        it.treble_hertz = self.treble_hz;
        it
    }
}

macro_rules! presets {
    ($($variant:ident $name:literal $values:expr;)*) => {
        crate::choices! {
            /// The rooms of the I3DL2 guidelines.
            #[non_exhaustive]
            pub enum RoomPreset { $(#[doc = $name] $variant = $name,)* }
        }

        impl RoomPreset {
            /// Its settings, enabled.
            pub fn room(self) -> Room {
                let [
                    treble_db, decay_seconds, treble_ratio, reflections_db, reflections_delay_ms,
                    reverb_db, reverb_delay_ms, diffusion, density,
                ] = match self { $(Self::$variant => $values,)* };
                Room {
                    enabled: true, treble_db, decay_seconds, treble_ratio, reflections_db,
                    reflections_delay_ms, reverb_db, reverb_delay_ms, diffusion, density,
                    ..Room::default()
                }
            }
        }
    };
}

presets! {
    Generic "generic" [-1.0, 1.49, 0.83, -26.02, 7.0, 2.0, 11.0, 100.0, 100.0];
    PaddedCell "padded_cell" [-60.0, 0.17, 0.1, -12.04, 1.0, 2.07, 2.0, 100.0, 100.0];
    Room "room" [-4.54, 0.4, 0.83, -16.46, 2.0, 0.53, 3.0, 100.0, 100.0];
    Bathroom "bathroom" [-12.0, 1.49, 0.54, -3.7, 7.0, 10.3, 11.0, 100.0, 60.0];
    LivingRoom "living_room" [-60.0, 0.5, 0.1, -13.76, 3.0, -11.04, 4.0, 100.0, 100.0];
    StoneRoom "stone_room" [-3.0, 2.31, 0.64, -7.11, 12.0, 0.83, 17.0, 100.0, 100.0];
    Auditorium "auditorium" [-4.76, 4.32, 0.59, -7.89, 20.0, -2.89, 30.0, 100.0, 100.0];
    ConcertHall "concert_hall" [-5.0, 3.92, 0.7, -12.3, 20.0, -0.02, 29.0, 100.0, 100.0];
    Cave "cave" [0.0, 2.91, 1.3, -6.02, 15.0, -3.02, 22.0, 100.0, 100.0];
    Arena "arena" [-6.98, 7.24, 0.33, -11.66, 20.0, 0.16, 30.0, 100.0, 100.0];
    Hangar "hangar" [-10.0, 10.05, 0.23, -6.02, 20.0, 1.98, 30.0, 100.0, 100.0];
    CarpetedHallway "carpeted_hallway" [-40.0, 0.3, 0.1, -18.31, 2.0, -16.3, 30.0, 100.0, 100.0];
    Hallway "hallway" [-3.0, 1.49, 0.59, -12.19, 7.0, 4.41, 11.0, 100.0, 100.0];
    StoneCorridor "stone_corridor" [-2.37, 2.7, 0.79, -12.14, 13.0, 3.95, 20.0, 100.0, 100.0];
    Alley "alley" [-2.7, 1.49, 0.86, -12.04, 7.0, -0.04, 11.0, 100.0, 100.0];
    Forest "forest" [-33.0, 1.49, 0.54, -25.6, 162.0, -6.13, 88.0, 79.0, 100.0];
    City "city" [-8.0, 1.49, 0.67, -22.73, 7.0, -22.17, 11.0, 50.0, 100.0];
    Mountains "mountains" [-25.0, 1.49, 0.21, -27.8, 300.0, -20.14, 100.0, 27.0, 100.0];
    Quarry "quarry" [-10.0, 1.49, 0.83, -100.0, 61.0, 5.0, 25.0, 100.0, 100.0];
    Plain "plain" [-20.0, 1.49, 0.5, -24.66, 179.0, -25.14, 100.0, 21.0, 100.0];
    ParkingLot "parking_lot" [0.0, 1.65, 1.5, -13.63, 8.0, -11.53, 12.0, 100.0, 100.0];
    SewerPipe "sewer_pipe" [-10.0, 2.81, 0.14, 4.29, 14.0, 6.48, 21.0, 80.0, 60.0];
    Underwater "underwater" [-40.0, 1.49, 0.1, -4.49, 7.0, 17.0, 11.0, 100.0, 100.0];
    SmallRoom "small_room" [-6.0, 1.1, 0.83, -4.0, 5.0, 5.0, 10.0, 100.0, 100.0];
    MediumRoom "medium_room" [-6.0, 1.3, 0.83, -10.0, 10.0, -2.0, 20.0, 100.0, 100.0];
    LargeRoom "large_room" [-6.0, 1.5, 0.83, -16.0, 20.0, -10.0, 40.0, 100.0, 100.0];
    MediumHall "medium_hall" [-6.0, 1.8, 0.7, -13.0, 15.0, -8.0, 30.0, 100.0, 100.0];
    LargeHall "large_hall" [-6.0, 1.8, 0.7, -20.0, 30.0, -14.0, 60.0, 100.0, 100.0];
    Plate "plate" [-2.0, 1.3, 0.9, 0.0, 2.0, 0.0, 10.0, 100.0, 75.0];
}
