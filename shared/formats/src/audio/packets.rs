//! FLAC, Ogg Vorbis and MP3, through Symphonia.

use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_MP3};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia::core::units::Duration;

use super::input::Input;
use super::{Decoder, Format};
use crate::FileError;

pub(super) struct Packets {
    input: Input,
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    parameters: AudioCodecParameters,
    track: u32,
    promised_frames: Option<u64>,
    /// An MP3 file without a LAME header has only a guessed length, which must not cut it off.
    ignores_end: bool,
    cut_short: bool,
}

/// The decoders are not ours, and a fault in one must not take a host down.
fn guarded<T>(input: &Input, work: impl FnOnce() -> Result<T, Error>) -> Result<T, FileError> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(Error::Unsupported(detail))) if detail.contains("probe") => {
            Err(input.unsupported("this is not an audio file of a known kind"))
        }
        Ok(Err(Error::Unsupported(detail))) => {
            Err(input.unsupported(format!("this kind of audio is not supported ({detail})")))
        }
        Ok(Err(Error::ResetRequired)) => Err(input.unsupported("the file chains several streams")),
        Ok(Err(Error::IoError(error))) if error.kind() == ErrorKind::UnexpectedEof => {
            Err(input.damaged("it ends too early"))
        }
        Ok(Err(Error::IoError(error))) => Err(FileError::reading(&input.name, &error)),
        Ok(Err(error)) => Err(input.damaged(error)),
        Err(_) => Err(input.damaged("its structure is inconsistent")),
    }
}

impl Packets {
    pub(super) fn open(input: &Input) -> Result<Self, FileError> {
        guarded(input, || {
            let source = MediaSourceStream::new(Box::new(input.clone()), Default::default());
            let probe = symphonia::default::get_probe();
            let reader =
                probe.probe(&Hint::new(), source, Default::default(), Default::default())?;
            let no_track = || Error::Unsupported("no audio track");
            let track = reader.default_track(TrackType::Audio).ok_or_else(no_track)?;
            let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
            let parameters = parameters.ok_or_else(no_track)?.clone();
            let codecs = symphonia::default::get_codecs();
            let decoder = codecs.make_audio_decoder(&parameters, &Default::default())?;
            let ignores_end = parameters.codec == CODEC_ID_MP3 && track.delay.is_none();
            let (track, promised_frames) = (track.id, track.num_frames);
            let input = input.clone();
            Ok(Self {
                input,
                reader,
                decoder,
                parameters,
                track,
                promised_frames,
                ignores_end,
                cut_short: false,
            })
        })
    }

    /// Walks the packets without decoding them. A header's length may be absent or untrue, and
    /// Symphonia skips damaged packets without a word, which would shift all that follows.
    pub(super) fn measure(mut self) -> Result<Format, FileError> {
        let channels = self.parameters.channels.as_ref().map_or(0, |channels| channels.count());
        let sample_rate = self.parameters.sample_rate.unwrap_or(0);
        Format::check(&self.input, channels, sample_rate)?;
        // Ogg encoders round their time stamps; a lost page is far longer than that.
        let slack = if self.parameters.codec == CODEC_ID_FLAC { 0 } else { 2048 };
        let (mut frames, mut expected) = (0, None);
        while let Some(packet) = self.packet()? {
            if expected
                .is_some_and(|expected: i64| packet.pts.get() > expected.saturating_add(slack))
            {
                let seconds = frames as f64 / f64::from(sample_rate);
                return Err(self.input.damaged(format!("a part is unreadable at {seconds:.2} s")));
            }
            expected = Some(packet.pts.get().saturating_add_unsigned(packet.block_dur().get()));
            frames += self.valid_frames(&packet);
        }
        // The length of an MP3 file is often an estimate.
        let promised = self.promised_frames.filter(|_| self.parameters.codec != CODEC_ID_MP3);
        let short = promised.is_some_and(|promised| frames + (slack as u64) < promised);
        let cut_short = short || (self.cut_short && promised.is_none_or(|all| frames < all));
        Ok(Format { channels, sample_rate, frames, cut_short })
    }

    fn valid_frames(&self, packet: &Packet) -> u64 {
        // Symphonia 0.6 gives the length of a whole MP3 frame, whatever is trimmed from it.
        let untrimmed =
            self.parameters.codec == CODEC_ID_MP3 && matches!(packet.dur.get(), 576 | 1152);
        let trimmed = packet.trim_start.get().saturating_add(packet.trim_end.get());
        packet.dur.get().saturating_sub(if untrimmed { trimmed } else { 0 })
    }

    fn packet(&mut self) -> Result<Option<Packet>, FileError> {
        guarded(&self.input, || {
            loop {
                match self.reader.next_packet() {
                    Ok(Some(packet)) if packet.track_id != self.track => {}
                    Ok(Some(mut packet)) if self.ignores_end => {
                        packet.trim_end = Duration::ZERO;
                        return Ok(Some(packet));
                    }
                    Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                        self.cut_short = true;
                        return Ok(None);
                    }
                    other => return other,
                }
            }
        })
    }
}

impl Decoder for Packets {
    fn next(&mut self, output: &mut Vec<f32>) -> Result<bool, FileError> {
        let Some(packet) = self.packet()? else { return Ok(false) };
        let channels = self.parameters.channels.as_ref().map(|channels| channels.count());
        guarded(&self.input, || {
            let decoded = self.decoder.decode(&packet)?;
            if Some(decoded.spec().channels().count()) != channels {
                return Err(Error::Unsupported("the number of channels changes"));
            }
            decoded.copy_to_vec_interleaved(output);
            Ok(true)
        })
    }
}
