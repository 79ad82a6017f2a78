//! Other renderers, from Debian's packages. Each gives the share of a core that it needs.

pub(crate) mod openal;
pub(crate) mod ssr;
pub(crate) mod zita;

use anyhow::Result;

use crate::timing::Timing;

/// A peer's load and how many times as fast we are, as two cells of a table.
pub(crate) fn cells(ours: Timing, peer: Result<f64>) -> String {
    match peer {
        Ok(load) => format!("{:.2}% | {:.2}", 100.0 * load, load / ours.load()),
        Err(error) => format!("not measured: {error:#} | "),
    }
}

/// Calls a function of a loaded library, as `call!(library.name(argument => Type, ...) -> Type)`.
macro_rules! call {
    ($library:ident.$name:ident($($argument:expr => $type:ty),*) $(-> $result:ty)?) => {
        $library.get::<unsafe extern "C" fn($($type),*) $(-> $result)?>(stringify!($name).as_bytes())?(
            $($argument),*
        )
    };
}
use call;
