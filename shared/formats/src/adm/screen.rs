//! Positions that depend on a screen (ITU-R BS.2127, "screen scaling" and "screen edge lock").
//! The screen that is played to is always the default one of BS.2076.

use glam::DVec3;
use periphon_dsp::sphere;

use super::along;
use crate::FileError;
use crate::xml::Element;

/// The azimuths of a screen's sides and the elevations of its bottom and top, each rising.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Screen([[f64; 2]; 2]);

impl Default for Screen {
    fn default() -> Self {
        Self::polar(0.0, 0.0, 58.0, 1.78)
    }
}

impl Screen {
    /// Reads an `audioProgrammeReferenceScreen`.
    pub(super) fn read(screen: Element<'_>) -> Result<Self, FileError> {
        let centre = screen.required_child("screenCentrePosition")?;
        let (width, ratio) = (screen.required_child("screenWidth")?, screen.number("aspectRatio")?);
        let found = if let Some(azimuth) = centre.optional("azimuth")? {
            Self::polar(azimuth, centre.number("elevation")?, width.number("azimuth")?, ratio)
        } else {
            let centre = DVec3::new(centre.number("X")?, centre.number("Y")?, centre.number("Z")?);
            let half = width.number("X")? / 2.0;
            Self::around(centre, DVec3::X * half, DVec3::Z * half / ratio)
        };
        if found.0.iter().all(|[low, high]| low < high) {
            return Ok(found);
        }
        let error = screen.error("the screen has no size, or reaches behind the listener");
        Err(error.with_remedy("correct it, or remove it to use the default screen"))
    }

    fn polar(azimuth: f64, elevation: f64, width_degrees: f64, ratio: f64) -> Self {
        let half = (width_degrees / 2.0).to_radians().tan();
        let right = sphere::direction(azimuth - 90.0, 0.0) * half;
        let up = sphere::direction(azimuth, elevation + 90.0) * half / ratio;
        Self::around(sphere::direction(azimuth, elevation), right, up)
    }

    fn around(centre: DVec3, right: DVec3, up: DVec3) -> Self {
        Self([
            [right, -right].map(|it| sphere::angles(centre + it).0),
            [-up, up].map(|it| sphere::angles(centre + it).1),
        ])
    }

    /// Takes an azimuth (`axis` 0) or an elevation (1) from this screen to the default one.
    pub(super) fn scale(&self, axis: usize, degrees: f64) -> f64 {
        let (end, from, to) = ([180.0, 90.0][axis], self.0[axis], Self::default().0[axis]);
        along(&[(-end, -end), (from[0], to[0]), (from[1], to[1]), (end, end)], degrees)
    }

    /// The angle of the default screen's edge of this name.
    pub(super) fn edge(name: &str) -> Option<f64> {
        let index = ["right", "left", "bottom", "top"].iter().position(|it| *it == name)?;
        Some(Self::default().0[index / 2][index % 2])
    }
}
