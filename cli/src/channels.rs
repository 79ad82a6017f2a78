//! The value of `--speakers`: channel numbers and ranges, such as `1-8,11`.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::report::Failure;

#[derive(Clone, Debug)]
pub(crate) struct ChannelList(Vec<RangeInclusive<usize>>);

impl FromStr for ChannelList {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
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
        Ok(Self(ranges))
    }
}

impl ChannelList {
    /// The channels in the order given, counted from 0, out of `available`.
    pub(crate) fn indices(&self, available: usize) -> Result<Vec<usize>, Failure> {
        match self.0.iter().map(|range| *range.end()).find(|&last| last > available) {
            Some(last) => Err(Failure::new(
                format!("--speakers asks for channel {last}, and the layout has {available}"),
                "`periphon layout show LAYOUT` lists the channels",
            )),
            None => Ok(self.0.iter().cloned().flatten().map(|channel| channel - 1).collect()),
        }
    }
}
