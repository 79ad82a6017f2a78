//! What the heading of a spreadsheet's column means.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Channel,
    Name,
    Role,
    Imaginary,
    Azimuth,
    Elevation,
    Distance,
    /// Along the axis of this index.
    Position(usize),
    Normal(usize),
    GainDb,
    GainFactor,
    /// A gain without a unit, which may be either.
    Gain,
    Inverted,
    Delay,
    Highpass,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Column {
    pub(super) field: Field,
    /// Takes its numbers to our unit. `None` if its unit is not known.
    pub(super) scale: Option<f64>,
}

const NAMES: &[(Field, &[&str])] = &[
    (Field::Channel, &["channel", "ch", "chan", "output", "out", "patch", "outputchannel"]),
    (Field::Name, &["name", "label", "speaker", "loudspeaker", "speakername"]),
    (Field::Role, &["role"]),
    (Field::Imaginary, &["imaginary", "isimaginary"]),
    (Field::Azimuth, &["azimuth", "azi", "azim", "az", "azimut"]),
    (Field::Elevation, &["elevation", "elev", "ele", "el"]),
    (Field::Distance, &["distance", "dist", "radius", "r", "d"]),
    (Field::Position(0), &["x", "posx", "positionx"]),
    (Field::Position(1), &["y", "posy", "positiony"]),
    (Field::Position(2), &["z", "posz", "positionz"]),
    (Field::Normal(0), &["normalx", "nx"]),
    (Field::Normal(1), &["normaly", "ny"]),
    (Field::Normal(2), &["normalz", "nz"]),
    (Field::Gain, &["gain", "trim", "level"]),
    (Field::GainFactor, &["weight"]),
    (Field::Inverted, &["inverted", "invert"]),
    (Field::Delay, &["delay"]),
    (Field::Highpass, &["highpass", "hpf"]),
];

impl Column {
    /// Reads headings such as `Azimuth (°)`, `distance_cm` and `Channel No.`
    pub(super) fn from_heading(heading: &str) -> Option<Self> {
        let heading = heading.to_lowercase();
        let words = heading.split(|it: char| !it.is_alphanumeric() || it == 'º');
        let words: Vec<&str> = words.filter(|word| !matches!(*word, "" | "in")).collect();
        let (field, unit) = (1..=words.len().min(2)).rev().find_map(|count| {
            let name = words[..count].concat();
            let (field, _) = NAMES.iter().find(|(_, names)| names.contains(&name.as_str()))?;
            Some((*field, words[count..].concat()))
        })?;
        let field = match (field, unit.as_str()) {
            (Field::Gain, "db") => Field::GainDb,
            (Field::Gain, "linear" | "factor") => Field::GainFactor,
            (Field::Channel | Field::Name, "no" | "nr" | "number") => Field::Channel,
            (Field::Channel, "name" | "label") => Field::Name,
            (Field::Channel | Field::Name | Field::Role, other) if !other.is_empty() => {
                return None;
            }
            _ => field,
        };
        Some(Self { field, scale: field.scale(&unit) })
    }
}

impl Field {
    /// From `unit` to ours. No unit means ours.
    pub(super) fn scale(self, unit: &str) -> Option<f64> {
        Some(match (self, unit) {
            (Self::Gain | Self::Delay, "") => return None,
            (_, "") | (Self::Channel | Self::Name | Self::GainFactor, _) => 1.0,
            (Self::GainDb, "db") | (Self::Highpass, "hz") | (Self::Delay, "ms") => 1.0,
            (Self::Delay, "s" | "seconds") => 1e3,
            (Self::Azimuth | Self::Elevation, "°" | "º" | "deg" | "degree" | "degrees") => 1.0,
            (Self::Azimuth | Self::Elevation, "rad" | "radians") => 1_f64.to_degrees(),
            (Self::Distance | Self::Position(_), length) => match length {
                "m" | "metres" | "meters" | "metre" | "meter" => 1.0,
                "cm" => 0.01,
                "mm" => 0.001,
                "ft" | "feet" => 0.3048,
                _ => return None,
            },
            _ => return None,
        })
    }
}
