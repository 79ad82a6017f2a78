//! The layouts that have names.

use std::sync::OnceLock;

use glam::DVec3;
use periphon_dsp::panning::harmonics;
use periphon_dsp::sphere::direction;

use super::{Layout, LayoutError, LayoutKind, Role, Speaker};

const SURROUND_5: &str = "L=M+030 R=M-030 C=M+000 LFE=LFE1 Ls=M+110 Rs=M-110";
const SURROUND_7: &str = "L=M+030 R=M-030 C=M+000 LFE=LFE1 Lss=M+090 Rss=M-090 Lrs=M+135 Rrs=M-135";
const TOP_5: &str = "Ltf=U+030 Rtf=U-030 Ltr=U+110 Rtr=U-110";
const TOP_7: &str = "Ltf=U+045 Rtf=U-045 Ltr=U+135 Rtr=U-135";
const STEREO: &str = "L=M+030 R=M-030";
const TOP_FRONT: &str = "Ltf=U+030 Rtf=U-030";
const NHK: &str = "FL=M+060 FR=M-060 FC=M+000 LFE1 BL=M+135 BR=M-135 FLc=M+030 FRc=M-030 BC=M+180 \
    LFE2 SiL=M+090 SiR=M-090 TpFL=U+045 TpFR=U-045 TpFC=U+000 TpC=T+000 TpBL=U+135 TpBR=U-135 \
    TpSiL=U+090 TpSiR=U-090 TpBC=U+180 BtFC=B+000 BtFL=B+045 BtFR=B-045";

/// Each layout's speakers in channel order, as `NAME=LABEL` or `LABEL`. A label is in the
/// notation of ITU-R BS.2051: the layer, then the azimuth. Layouts that go by their BS.2051 name
/// show the labels.
const TABLE: [(&str, &[&str]); 31] = [
    ("headphones", &[STEREO]),
    ("mono", &["C=M+000"]),
    ("stereo", &[STEREO]),
    ("quad", &["L=M+045 R=M-045 Ls=M+135 Rs=M-135"]),
    ("5.1", &[SURROUND_5]),
    ("5.1.2", &[SURROUND_5, TOP_FRONT]),
    ("5.1.4", &[SURROUND_5, TOP_5]),
    ("6.1", &[SURROUND_5, "Cs=M+180"]),
    ("7.1", &[SURROUND_7]),
    ("7.1.2", &[SURROUND_7, "Ltm=UH+090 Rtm=UH-090"]),
    ("7.1.4", &[SURROUND_7, TOP_7]),
    (
        "9.1.6",
        &[
            SURROUND_7,
            "Lw=M+060 Rw=M-060 Ltf=U+045 Rtf=U-045 Ltm=UH+090 Rtm=UH-090 Ltr=U+135 Rtr=U-135",
        ],
    ),
    ("22.2", &[NHK]),
    (
        "cube",
        &[
            "Lbf=CB+045 Rbf=CB-045 Lbr=CB+135 Rbr=CB-135 Ltf=CU+045 Rtf=CU-045 Ltr=CU+135 Rtr=CU-135",
        ],
    ),
    ("0+2+0", &[STEREO]),
    ("0+5+0", &[SURROUND_5]),
    ("2+5+0", &[SURROUND_5, TOP_FRONT]),
    ("4+5+0", &[SURROUND_5, TOP_5]),
    ("4+5+1", &[SURROUND_5, TOP_5, "B+000"]),
    ("3+7+0", &["M+000 M+030 M-030 U+045 U-045 M+090 M-090 M+135 M-135 UH+180 LFE1 LFE2"]),
    ("4+9+0", &[SURROUND_7, TOP_7, "M+SC M-SC"]),
    ("9+10+3", &[NHK]),
    ("0+7+0", &[SURROUND_7]),
    ("4+7+0", &[SURROUND_7, TOP_7]),
    ("ambix1", &[]),
    ("ambix2", &[]),
    ("ambix3", &[]),
    ("ambix4", &[]),
    ("ambix5", &[]),
    ("ambix6", &[]),
    ("ambix7", &[]),
];

/// How far in front a `line` stands, in metres.
const LINE_DISTANCE: f64 = 2.0;

impl Layout {
    /// The names of the built-in layouts, without `ring:N:RADIUS` and `line:N:SPACING`.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        TABLE.iter().map(|entry| entry.0)
    }

    /// The layout of this name, in any letter case. The speakers of a standard one stand at 1 m.
    pub fn built_in(name: &str) -> Result<Self, LayoutError> {
        /// Kept, so that every plugin instance shares one triangulation.
        static BUILT: [OnceLock<Layout>; TABLE.len()] = [const { OnceLock::new() }; TABLE.len()];
        let name = name.trim().to_ascii_lowercase();
        if let Some(index) = Self::built_in_names().position(|known| known == name) {
            return Ok(BUILT[index].get_or_init(|| from_table(TABLE[index])).clone());
        }
        match name.split(':').next() {
            Some("ring") => array(&name, ["ring:N:RADIUS", "ring:8:2.5"], ring_speaker),
            Some("line") => array(&name, ["line:N:SPACING", "line:16:0.2"], line_speaker),
            _ => {
                let distances =
                    Self::built_in_names().map(|known| (strsim::osa_distance(known, &name), known));
                let nearest = distances.min_by_key(|it| it.0).filter(|it| it.0 <= 2).map(|it| it.1);
                Err(LayoutError::UnknownName { name, nearest })
            }
        }
    }
}

fn from_table((name, groups): (&str, &[&str])) -> Layout {
    if let Some(order) = name.strip_prefix("ambix").and_then(|order| order.parse().ok()) {
        let channel = |index: usize| Speaker::new(index + 1, format!("ACN {index}"), DVec3::ZERO);
        let channels = (0..harmonics::channels(order)).map(channel).collect();
        return Layout::unchecked(name.into(), LayoutKind::Ambisonic { order }, channels);
    }
    let entries = groups.iter().flat_map(|group| group.split_whitespace());
    let speakers = entries.enumerate().map(|(index, entry)| {
        let (short, label) = entry.split_once('=').unwrap_or((entry, entry));
        let shown = if name.contains('+') { label } else { short };
        let role = if label.starts_with("LFE") { Role::Lfe } else { Role::Main };
        Speaker { role, ..Speaker::new(index + 1, shown, label_position(label)) }
    });
    let kind = if name == "headphones" { LayoutKind::Headphones } else { LayoutKind::Speakers };
    Layout::unchecked(name.into(), kind, speakers.collect())
}

fn label_position(label: &str) -> DVec3 {
    // BS.2051 leaves these places open; the values are those of its reference renderer.
    let label = match label {
        "LFE1" => "B+045",
        "LFE2" => "B-045",
        "M+SC" => "M+015",
        "M-SC" => "M-015",
        other => other,
    };
    let (layer, azimuth) = label.split_at(label.len() - 4);
    let cube_corner = 0.5f64.sqrt().atan().to_degrees();
    let elevation = match layer {
        "T" => 90.0,
        "UH" => 45.0,
        "U" => 30.0,
        "B" => -30.0,
        "CU" => cube_corner,
        "CB" => -cube_corner,
        _ => 0.0,
    };
    direction(azimuth.parse().unwrap_or(0.0), elevation)
}

/// Position and normal of speaker `index` of `count`, given the length in the layout's name.
type ArrayPlace = fn(f64, f64, f64) -> (DVec3, Option<DVec3>);

fn ring_speaker(index: f64, count: f64, radius: f64) -> (DVec3, Option<DVec3>) {
    (direction(360.0 * index / count, 0.0) * radius, None)
}

fn line_speaker(index: f64, count: f64, spacing: f64) -> (DVec3, Option<DVec3>) {
    (DVec3::new((index - (count - 1.0) / 2.0) * spacing, LINE_DISTANCE, 0.0), Some(DVec3::NEG_Y))
}

fn array(
    name: &str,
    [form, example]: [&'static str; 2],
    place: ArrayPlace,
) -> Result<Layout, LayoutError> {
    let numbers = match name.split(':').map(str::trim).collect::<Vec<_>>()[..] {
        [_, count, length] => count.parse::<usize>().ok().zip(length.parse::<f64>().ok()),
        _ => None,
    };
    let (count, length) = numbers
        .filter(|&(count, length)| (1..=Layout::MOST_CHANNELS).contains(&count) && length > 0.0)
        .ok_or_else(|| LayoutError::BadArray { name: name.into(), form, example })?;
    let speaker = |index: usize| {
        let (position, normal) = place(index as f64, count as f64, length);
        Speaker { normal, ..Speaker::new(index + 1, (index + 1).to_string(), position) }
    };
    Layout::new(name, (0..count).map(speaker).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_counts_its_layouts_speakers() {
        for name in Layout::built_in_names().filter(|name| name.contains('.')) {
            let layout = Layout::built_in(name).unwrap();
            let counts: Vec<usize> = name.split('.').map(|count| count.parse().unwrap()).collect();
            assert_eq!(layout.channels(), counts.iter().sum::<usize>(), "{name}");
            assert_eq!(layout.outputs(Role::Lfe).len(), counts[1], "{name}");
            assert_eq!(Layout::new(name, layout.speakers().to_vec()), Ok(layout));
        }
        assert_eq!(Layout::built_in(" AmbiX3").unwrap().channels(), 16);
    }

    #[test]
    fn a_ring_runs_counter_clockwise_and_a_line_left_to_right() {
        let second = |name| Layout::built_in(name).unwrap().speakers()[1].clone();
        assert!(second("ring:4:2.5").position.abs_diff_eq(DVec3::new(-2.5, 0.0, 0.0), 1e-12));
        assert!(second("ring:4:2.5").facing().abs_diff_eq(DVec3::X, 1e-12));
        assert_eq!(second("line:4:0.5").position, DVec3::new(-0.25, 2.0, 0.0));
        assert_eq!(second("line:4:0.5").facing(), DVec3::NEG_Y);
    }

    #[test]
    fn a_wrong_name_shows_the_way_out() {
        for (name, words) in [
            ("headphone", "did you mean `headphones`"),
            ("ring:8", "ring:N:RADIUS"),
            ("line:5000:1", "1 to 1024"),
            ("ring:8:nan", "above 0"),
        ] {
            assert!(Layout::built_in(name).unwrap_err().to_string().contains(words), "{name}");
        }
    }
}
