//! SOFA files (AES69) that hold responses from many directions to two ears.
//!
//! Files are told apart by their data, not by the name of their convention: impulse responses
//! (`Data.IR`, with or without an emitter axis), spectra (`Data.Real` and `Data.Imag`) or
//! second-order sections (`Data.SOS`).

mod container;
mod geometry;
mod responses;

use periphon_engine::{Hrirs, HrtfError, Measurement};

use container::Container;

/// The largest file that is read, in bytes.
pub(crate) const MAX_FILE_BYTES: usize = 1 << 30;

/// Why a file gives no HRTF. The caller adds the file's name.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SofaError {
    /// The file has no bytes.
    #[error("the file is empty")]
    Empty,
    /// The file is past 1 GiB.
    #[error("the file is larger than the limit of 1 GiB; use a smaller set")]
    TooLarge,
    /// The file is of another kind.
    #[error("this is not a SOFA file: {0}")]
    NotSofa(&'static str),
    /// The HDF5 container cannot be read.
    #[error("the SOFA file is damaged or cut short ({0}); copy or download it again")]
    Damaged(String),
    /// A sound SOFA file that describes something else.
    #[error("this SOFA file is not an HRTF: {0}")]
    NotHrtf(String),
    /// A variable is missing or makes no sense.
    #[error("the SOFA variable {name} {fault}")]
    Variable {
        /// Its name in the file.
        name: &'static str,
        /// What is wrong with it.
        fault: String,
    },
    /// The responses themselves are unusable.
    #[error(transparent)]
    Set(#[from] HrtfError),
}

impl SofaError {
    fn variable(name: &'static str, fault: impl Into<String>) -> Self {
        Self::Variable { name, fault: fault.into() }
    }
}

/// The built-in set: MIT KEMAR, measured by Bill Gardner and Keith Martin (MIT Media Lab, 1994).
pub fn built_in() -> Result<Hrirs, SofaError> {
    decode(include_bytes!("../../../../assets/hrtf/MIT_KEMAR_normal_pinna.sofa"))
}

/// Reads the bytes of a SOFA file.
pub fn decode(bytes: &[u8]) -> Result<Hrirs, SofaError> {
    if bytes.is_empty() {
        return Err(SofaError::Empty);
    }
    if bytes.len() > MAX_FILE_BYTES {
        return Err(SofaError::TooLarge);
    }
    // The HDF5 reader is not ours, and a fault in it must not take a host down.
    std::panic::catch_unwind(|| read(&Container::open(bytes)?))
        .unwrap_or_else(|_| Err(SofaError::Damaged("its structure is inconsistent".into())))
}

fn read(file: &Container) -> Result<Hrirs, SofaError> {
    let mut responses = responses::read(file)?;
    let sources = geometry::sources(file, responses.measurements, responses.emitters)?;
    if sources.iter().all(|(direction, _)| direction.abs_diff_eq(sources[0].0, 1e-6)) {
        return Err(SofaError::NotHrtf(
            "it holds responses for one direction only, and an HRTF needs several; \
             choose a file of the SimpleFreeFieldHRIR kind"
                .into(),
        ));
    }
    let mut measurements: Vec<_> = (sources.into_iter().zip(&responses.delays_samples))
        .map(|((direction, distance), &delay_samples)| {
            Measurement::new(direction, distance, delay_samples)
        })
        .collect();
    // Several public sets have the sign of ReceiverPosition wrong, so the sound has to agree.
    if geometry::first_receiver_is_right(file)
        && first_ear_faces_right(&measurements, &responses.samples, responses.taps)
    {
        measurements.iter_mut().for_each(|measurement| measurement.delay_samples.reverse());
        for pair in responses.samples.chunks_mut(2 * responses.taps) {
            pair.rotate_left(responses.taps);
        }
    }
    Ok(Hrirs::new(responses.sample_rate, measurements, responses.samples)?)
}

/// Whether the first receiver is the louder one for sources on the right.
fn first_ear_faces_right(measurements: &[Measurement], samples: &[f32], taps: usize) -> bool {
    let energy = |response: &[f32]| response.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>();
    let rightness =
        measurements.iter().map(|measurement| measurement.direction.x).collect::<Vec<_>>();
    let mean = rightness.iter().sum::<f64>() / rightness.len() as f64;
    let votes = rightness.iter().zip(samples.chunks(2 * taps)).map(|(rightness, pair)| {
        let (first, second) = (energy(&pair[..taps]), energy(&pair[taps..]));
        // Less than all of the mean, so that a set measured on one side only still has a say.
        (rightness - 0.9 * mean) * (first - second) / (first + second + f64::MIN_POSITIVE)
    });
    votes.sum::<f64>() > 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEMAR: &[u8] = include_bytes!("../../../../assets/hrtf/MIT_KEMAR_normal_pinna.sofa");

    #[test]
    fn a_source_on_the_left_is_louder_in_the_left_ear_of_the_built_in_set() {
        let set = built_in().unwrap();
        assert_eq!((set.measurements().len(), set.taps(), set.sample_rate()), (710, 512, 44_100.0));
        let left = set.measurements().iter().position(|at| at.direction.x < -0.9999).unwrap();
        let [near, far] = set.responses(left).map(|ear| ear.iter().map(|x| x * x).sum::<f32>());
        assert!(near > 10.0 * far);
    }

    #[test]
    fn files_of_other_kinds_are_named() {
        assert_eq!(decode(b""), Err(SofaError::Empty));
        assert!(decode(b"<html>404</html>").unwrap_err().to_string().contains("not a SOFA file"));
        let pointer = b"version https://git-lfs.github.com/spec/v1\n";
        assert!(decode(pointer).unwrap_err().to_string().contains("Git LFS"));
    }

    #[test]
    fn a_file_cut_short_is_refused() {
        for length in [9, 100, 5_000, 40_000, KEMAR.len() / 2] {
            assert!(matches!(decode(&KEMAR[..length]), Err(SofaError::Damaged(_))), "{length}");
        }
    }

    #[test]
    fn damaged_structure_gives_an_error_or_a_whole_set() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut refused = 0;
        for _ in 0..40 {
            let mut bytes = KEMAR.to_vec();
            for _ in 0..8 {
                bytes[random.usize(8..40_000)] = random.u8(..);
            }
            match decode(&bytes) {
                Ok(set) => assert_eq!(set.measurements().len(), 710),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 0);
    }
}
