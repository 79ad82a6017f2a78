//! Where the sources of a SOFA file are, as its listener sees them.
//!
//! SOFA's axes are +x front, +y left and +z up.

use glam::{DMat3, DVec3};

use super::SofaError;
use super::container::{Container, Variable};

/// A position as a direction and a length, because files give directions with a radius of zero.
#[derive(Clone, Copy)]
struct Point {
    direction: DVec3,
    radius: f64,
}

impl Point {
    fn new(values: [f64; 3], notation: Notation) -> Self {
        let Notation::Spherical { radians_per_unit } = notation else {
            let (direction, radius) = (DVec3::from(values), DVec3::from(values).length());
            return Self { direction: direction.normalize_or_zero(), radius };
        };
        let (azimuth, elevation) = (values[0] * radians_per_unit, values[1] * radians_per_unit);
        let level = elevation.cos();
        let direction = DVec3::new(azimuth.cos() * level, azimuth.sin() * level, elevation.sin());
        Self { direction, radius: values[2].abs() }
    }

    fn position(self) -> DVec3 {
        self.direction * self.radius
    }
}

#[derive(Clone, Copy)]
enum Notation {
    Cartesian,
    Spherical { radians_per_unit: f64 },
}

/// The notation that a variable states, by its type or else by its units.
fn notation(variable: &Variable) -> Option<Notation> {
    let (kind, units) = (variable.text("Type"), variable.text("Units"));
    let radians = units.starts_with("rad");
    if kind.starts_with("cart") {
        Some(Notation::Cartesian)
    } else if kind.starts_with("spher") || units.starts_with("deg") || radians {
        let radians_per_unit = if radians { 1.0 } else { 1_f64.to_radians() };
        Some(Notation::Spherical { radians_per_unit })
    } else {
        units.starts_with("met").then_some(Notation::Cartesian)
    }
}

/// The points of a variable with one row, or one for each measurement.
fn rows(variable: &Variable, count: usize, notation: Notation) -> Result<Vec<Point>, SofaError> {
    let transposed = count != 3 && variable.shape == [3, count];
    if !(variable.count() == 3 || variable.shape.starts_with(&[count, 3]) || transposed) {
        return Err(variable.wrong_shape(&format!("[1, 3] or [{count}, 3]")));
    }
    let values = variable.read(3 * count, |value| value)?;
    let value = |row: usize, axis: usize| {
        values[if transposed { axis * count + row } else { (3 * row + axis) % values.len() }]
    };
    Ok((0..count).map(|row| Point::new([0, 1, 2].map(|axis| value(row, axis)), notation)).collect())
}

/// The points of a variable that may be left out.
fn rows_or(
    file: &Container,
    name: &'static str,
    count: usize,
    unstated: Notation,
    default: DVec3,
) -> Result<Vec<Point>, SofaError> {
    match file.optional(name)? {
        Some(variable) => rows(&variable, count, notation(&variable).unwrap_or(unstated)),
        None => Ok(vec![Point::new(default.into(), Notation::Cartesian); count]),
    }
}

/// Turns world coordinates into those of a listener or a source, for each measurement.
fn orientations(
    file: &Container,
    [view, up]: [&'static str; 2],
    count: usize,
) -> Result<Vec<DMat3>, SofaError> {
    // The up vector has no attributes of its own: it is written like the view.
    let shared = file.optional(view)?.as_ref().and_then(notation).unwrap_or(Notation::Cartesian);
    let views = rows_or(file, view, count, shared, DVec3::X)?;
    let ups = rows_or(file, up, count, shared, DVec3::Z)?;
    let orientation = |(view, up): (Point, Point)| {
        let front = view.direction.normalize_or(DVec3::X);
        // Files with a spherical view often keep the Cartesian default [0, 0, 1] as their up vector.
        // As a spherical one it points ahead, which only a view straight down would mean.
        let is_spherical = matches!(shared, Notation::Spherical { .. });
        let is_default = is_spherical && up.direction.abs_diff_eq(DVec3::X, 1e-9);
        let up = if is_default && front.z > -0.999 { DVec3::Z } else { up.direction };
        let left = (up.cross(front).try_normalize())
            .unwrap_or_else(|| DVec3::Z.cross(front).normalize_or(DVec3::Y));
        DMat3::from_cols(front, left, front.cross(left)).transpose()
    };
    Ok(views.into_iter().zip(ups).map(orientation).collect())
}

/// For each measurement and each of its emitters: the direction on Periphon's axes, and the distance.
pub(super) fn sources(
    file: &Container,
    measurements: usize,
    emitters: usize,
) -> Result<Vec<(DVec3, f64)>, SofaError> {
    let variable = file.required("SourcePosition")?;
    let notation = notation(&variable).ok_or_else(|| {
        variable.fault("does not say whether it is spherical or cartesian; set its Type attribute")
    })?;
    let sources = rows(&variable, measurements, notation)?;
    let listeners =
        rows_or(file, "ListenerPosition", measurements, Notation::Cartesian, DVec3::ZERO)?;
    let heads = orientations(file, ["ListenerView", "ListenerUp"], measurements)?;
    let offsets = emitter_offsets(file, measurements, emitters)?;
    let seen = offsets.into_iter().enumerate().map(|(index, offset)| {
        let measurement = index / emitters;
        let source = sources[measurement];
        let world = source.position() + offset - listeners[measurement].position();
        let direction = heads[measurement] * world.normalize_or(source.direction);
        (DVec3::new(-direction.y, direction.x, direction.z), world.length())
    });
    Ok(seen.collect())
}

/// Each emitter's place relative to its source, on the world's axes.
fn emitter_offsets(
    file: &Container,
    measurements: usize,
    emitters: usize,
) -> Result<Vec<DVec3>, SofaError> {
    // Beside data of one emitter, the variable may be absent or list others, as for headphones.
    let is_of_one = |it: &Variable| it.shape.starts_with(&[1, 3]);
    if emitters == 1 && !file.optional("EmitterPosition")?.is_some_and(|it| is_of_one(&it)) {
        return Ok(vec![DVec3::ZERO; measurements]);
    }
    let variable = file.required("EmitterPosition")?;
    if variable.text("Type").contains("harmonics") {
        return Err(variable.fault("holds spherical harmonics; export the set on a grid"));
    }
    let columns = variable.count() / (3 * emitters);
    if !variable.shape.starts_with(&[emitters, 3]) || ![1, measurements].contains(&columns) {
        return Err(variable.wrong_shape(&format!("[{emitters}, 3, 1]")));
    }
    // netCDF marks values that were never written with 9.97e36.
    let values =
        variable.read(3 * emitters * measurements, |it| if it < 1e36 { it } else { 0.0 })?;
    let notation = notation(&variable).unwrap_or(Notation::Cartesian);
    let sources = orientations(file, ["SourceView", "SourceUp"], measurements)?;
    let offset = |index: usize| {
        let (measurement, emitter) = (index / emitters, index % emitters);
        let value = |axis| values[(3 * emitter + axis) * columns + measurement % columns];
        sources[measurement].transpose() * Point::new([0, 1, 2].map(value), notation).position()
    };
    Ok((0..measurements * emitters).map(offset).collect())
}

/// Whether `ReceiverPosition` puts the first receiver to the right of the second. It is often wrong,
/// so one that cannot be read is no fault.
pub(super) fn first_receiver_is_right(file: &Container) -> bool {
    let Ok(Some(variable)) = file.optional("ReceiverPosition") else { return false };
    let columns = variable.count() / 6;
    let notation = notation(&variable).unwrap_or(Notation::Cartesian);
    columns > 0
        && variable.read(6 * periphon_engine::Hrirs::MAX_MEASUREMENTS, |x| x).is_ok_and(|values| {
            let [first, second] = [0, 3].map(|row| {
                Point::new([0, 1, 2].map(|axis| values[(row + axis) * columns]), notation)
            });
            first.position().y < second.position().y
        })
}
