//! Times as ADM writes them.

use crate::FileError;
use crate::xml::Element;

/// What is written has five decimals, which every version of BS.2076 allows.
pub(super) const STEPS_A_SECOND: u64 = 100_000;

/// Reads `hh:mm:ss.ddddd`, `hh:mm:ss.nnnnnSrate` and `nnnnnSrate` as seconds.
pub(super) fn parse(text: &str) -> Option<f64> {
    let number = |digits: &str| {
        let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        digits.parse::<f64>().ok().filter(|_| is_plain)
    };
    let (clock, fraction) = match text.split_once(['S', 's']) {
        Some((rest, rate)) => {
            let (clock, samples) = rest.split_once('.').unwrap_or(("0", rest));
            (clock, number(samples)? / number(rate)?)
        }
        None => (text, 0.0),
    };
    let whole = clock.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + number(part)?))?;
    Some(whole + fraction).filter(|seconds| *seconds < 1e9 && clock.split(':').count() <= 3)
}

pub(super) fn attribute(element: Element<'_>, name: &str) -> Result<Option<f64>, FileError> {
    let read = |text| {
        parse(text).ok_or_else(|| {
            let error = element.error(format!("`{name}` is `{text}`, which is not a time"));
            error.with_remedy("write it as in 00:01:30.50000")
        })
    };
    element.attribute(name).map(read).transpose()
}

pub(super) fn format(steps: u64) -> String {
    let (seconds, rest) = (steps / STEPS_A_SECOND, steps % STEPS_A_SECOND);
    format!("{:02}:{:02}:{:02}.{rest:05}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
