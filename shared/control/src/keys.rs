//! The places of the knobs that dialects turn by meaning rather than by name.

use periphon_dsp::units::{SILENCE_DB, gain_from_db};

/// Declares each place, and a test that holds it against the knob's key.
macro_rules! keys {
    ($($name:ident = $index:literal, $section:ident $(($first:literal))?, $key:literal;)+) => {
        $(pub(crate) const $name: usize = $index;)+

        #[test]
        fn the_places_are_those_of_the_knob_tables() {
            use periphon_engine::console::{Console, Section};
            let console = Console::new(2, 2);
            $(assert_eq!(console.knobs(Section::$section $(($first))?).describe()[$name].key, $key);)+
        }
    };
}

keys! {
    AZIMUTH = 0, Strip(0), "azimuth";
    GAIN = 3, Strip(0), "gain";
    SPREAD = 4, Strip(0), "spread";
    MUTE = 5, Strip(0), "mute";
    LFE_SEND = 7, Strip(0), "lfe_send";
    COORDINATES = 8, Strip(0), "coordinates";
    X = 9, Strip(0), "x";
    GROUP = 12, Strip(0), "group";
    ROUTE = 13, Strip(0), "route";
    SPEAKER = 14, Strip(0), "speaker";
    PLANE = 0, Wave(0), "plane";
    FOCUS_ANGLE = 2, Wave(0), "angle";
    DOPPLER = 0, Propagation(0), "doppler";
    STANCE_X = 0, Listener, "x";
    STANCE_YAW = 3, Listener, "yaw";
    LAW = 0, Distance, "law";
    REFERENCE = 1, Distance, "reference";
    FAR = 2, Distance, "far";
    ROLL_OFF = 3, Distance, "roll_off";
    MINIMUM_GAIN = 4, Distance, "minimum_gain";
    MAXIMUM_GAIN = 5, Distance, "maximum_gain";
}

/// The top of a level knob, as a factor.
pub(crate) const MOST_GAIN: f64 = 10.0;

/// The value of a level knob for a factor.
pub(crate) fn level_db(gain: f64) -> f64 {
    (20.0 * gain.log10()).max(SILENCE_DB)
}

/// The factor that a level knob stands for.
pub(crate) fn gain(level_db: f64) -> f64 {
    if level_db > SILENCE_DB { gain_from_db(level_db) } else { 0.0 }
}
