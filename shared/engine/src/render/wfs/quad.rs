//! Numbers for four speakers at once. Inside [`vectorized`](periphon_dsp::kernels::vectorized),
//! each operation is one instruction, and gives the same bits as it does outside.

use std::ops::{Add, Div, Mul, Sub};

use glam::DVec3;

pub(super) const LANES: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(super) struct Quad(pub(super) [f64; LANES]);

impl From<f64> for Quad {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; LANES])
    }
}

macro_rules! operators {
    ($($name:ident, $method:ident;)+) => {$(
        impl<T: Into<Self>> $name<T> for Quad {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.zip(other, f64::$method)
            }
        }
    )+};
}

operators! {
    Add, add;
    Sub, sub;
    Mul, mul;
    Div, div;
}

impl Quad {
    pub(super) const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    fn zip(self, other: impl Into<Self>, join: impl Fn(f64, f64) -> f64) -> Self {
        let (a, b) = (self.0, other.into().0);
        Self([join(a[0], b[0]), join(a[1], b[1]), join(a[2], b[2]), join(a[3], b[3])])
    }

    #[inline(always)]
    pub(super) fn max(self, other: impl Into<Self>) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub(super) fn min(self, other: impl Into<Self>) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        self.zip(self, |a, _| a.sqrt())
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        self.zip(self, |a, _| a.abs())
    }

    /// `above` in the lanes that exceed `limit`, and `otherwise` in the rest.
    #[inline(always)]
    pub(super) fn if_above(self, limit: f64, above: Self, otherwise: impl Into<Self>) -> Self {
        let (a, b, c) = (self.0, above.0, otherwise.into().0);
        let pick = |lane: usize| if a[lane] > limit { b[lane] } else { c[lane] };
        Self([pick(0), pick(1), pick(2), pick(3)])
    }

    /// A bit for each lane that is above 0.
    #[inline(always)]
    pub(super) fn positive_lanes(self) -> u16 {
        let bit = |lane: usize| u16::from(self.0[lane] > 0.0) << lane;
        bit(0) | bit(1) | bit(2) | bit(3)
    }

    #[inline(always)]
    pub(super) fn sum(self) -> f64 {
        self.0.into_iter().sum()
    }

    #[inline(always)]
    pub(super) fn largest(self) -> f64 {
        self.0.into_iter().fold(f64::MIN, f64::max)
    }
}

/// Four points or directions.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Points([Quad; 3]);

impl From<DVec3> for Points {
    #[inline(always)]
    fn from(point: DVec3) -> Self {
        Self([point.x.into(), point.y.into(), point.z.into()])
    }
}

impl From<[DVec3; LANES]> for Points {
    fn from(points: [DVec3; LANES]) -> Self {
        Self([0, 1, 2].map(|axis| Quad(points.map(|point| point[axis]))))
    }
}

impl Points {
    #[inline(always)]
    pub(super) fn dot(self, other: impl Into<Self>) -> Quad {
        let (a, b) = (self.0, other.into().0);
        a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    }

    #[inline(always)]
    pub(super) fn minus(self, other: impl Into<Self>) -> Self {
        let (a, b) = (self.0, other.into().0);
        Self([a[0] - b[0], a[1] - b[1], a[2] - b[2]])
    }

    #[inline(always)]
    pub(super) fn times(self, factor: Quad) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
