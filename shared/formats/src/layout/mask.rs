//! The channel mask of a WAV file, which names speakers and implies their order.

use periphon_engine::{Layout, LayoutKind, Position, Role, Speaker};

/// The mask that is true of a file with these `channels` of `layout` (counted from 0, in the
/// file's order), or 0 if none is. 7.1 has none: a mask would put its rear pair before its sides.
pub fn channel_mask(layout: &Layout, channels: &[usize]) -> u32 {
    if matches!(layout.kind(), LayoutKind::Ambisonic { .. }) {
        return 0;
    }
    let add = |mask: u32, &channel: &usize| {
        let speaker = layout.speakers().iter().find(|speaker| speaker.channel == channel + 1)?;
        bit(speaker).filter(|&bit| bit > mask).map(|bit| mask | bit)
    };
    channels.iter().try_fold(0, add).unwrap_or(0)
}

fn bit(speaker: &Speaker) -> Option<u32> {
    if speaker.role != Role::Main {
        return (speaker.role == Role::Lfe).then_some(0x8);
    }
    let [azimuth, elevation, _] = Position::Cartesian(speaker.position).polar_coordinates();
    let side = |left, right| Some(if azimuth > 0.0 { left } else { right });
    match (elevation.round() as i32, azimuth.abs().round() as i32) {
        (-10..=15, 0..=5) => Some(0x4),
        (-10..=15, 22..=45) => side(0x1, 0x2),
        (-10..=15, 80..=100) => side(0x200, 0x400),
        (-10..=15, 105..=155) => side(0x10, 0x20),
        (-10..=15, 175..) => Some(0x100),
        (25..=55, 0..=5) => Some(0x2000),
        (25..=55, 22..=50) => side(0x1000, 0x4000),
        (25..=55, 105..=155) => side(0x8000, 0x20000),
        (25..=55, 175..) => Some(0x10000),
        (80.., _) => Some(0x800),
        _ => None,
    }
}
