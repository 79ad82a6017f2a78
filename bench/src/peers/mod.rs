//! Other renderers, from Debian's packages. Each gives the share of a core that it needs.

pub(crate) mod openal;
pub(crate) mod ssr;
pub(crate) mod zita;

use anyhow::Result;

use crate::timing::Timing;

/// Times our work and a peer's in turns, since a machine's speed drifts. Gives the cells of a table
/// for the turn with the median ratio: our timing, the peer, its load and how many times as fast we are.
pub(crate) fn cells(
    turns: usize,
    ours: impl Fn() -> Result<Timing>,
    (name, peer): (&str, &dyn Fn() -> Result<f64>),
) -> Result<String> {
    let mut pairs = Vec::new();
    for _ in 0..turns {
        match (ours()?, peer()) {
            (ours, Ok(load)) => pairs.push((ours, load, load / ours.load())),
            (ours, Err(error)) => {
                return Ok(format!("{} | {name} | not measured: {error:#} | ", ours.cells()));
            }
        }
    }
    pairs.sort_by(|a, b| a.2.total_cmp(&b.2));
    let ((ours, load, ratio), least, most) = (pairs[turns / 2], pairs[0].2, pairs[turns - 1].2);
    let cells = ours.cells();
    Ok(format!("{cells} | {name} | {:.2}% | {ratio:.2} ({least:.2} to {most:.2})", 100.0 * load))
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
