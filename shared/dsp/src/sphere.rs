//! Directions as points on the unit sphere.

use glam::DVec3;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

/// The unit vector at an azimuth (0 is front, positive is left) and an elevation, in degrees.
#[inline]
pub fn direction(azimuth: f64, elevation: f64) -> DVec3 {
    let (left, front) = azimuth.to_radians().sin_cos();
    let (up, level) = elevation.to_radians().sin_cos();
    DVec3::new(-left * level, front * level, up)
}

/// The azimuth and elevation of `point`, in degrees. Both are 0 at the origin.
#[inline]
pub fn angles(point: DVec3) -> (f64, f64) {
    // Adding and subtracting zero removes negative zeros, which would flip `atan2`.
    let azimuth = (0.0 - point.x).atan2(point.y + 0.0);
    (azimuth.to_degrees(), point.z.atan2(point.x.hypot(point.y)).to_degrees())
}

/// `count` directions that cover the sphere evenly, on a Fibonacci spiral.
pub fn even_directions(count: usize) -> impl Iterator<Item = DVec3> {
    let golden_angle = 180.0 * (3.0 - 5f64.sqrt());
    (0..count).map(move |index| {
        let height = 1.0 - (2 * index + 1) as f64 / count as f64;
        direction(golden_angle * index as f64, height.asin().to_degrees())
    })
}

struct Projected {
    point: Point2<f64>,
    index: usize,
}

impl HasPosition for Projected {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.point
    }
}

/// The convex hull of unit vectors, which is their Delaunay triangulation on the sphere, as
/// triples of indices that run counter-clockwise seen from outside.
///
/// Of equal directions only one is used. Fewer than three give no triangles; directions in one
/// plane give a flat hull with two sides, or none.
///
/// A stereographic projection from one of the points turns the problem into a plane one
/// (K. Q. Brown, "Voronoi diagrams from convex hulls"), which exact predicates solve even for the
/// many points on one circle that layouts and measurement grids have.
pub fn triangulate(directions: &[DVec3]) -> Vec<[usize; 3]> {
    let Some(&pole) = directions.first() else { return Vec::new() };
    let across = pole.any_orthonormal_vector();
    let along = across.cross(pole);
    let project = |(index, &direction): (usize, &DVec3)| {
        // This is 1 - cos(angle), without the cancellation near the pole.
        let depth = direction.distance_squared(pole) / 2.0;
        let point = Point2::new(direction.dot(across) / depth, direction.dot(along) / depth);
        (depth > 1e-18).then(|| Projected { point: spade::mitigate_underflow(point), index })
    };
    let points = directions.iter().enumerate().filter_map(project).collect();
    let Ok(plane) = DelaunayTriangulation::<Projected>::bulk_load_stable(points) else {
        return Vec::new();
    };
    let inner = plane.inner_faces().map(|face| face.vertices().map(|vertex| vertex.data().index));
    let around_pole =
        plane.convex_hull().map(|edge| [edge.from().data().index, edge.to().data().index, 0]);
    inner.chain(around_pole).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positive_azimuth_is_left() {
        assert!(direction(90.0, 0.0).abs_diff_eq(DVec3::NEG_X, 1e-15));
        let (azimuth, elevation) = angles(direction(-120.0, 35.0) * 3.0);
        assert!((azimuth + 120.0).abs() < 1e-12 && (elevation - 35.0).abs() < 1e-12);
        assert_eq!(angles(DVec3::ZERO), (0.0, 0.0));
    }

    #[test]
    fn triangles_close_a_convex_hull() {
        let grid = (0..24).flat_map(|azimuth| {
            (-5..=5).map(move |row| direction(f64::from(azimuth) * 15.0, f64::from(row) * 15.0))
        });
        for directions in [grid.collect::<Vec<_>>(), even_directions(200).collect()] {
            let triangles = triangulate(&directions);
            assert_eq!(triangles.len(), 2 * directions.len() - 4, "Euler's formula");
            for [a, b, c] in triangles.into_iter().map(|corners| corners.map(|i| directions[i])) {
                let outward = (b - a).cross(c - a).normalize();
                assert!(outward.dot(a) > 0.0);
                assert!(directions.iter().all(|&other| outward.dot(other - a) < 1e-9));
            }
        }
    }
}
