//! The flat faces of a convex hull of directions, and panning within one of them.

use std::collections::HashMap;

use glam::DVec3;

use crate::sphere::triangulate;

/// Triangles whose unit normals differ by less than this lie in one plane.
const COPLANAR: f64 = 1e-5;

/// One face of the hull.
pub(super) struct Facet {
    /// Indices of directions, counter-clockwise seen from outside.
    pub(super) corners: Vec<usize>,
    /// Points outward.
    pub(super) normal: DVec3,
}

/// The hull's faces, with the triangles of one plane joined.
pub(super) fn facets(directions: &[DVec3]) -> Vec<Facet> {
    let triangles = triangulate(directions);
    let normal = |triangle: usize| {
        let [a, b, c] = triangles[triangle].map(|corner| directions[corner]);
        (b - a).cross(c - a).normalize_or_zero()
    };
    let owners = edge_owners(triangles.iter().map(|corners| &corners[..]));
    let mut is_taken = vec![false; triangles.len()];
    let mut facets = Vec::new();
    for first in 0..triangles.len() {
        if std::mem::replace(&mut is_taken[first], true) {
            continue;
        }
        let mut facet = Facet { corners: triangles[first].to_vec(), normal: normal(first) };
        let mut edge = 0;
        while edge < facet.corners.len() {
            let (from, to) = (facet.corners[edge], facet.corners[(edge + 1) % facet.corners.len()]);
            let joins =
                |&next: &usize| !is_taken[next] && normal(next).distance(facet.normal) < COPLANAR;
            let beyond = owners.get(&(to, from)).copied().filter(joins).and_then(|next| {
                let apex = triangles[next].into_iter().find(|c| !facet.corners.contains(c))?;
                Some((next, apex))
            });
            match beyond {
                Some((next, apex)) => {
                    is_taken[next] = true;
                    facet.corners.insert(edge + 1, apex);
                }
                None => edge += 1,
            }
        }
        facets.push(facet);
    }
    facets
}

/// The sides of a polygon, in order.
pub(super) fn edges(corners: &[usize]) -> impl Iterator<Item = (usize, usize)> + '_ {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

fn edge_owners<'a>(polygons: impl Iterator<Item = &'a [usize]>) -> HashMap<(usize, usize), usize> {
    let owned = |(index, corners)| edges(corners).map(move |edge| (edge, index));
    polygons.enumerate().flat_map(owned).collect()
}

/// Triangles and quadrilaterals that cover every direction.
#[derive(Clone, Debug)]
pub(super) struct Regions(Vec<Region>);

#[derive(Clone, Debug)]
struct Region {
    /// 3 or 4.
    size: usize,
    corners: [usize; 4],
    /// For each side, the cross product of its ends: positive towards the inside.
    sides: [DVec3; 4],
    /// For each side, the region beyond it.
    neighbours: [usize; 4],
    /// For a quadrilateral, the middle term of each axis's equation: see `crossing`.
    mixed: [DVec3; 2],
}

impl Regions {
    /// `polygons` have three or four corners, and close a convex hull around the origin.
    pub(super) fn new(directions: &[DVec3], polygons: &[Vec<usize>]) -> Self {
        let owners = edge_owners(polygons.iter().map(Vec::as_slice));
        let region = |corners: &Vec<usize>| {
            let size = corners.len();
            let corner = |index: usize| corners[index % size];
            let cross = |a: usize, b: usize| directions[corner(a)].cross(directions[corner(b)]);
            let beyond = |side: usize| owners.get(&(corner(side + 1), corner(side))).copied();
            Region {
                size,
                corners: std::array::from_fn(corner),
                sides: std::array::from_fn(|side| cross(side, side + 1)),
                neighbours: std::array::from_fn(|side| beyond(side).unwrap_or(0)),
                mixed: [cross(2, 0) + cross(3, 1), cross(0, 2) + cross(3, 1)],
            }
        };
        Self(polygons.iter().map(region).collect())
    }

    /// The corners around `direction` with their weights, which are not normalized. The search
    /// starts at region `hint`, and leaves there the one that it found.
    #[inline]
    pub(super) fn weights(&self, direction: DVec3, hint: &mut usize) -> [(usize, f64); 4] {
        let Some((region, inside)) = self.locate(direction, hint) else { return [(0, 0.0); 4] };
        let [a, b, c, d] = inside.map(|depth| depth.max(0.0));
        let weights = if region.size == 3 {
            // Cramer's rule for V. Pulkki's vector base amplitude panning.
            [b, c, a, 0.0]
        } else {
            let x = crossing(d, region.mixed[0].dot(direction), -b);
            let y = crossing(a, region.mixed[1].dot(direction), -c);
            [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y]
        };
        std::array::from_fn(|index| (region.corners[index], weights[index]))
    }

    /// Walks towards `direction`, always over the side that it lies furthest beyond.
    #[inline]
    fn locate(&self, direction: DVec3, hint: &mut usize) -> Option<(&Region, [f64; 4])> {
        let inside = |region: &Region| region.sides.map(|side| side.dot(direction));
        let least = |depths: [f64; 4]| depths.into_iter().fold(f64::INFINITY, f64::min);
        if *hint >= self.0.len() {
            *hint = 0;
        }
        for _ in 0..self.0.len() {
            let region = &self.0[*hint];
            let depths = inside(region);
            let worst = least(depths);
            if worst >= -1e-14 {
                return Some((region, depths));
            }
            *hint = region.neighbours[depths.iter().position(|&depth| depth == worst)?];
        }
        // Rounding can send the walk round a corner for ever.
        let best = self.0.iter().max_by(|a, b| least(inside(a)).total_cmp(&least(inside(b))))?;
        Some((best, inside(best)))
    }
}

/// How far across a quadrilateral a direction lies (ITU-R BS.2127, section 6.1.2.3).
///
/// The line that joins the points at `t` along two opposite sides spans a plane with the origin.
/// The direction's distance from it is `(1-t)² first + t(1-t) mixed + t² last`, which falls from
/// `first >= 0` to `last <= 0`: this is its root.
#[inline]
fn crossing(first: f64, mixed: f64, last: f64) -> f64 {
    let root = (mixed * mixed - 4.0 * first * last).sqrt();
    // The odds t / (1 - t), in whichever form does not cancel.
    let (above, below) =
        if mixed > 0.0 { (mixed + root, -2.0 * last) } else { (2.0 * first, root - mixed) };
    if above + below > 0.0 { above / (above + below) } else { 0.0 }
}
