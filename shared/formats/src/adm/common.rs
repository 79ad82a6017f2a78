//! The common definitions of ITU-R BS.2094, which files use without holding them, and the speaker
//! labels of ITU-R BS.2051.

use glam::DVec3;
use periphon_dsp::panning::harmonics::{self, MOST_CHANNELS};
use periphon_dsp::sphere;

use super::block::{Block, Shape};
use super::{Channel, Kind};

/// The labels of `AC_00010001` and those after it.
const SPEAKERS: &str = "M+030 M-030 M+000 LFE M+110 M-110 M+022 M-022 M+180 M+090 M-090 T+000 \
    U+030 U+000 U-030 U+110 U+180 U-110 U+090 U-090 B+000 B+045 B-045 M+060 M-060 M+135_Diff \
    M-135_Diff M+135 M-135 U+135 U-135 LFEL LFER U+045 U-045 M+SC M-SC M+045 M-045 UH+180";
const LAYERS: [(&str, f64); 5] = [("B", -30.0), ("M", 0.0), ("U", 30.0), ("UH", 45.0), ("T", 90.0)];

/// The channel of an ID in capitals, if it is a common one. HOA goes up to order 7.
pub(super) fn channel(id: &str) -> Option<Channel> {
    let number = usize::from_str_radix(id.strip_prefix("AC_")?, 16).ok()?;
    let (family, index) = (number >> 8, (number & 0xFF).checked_sub(1)?);
    let mut shape = Shape::default();
    let kind = match family {
        0x100 => {
            let label = SPEAKERS.split(' ').nth(index)?;
            let (azimuth, elevation) = match label {
                "LFE" => (0.0, -30.0),
                "LFEL" | "LFER" => (if label == "LFEL" { 45.0 } else { -45.0 }, -30.0),
                "M+022" | "M-022" => (if label == "M+022" { 22.5 } else { -22.5 }, 0.0),
                // These two are locked to the edges of the screen.
                "M+SC" | "M-SC" => (if label == "M+SC" { 29.0 } else { -29.0 }, 0.0),
                _ => angles(label.trim_end_matches("_Diff"))?,
            };
            shape.point = sphere::direction(azimuth, elevation);
            shape.labels = vec![plain_label(label)];
            Kind::Speaker { is_lfe: label.starts_with("LFE") }
        }
        0x400..=0x402 => harmonic(index, ["SN3D", "N3D", "FuMa"][family - 0x400])?,
        0x500 if index < 2 => Kind::Ear(index as u16),
        _ => return None,
    };
    Some(Channel { kind, blocks: vec![Block::lasting(shape)] })
}

/// Whether a pack is one of the layouts of BS.2051, which have fixed downmixes.
pub(super) fn is_standard_pack(id: &str) -> bool {
    let number = id.strip_prefix("AP_000100").and_then(|it| u8::from_str_radix(it, 16).ok());
    matches!(number, Some(1..=5 | 7..=9 | 0xC | 0xF | 0x10 | 0x17))
}

/// An HOA channel, if its normalization is known and has that channel.
pub(super) fn harmonic(acn: usize, normalization: &str) -> Option<Kind> {
    if acn >= MOST_CHANNELS {
        return None;
    }
    let order = harmonics::order_of(acn);
    let power = match (normalization.to_ascii_uppercase().as_str(), order) {
        ("SN3D", _) => 1.0,
        ("N3D", _) => 1.0 / (2 * order + 1) as f64,
        // D. Malham, "Higher order ambisonic systems".
        ("FUMA", 0..=3) => match (order, acn.abs_diff(order * order + order)) {
            (0, _) => 2.0,
            (1, _) | (_, 0) => 1.0,
            (2, _) => 3.0 / 4.0,
            (_, 1) => 32.0 / 45.0,
            (_, 2) => 5.0 / 9.0,
            _ => 5.0 / 8.0,
        },
        _ => return None,
    };
    Some(Kind::Harmonic { acn, to_sn3d: f64::sqrt(power) })
}

/// A `speakerLabel` without its URN, and with the LFE channels numbered.
pub(super) fn plain_label(label: &str) -> String {
    let label = label.split_once(":speaker:").map_or(label, |parts| parts.1).to_ascii_uppercase();
    match label.as_str() {
        // Dolby Atmos masters mark their LFE by this label alone.
        "LFE" | "LFEL" | "RC_LFE" => "LFE1".into(),
        "LFER" => "LFE2".into(),
        _ => label,
    }
}

/// The nominal azimuth and elevation of a label such as `U-045`.
pub(super) fn angles(label: &str) -> Option<(f64, f64)> {
    let (layer, azimuth) = label.split_at(label.find(['+', '-'])?);
    let elevation = LAYERS.iter().find(|it| it.0 == layer)?.1;
    Some((azimuth.replace("SC", "15").parse::<i16>().ok()?.into(), elevation))
}

/// The label of a speaker that stands where one would.
pub(super) fn label_at(position: DVec3) -> Option<String> {
    let (azimuth, elevation) = sphere::angles(position);
    let layer = LAYERS.iter().find(|it| (it.1 - elevation).abs() < 0.01)?.0;
    let whole = Some(azimuth.round()).filter(|whole| (whole - azimuth).abs() < 0.01)? as i32;
    Some(match (layer, whole) {
        ("T", _) => "T+000".into(),
        ("M", 15) => "M+SC".into(),
        ("M", -15) => "M-SC".into(),
        (_, -180) => format!("{layer}+180"),
        _ => format!("{layer}{whole:+04}"),
    })
}
