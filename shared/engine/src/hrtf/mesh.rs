//! Triangles over a set's directions, and the search for the one around a given direction.

use std::collections::HashMap;

use glam::DVec3;
use periphon_dsp::sphere;

struct Triangle {
    corners: [u32; 3],
    /// For each corner, the cross product of the other two. Its dot product with a direction is that
    /// corner's weight, before scaling.
    normals: [DVec3; 3],
    /// The triangle across from each corner.
    across: [u32; 3],
}

impl Triangle {
    #[inline]
    fn volumes(&self, direction: DVec3) -> DVec3 {
        let [a, b, c] = self.normals;
        DVec3::new(a.dot(direction), b.dot(direction), c.dot(direction))
    }
}

/// A closed mesh around the origin.
pub(super) struct Mesh {
    triangles: Vec<Triangle>,
    /// For each cell on the faces of a cube, the triangle at its centre: where a search starts.
    starts: Vec<u32>,
    cells_per_edge: usize,
}

impl Mesh {
    /// The directions must be distinct unit vectors that leave no half of the sphere empty.
    pub(super) fn new(directions: &[DVec3]) -> Self {
        let corners = sphere::triangulate(directions);
        let edge = |corners: &[usize; 3], at: usize| (corners[(at + 1) % 3], corners[(at + 2) % 3]);
        let owners: HashMap<_, _> = (corners.iter().enumerate())
            .flat_map(|(index, corners)| [0, 1, 2].map(|at| (edge(corners, at), index)))
            .collect();
        let triangles = corners.iter().enumerate().map(|(index, corners)| Triangle {
            corners: corners.map(|corner| corner as u32),
            normals: [0, 1, 2].map(|at| {
                let (from, to) = edge(corners, at);
                directions[from].cross(directions[to])
            }),
            across: [0, 1, 2].map(|at| {
                let (from, to) = edge(corners, at);
                *owners.get(&(to, from)).unwrap_or(&index) as u32
            }),
        });
        let cells = (corners.len() * 2).isqrt().clamp(2, 128);
        let mut mesh = Self {
            triangles: triangles.collect(),
            starts: Vec::with_capacity(6 * cells * cells),
            cells_per_edge: cells,
        };
        let centre = |cell: usize| (2 * (cell % cells) + 1) as f64 / cells as f64 - 1.0;
        for cell in 0..6 * cells * cells {
            let (face, mut direction) = (cell / (cells * cells), DVec3::ZERO);
            direction[face / 2] = if face % 2 == 0 { 1.0 } else { -1.0 };
            direction[(face / 2 + 1) % 3] = centre(cell / cells);
            direction[(face / 2 + 2) % 3] = centre(cell);
            let start = mesh.starts.last().copied().unwrap_or(0);
            mesh.starts.push(mesh.walk(start, direction).0);
        }
        mesh
    }

    /// The three directions around `direction`, with weights that sum to 1. It may have any
    /// length; zero and NaN count as the front.
    pub(super) fn locate(&self, direction: DVec3) -> [(usize, f32); 3] {
        self.locate_near(direction, &mut 0)
    }

    /// The same, sooner if the triangle is still the `last`, which it updates.
    #[inline]
    pub(super) fn locate_near(&self, direction: DVec3, last: &mut u32) -> [(usize, f32); 3] {
        let usable = direction.length_squared().is_normal();
        let direction = if usable { direction } else { DVec3::Y };
        let direction = direction * direction.abs().max_element().recip();
        let mut volumes = self.triangles[*last as usize].volumes(direction);
        // On an edge either triangle would do, and the choice must not depend on the past.
        if !volumes.cmpgt(DVec3::splat(1e-12)).all() {
            (*last, volumes) = self.walk(self.start_for(direction), direction);
        }
        let volumes = volumes.max(DVec3::splat(1e-300));
        let weights = volumes * volumes.element_sum().recip();
        let corners = self.triangles[*last as usize].corners;
        // Weights too small to hear would only make denormals.
        let corner = |at: usize| {
            (corners[at] as usize, if weights[at] > 1e-9 { weights[at] as f32 } else { 0.0 })
        };
        [corner(0), corner(1), corner(2)]
    }

    /// For a direction that ends on the cube.
    fn start_for(&self, direction: DVec3) -> u32 {
        let (axis, cells) = (direction.abs().max_position(), self.cells_per_edge);
        let cell = |turn: usize| {
            (((direction[(axis + turn) % 3] * 0.5 + 0.5) * cells as f64) as u32 as usize)
                .min(cells - 1)
        };
        let face = 2 * axis + usize::from(direction[axis] < 0.0);
        self.starts[(face * cells + cell(1)) * cells + cell(2)]
    }

    /// Steps over the edge that `direction` lies furthest beyond, until there is none. On a Delaunay
    /// mesh this ends (Devillers, Pion and Teillaud, "Walking in a triangulation").
    fn walk(&self, mut index: u32, direction: DVec3) -> (u32, DVec3) {
        let mut steps_left = self.triangles.len();
        loop {
            let triangle = &self.triangles[index as usize];
            let volumes = triangle.volumes(direction);
            if volumes.cmpge(DVec3::splat(-1e-14)).all() || steps_left == 0 {
                return (index, volumes);
            }
            index = triangle.across[volumes.min_position()];
            steps_left -= 1;
        }
    }

    /// Each direction's share of the sphere: a third of the triangles that it is a corner of.
    pub(super) fn shares(&self, directions: &[DVec3]) -> Vec<f32> {
        let mut shares = vec![0.0; directions.len()];
        for Triangle { corners, .. } in &self.triangles {
            let [a, b, c] = corners.map(|corner| directions[corner as usize]);
            // Van Oosterom and Strackee, "The solid angle of a plane triangle".
            let half_angle = a.dot(b.cross(c)).abs().atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a));
            for &corner in corners {
                shares[corner as usize] += (half_angle / (6.0 * std::f64::consts::PI)) as f32;
            }
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weighted_corners_point_in_the_direction() {
        let rings = (-8..=8).flat_map(|ring| {
            (0..72).map(move |step| sphere::direction(f64::from(5 * step), f64::from(10 * ring)))
        });
        let grid: Vec<_> = rings.chain([DVec3::Z, DVec3::NEG_Z]).collect();
        for directions in [grid, sphere::even_directions(20).collect()] {
            let (mesh, mut last) = (Mesh::new(&directions), 0);
            assert!((mesh.shares(&directions).iter().sum::<f32>() - 1.0).abs() < 1e-4);
            for wanted in sphere::even_directions(2000).chain(directions.iter().copied()) {
                let corners = mesh.locate(wanted * 3.0);
                assert_eq!(mesh.locate_near(wanted * 3.0, &mut last), corners);
                let sum: DVec3 =
                    corners.iter().map(|&(at, weight)| directions[at] * f64::from(weight)).sum();
                assert!(sum.normalize().distance(wanted) < 1e-6, "{wanted}");
            }
        }
    }
}
