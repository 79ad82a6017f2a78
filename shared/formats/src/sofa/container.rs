//! Numeric variables out of the HDF5 container, with their sizes checked before they are read.

use hdf5_reader::error::Error;
use hdf5_reader::{Dataset, Datatype, Hdf5File, OpenOptions};
use periphon_engine::Hrirs;

use super::SofaError;

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// No variable of a set within the limits is larger, at eight bytes a value.
const MAX_VARIABLE_BYTES: usize = 8 * Hrirs::MAX_SAMPLES;

pub(super) struct Container {
    file: Hdf5File,
    variables: Vec<String>,
}

/// A variable whose values are not read yet.
pub(super) struct Variable {
    name: &'static str,
    dataset: Dataset,
    pub(super) shape: Vec<usize>,
}

fn damaged(error: Error) -> SofaError {
    SofaError::Damaged(error.to_string())
}

impl Container {
    pub(super) fn open(bytes: &[u8]) -> Result<Self, SofaError> {
        // HDF5 allows a block of the user's before the signature: 512 bytes times a power of two.
        let mut starts = std::iter::once(0).chain((9..30).map(|power| 1 << power));
        if !starts.any(|start| bytes.get(start..).is_some_and(|rest| rest.starts_with(SIGNATURE))) {
            return Err(SofaError::NotSofa(if bytes.starts_with(b"version https://git-lfs") {
                "it is a Git LFS pointer; download the file that it stands for"
            } else if bytes.starts_with(b"PK") || bytes.starts_with(b"\x1f\x8b") {
                "it is an archive; unpack it first"
            } else if bytes.starts_with(b"CDF") {
                "it is netCDF-3, and SOFA is netCDF-4"
            } else {
                "it does not begin as an HDF5 (netCDF-4) file does"
            }));
        }
        let options = OpenOptions::default()
            .with_chunk_cache_bytes(0)
            .with_max_chunk_bytes(MAX_VARIABLE_BYTES)
            .with_max_read_bytes(MAX_VARIABLE_BYTES);
        let file = Hdf5File::from_bytes_with_options(bytes, options).map_err(damaged)?;
        let (_, variables) =
            file.root_group().and_then(|root| root.member_names()).map_err(damaged)?;
        Ok(Self { file, variables })
    }

    /// A global text attribute.
    pub(super) fn text(&self, name: &str) -> Option<String> {
        self.file.root_group().ok()?.attribute(name).ok().as_ref().and_then(text)
    }

    pub(super) fn optional(&self, name: &'static str) -> Result<Option<Variable>, SofaError> {
        if !self.variables.iter().any(|variable| variable == name) {
            return Ok(None);
        }
        let dataset = self.file.dataset(name).map_err(damaged)?;
        let length = |&length: &u64| usize::try_from(length).unwrap_or(usize::MAX);
        let shape = dataset.shape().iter().map(length).collect();
        Ok(Some(Variable { name, dataset, shape }))
    }

    pub(super) fn required(&self, name: &'static str) -> Result<Variable, SofaError> {
        self.optional(name)?.ok_or_else(|| SofaError::variable(name, "is missing"))
    }
}

fn text(attribute: &hdf5_reader::Attribute) -> Option<String> {
    let text = attribute.read_string().ok().or_else(|| attribute.read_strings().ok()?.pop())?;
    Some(text.trim_matches(|letter: char| letter == '\0' || letter.is_whitespace()).to_owned())
}

impl Variable {
    /// A text attribute in lower case; empty if there is none.
    pub(super) fn text(&self, name: &str) -> String {
        let attribute = self.dataset.attribute(name).ok();
        attribute.as_ref().and_then(text).unwrap_or_default().to_lowercase()
    }

    pub(super) fn count(&self) -> usize {
        self.shape.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    pub(super) fn fault(&self, fault: impl Into<String>) -> SofaError {
        SofaError::variable(self.name, fault)
    }

    pub(super) fn wrong_shape(&self, expected: &str) -> SofaError {
        self.fault(format!("has the shape {:?}, where {expected} is expected", self.shape))
    }

    /// All values in the file's order, each through `convert`. Refuses more than `limit` of them.
    pub(super) fn read<T>(
        &self,
        limit: usize,
        convert: impl Fn(f64) -> T,
    ) -> Result<Vec<T>, SofaError> {
        if !(1..=limit).contains(&self.count()) {
            return Err(self.wrong_shape(&format!("a count of values from 1 to {limit}")));
        }
        macro_rules! values {
            ($type:ty) => {{
                let bytes = self.dataset.read_native_bytes().map_err(damaged)?;
                let values = bytes.as_chunks().0.iter();
                values.map(|&value| convert(<$type>::from_ne_bytes(value) as f64)).collect()
            }};
        }
        let values: Vec<T> = match self.dataset.dtype() {
            Datatype::FloatingPoint { size: 8, .. } => values!(f64),
            Datatype::FloatingPoint { size: 4, .. } => values!(f32),
            Datatype::FixedPoint { size: 8, .. } => values!(i64),
            Datatype::FixedPoint { size: 4, .. } => values!(i32),
            Datatype::FixedPoint { size: 2, signed: true, .. } => values!(i16),
            Datatype::FixedPoint { size: 2, signed: false, .. } => values!(u16),
            Datatype::FixedPoint { size: 1, signed: true, .. } => values!(i8),
            Datatype::FixedPoint { size: 1, signed: false, .. } => values!(u8),
            _ => return Err(self.fault("does not hold numbers")),
        };
        if values.len() != self.count() {
            return Err(SofaError::Damaged(format!("{} is incomplete", self.name)));
        }
        Ok(values)
    }
}
