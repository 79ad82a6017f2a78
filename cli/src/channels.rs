//! The value of `--speakers`: channel numbers and ranges, such as `1-8,11`.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::report::Failure;

#[derive(Clone, Debug)]
pub(crate) struct ChannelList(Vec<RangeInclusive<usize>>);

impl FromStr for ChannelList {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        periphon_formats::layout::read_channels(text).map(Self)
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
