//! Why a well-formed message was not followed.

/// Its text names the cause and the way out, and leaves the address to the caller.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// No dialect has the address.
    #[error("there is no such address")]
    Unknown,
    /// The address is right but for its number, which may be that of another receiver.
    #[error("there is no {what} {number}; {}", range(*.first, *.count))]
    NoSuch {
        /// Such as `object`.
        what: &'static str,
        /// As it was sent.
        number: i64,
        /// The lowest number that there is.
        first: usize,
        /// How many there are.
        count: usize,
    },
    /// Anything else.
    #[error("{0}")]
    Invalid(String),
}

fn range(first: usize, count: usize) -> String {
    match count {
        0 => "there are none".into(),
        _ => format!("give {first} to {}", first + count - 1),
    }
}

impl Refusal {
    /// The index that `number` stands for, among `count` things that are numbered from `first`.
    pub(crate) fn index(
        what: &'static str,
        number: i64,
        first: usize,
        count: usize,
    ) -> Result<usize, Self> {
        let index = usize::try_from(number).ok().and_then(|number| number.checked_sub(first));
        index.filter(|&index| index < count).ok_or(Self::NoSuch { what, number, first, count })
    }
}
