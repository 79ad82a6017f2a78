//! The macros that declare settings.

/// Declares a struct of settings, with `Default`, serde and [`Knobs`](crate::knobs::Knobs).
///
/// Each knob is `field: type = default, "Name", scale, "unit";` and its doc comment is its tooltip.
/// `groups` holds other such structs, and `data` what no number can stand for. Keys become
/// parameter IDs, so they never change. [`Value`](crate::knobs::Value) must be in scope.
/// `filters/gain.rs` is the smallest example.
#[macro_export]
macro_rules! knobs {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[doc = $help:literal])+
            $field:ident: $type:ty = $default:expr, $label:literal, $scale:expr, $unit:literal;)*
        }
        $(groups {
            $($(#[$group_attribute:meta])*
            $group:ident: $group_type:ty = $group_default:expr, $group_label:literal;)*
        })?
        $(data {
            $($(#[$data_attribute:meta])* $data:ident: $data_type:ty = $data_default:expr;)*
        })?
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq, ::serde::Serialize, ::serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        #[allow(unreachable_pub)]
        $visibility struct $name {
            $($(#[doc = $help])+
            #[serde(deserialize_with = "Value::read")]
            pub $field: $type,)*
            $($($(#[$group_attribute])* pub $group: $group_type,)*)?
            $($($(#[$data_attribute])* pub $data: $data_type,)*)?
        }

        impl Default for $name {
            fn default() -> Self {
                Self {
                    $($field: $default,)*
                    $($($group: $group_default,)*)?
                    $($($data: $data_default,)*)?
                }
            }
        }

        #[allow(unused_mut, unused_assignments, unused_variables)]
        impl $crate::knobs::Knobs for $name {
            fn describe(&self) -> Vec<$crate::knobs::Knob> {
                let mut knobs: Vec<$crate::knobs::Knob> = vec![$($crate::knobs::Knob::new(
                    stringify!($field), $label, concat!($($help),+), $unit, $scale,
                )),*];
                $($(knobs.extend($crate::knobs::Knobs::describe(&self.$group).into_iter()
                    .map(|knob| knob.under(stringify!($group), $group_label)));)*)?
                let defaults = Self::default();
                for (index, knob) in knobs.iter_mut().enumerate() {
                    knob.default = $crate::knobs::Knobs::get(&defaults, index);
                }
                knobs
            }

            #[inline]
            fn count(&self) -> usize {
                <[&str]>::len(&[$($label),*]) $($(+ $crate::knobs::Knobs::count(&self.$group))*)?
            }

            fn has_data_of(&self, other: &Self) -> bool {
                true $($(&& $crate::knobs::Knobs::has_data_of(&self.$group, &other.$group))*)?
                    $($(&& self.$data == other.$data)*)?
            }

            fn get(&self, mut index: usize) -> f64 {
                $(if index == 0 {
                    return Value::to_number(self.$field);
                }
                index -= 1;)*
                $($(let count = $crate::knobs::Knobs::count(&self.$group);
                if index < count {
                    return $crate::knobs::Knobs::get(&self.$group, index);
                }
                index -= count;)*)?
                0.0
            }

            fn set(&mut self, mut index: usize, value: f64) {
                if value.is_nan() {
                    return;
                }
                $(if index == 0 {
                    self.$field = Value::from_number($scale.nearest(value));
                    return;
                }
                index -= 1;)*
                $($(let count = $crate::knobs::Knobs::count(&self.$group);
                if index < count {
                    return $crate::knobs::Knobs::set(&mut self.$group, index, value);
                }
                index -= count;)*)?
            }
        }
    };
}

/// Declares an enum for a knob, as `Variant = "name in files",`. It gets `ALL`, `NAMES`, `SCALE`
/// and `name`. Hosts store a choice as its place in the list, so a released list cannot change.
#[macro_export]
macro_rules! choices {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $name:ident {
            $($(#[$variant_attribute:meta])* $variant:ident = $text:literal,)+
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ::serde::Serialize)]
        #[allow(unreachable_pub)]
        $visibility enum $name {
            $($(#[$variant_attribute])* #[serde(rename = $text)] $variant,)+
        }

        #[allow(unreachable_pub, dead_code)]
        impl $name {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            /// Their names in files, in the same order.
            pub const NAMES: &[&str] = &[$($text),+];
            /// The scale of a knob of this type.
            pub const SCALE: $crate::knobs::Scale = $crate::knobs::Scale::Choice(Self::NAMES);

            /// Its name in files.
            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }

        impl<'de> ::serde::Deserialize<'de> for $name {
            fn deserialize<D: ::serde::Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
                let text = <String as ::serde::Deserialize>::deserialize(reader)?;
                let found = Self::ALL.iter().find(|it| it.name().eq_ignore_ascii_case(text.trim()));
                found.copied().ok_or_else(|| ::serde::de::Error::unknown_variant(&text, Self::NAMES))
            }
        }

        impl $crate::knobs::Value for $name {
            fn to_number(self) -> f64 {
                self as usize as f64
            }

            fn from_number(number: f64) -> Self {
                Self::ALL[(number as usize).min(Self::ALL.len() - 1)]
            }

            fn read<'de, D: ::serde::Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
                ::serde::Deserialize::deserialize(reader)
            }
        }
    };
}
