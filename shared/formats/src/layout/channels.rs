//! Lists of channel numbers and ranges, such as `1-8,11`. They count from 1.

use std::ops::RangeInclusive;

/// The ranges in the order given, or what to write instead. No channel is in two of them.
pub fn read_channels(text: &str) -> Result<Vec<RangeInclusive<usize>>, String> {
    let mut ranges: Vec<RangeInclusive<usize>> = Vec::new();
    for part in text.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let (Ok(first @ 1..), Ok(last)) = (first.trim().parse(), last.trim().parse()) else {
            return Err("give channels, counted from 1, as in 1-8 or 1,2,5-6".into());
        };
        if last < first {
            return Err(format!("write the lower channel first: {last}-{first}"));
        }
        if ranges.iter().any(|other| first <= *other.end() && *other.start() <= last) {
            return Err(format!("`{part}` names a channel for the second time"));
        }
        ranges.push(first..=last);
    }
    Ok(ranges)
}

/// The shortest list of `channels` in their order.
pub fn write_channels(channels: impl IntoIterator<Item = usize>) -> String {
    let channels: Vec<_> = channels.into_iter().collect();
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    channels.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}
