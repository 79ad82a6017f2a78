//! A vector with operators, for kernels that run one signal in each lane.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

#[derive(Clone, Copy)]
pub(super) struct Vector<S: Simd>(pub(super) S, pub(super) S::f32s);

macro_rules! operators {
    ($($name:ident, $method:ident, $operation:ident;)+) => {$(
        impl<S: Simd> $name for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$operation(self.1, other.1))
            }
        }

        impl<S: Simd> $name<f32> for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.splat(other))
            }
        }
    )+};
}

operators! {
    Add, add, add_f32s;
    Sub, sub, sub_f32s;
    Mul, mul, mul_f32s;
    Div, div, div_f32s;
}

impl<S: Simd> Vector<S> {
    /// Vector number `part` of `row`.
    #[inline(always)]
    pub(super) fn load(simd: S, row: &[f32], part: usize) -> Self {
        Self(simd, S::as_simd_f32s(row).0[part])
    }

    #[inline(always)]
    pub(super) fn store(self, row: &mut [f32], part: usize) {
        S::as_mut_simd_f32s(row).0[part] = self.1;
    }

    #[inline(always)]
    pub(super) fn splat(self, value: f32) -> Self {
        Self(self.0, self.0.splat_f32s(value))
    }

    /// `self * factor + sum`.
    #[inline(always)]
    pub(super) fn mul_add(self, factor: Self, sum: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f32s(self.1, factor.1, sum.1))
    }

    #[inline(always)]
    pub(super) fn clamp(self, low: f32, high: f32) -> Self {
        let raised = self.0.max_f32s(self.1, self.splat(low).1);
        Self(self.0, self.0.min_f32s(raised, self.splat(high).1))
    }

    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f32s(self.1))
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        Self(self.0, self.0.abs_f32s(self.1))
    }

    /// `below` in the lanes that are under `limit`, and `otherwise` in the rest.
    #[inline(always)]
    pub(super) fn if_below(self, limit: f32, below: Self, otherwise: Self) -> Self {
        let mask = self.0.less_than_f32s(self.1, self.splat(limit).1);
        Self(self.0, self.0.select_f32s(mask, below.1, otherwise.1))
    }
}
