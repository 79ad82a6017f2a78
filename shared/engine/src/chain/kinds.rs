//! Every kind of processor that a chain can hold, in the order of the editors' menus.

use crate::filters;

super::entry::kinds! {
    Gain, "gain", "Gain", filters::Gain, filters::GainProcessor;
}
