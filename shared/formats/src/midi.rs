//! Standard MIDI Files of every format, also wrapped as RMI.

use std::io::Read;
use std::path::Path;

use midly::live::LiveEvent;
use midly::{Format, MetaMessage, Timing, TrackEventKind};
use periphon_engine::processor::{Event, EventKind, Transport};

use crate::{FileError, disk};

const MAX_FILE_BYTES: u64 = 64 << 20;
const LONGEST_HOURS: f64 = 24.0;

/// Whether a file begins like a MIDI file. One that cannot be read does not.
pub fn is_midi(path: &Path) -> bool {
    let mut start = [0; 12];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && (start.starts_with(b"MThd") || (start.starts_with(b"RIFF") && start.ends_with(b"RMID")))
}

enum Happening {
    Message([u8; 3]),
    /// In quarter notes a minute.
    Tempo(f64),
    End,
}

/// The channel messages of all tracks, and their tempo map.
#[derive(Clone, Debug)]
pub struct Song {
    /// With their times in seconds, in order.
    messages: Vec<(f64, [u8; 3])>,
    /// The song's start, and each change of tempo.
    tempos: Vec<Transport>,
    seconds: f64,
    warning: Option<FileError>,
}

impl Song {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::decode(path, &disk::read(path, MAX_FILE_BYTES)?)
    }

    /// Reads a file that is in memory. `name` stands for it in errors.
    pub fn decode(name: &Path, bytes: &[u8]) -> Result<Self, FileError> {
        let damaged = |detail: &str| {
            FileError::new(name, format!("the MIDI file is damaged: {detail}"))
                .with_remedy("export or copy it again")
        };
        // `midly` overflows as it negates this rate.
        if bytes.windows(13).any(|it| it.starts_with(b"MThd") && it[12] == 0x80) {
            return Err(damaged("its header claims 128 frames a second"));
        }
        let (header, tracks) =
            midly::parse(bytes).map_err(|error| damaged(error.kind().message()))?;
        let (promised, mut whole) = (tracks.size_hint().0, 0);
        let (mut happenings, mut tick) = (Vec::new(), 0u64);
        for mut track in tracks.flatten() {
            tick = if header.format == Format::Sequential { tick } else { 0 };
            let mut status = None;
            while let Some(Ok(event)) = track.next() {
                // Some writers let the running status outlast a meta event.
                status = track.running_status().or(status);
                *track.running_status_mut() = status;
                tick += u64::from(event.delta.as_int());
                match event.kind {
                    TrackEventKind::Midi { channel, message } => {
                        let mut bytes = [0; 3];
                        // A channel message always fits.
                        _ = LiveEvent::Midi { channel, message }.write_std(&mut bytes[..]);
                        happenings.push((tick, Happening::Message(bytes)));
                    }
                    TrackEventKind::Meta(MetaMessage::Tempo(micros)) if micros > 0 => {
                        happenings.push((tick, Happening::Tempo(6e7 / f64::from(micros.as_int()))));
                    }
                    TrackEventKind::Meta(MetaMessage::EndOfTrack) => {
                        whole += 1;
                        break;
                    }
                    _ => {}
                }
            }
            happenings.push((tick, Happening::End));
        }
        happenings.sort_by_key(|&(tick, _)| tick);

        let (mut messages, mut tempos) = (Vec::new(), vec![Transport::default()]);
        let (mut tempo_tick, mut seconds) = (0, 0.0);
        for (tick, happening) in happenings {
            let since = tempos[tempos.len() - 1];
            let ticks_per_second = match header.timing {
                Timing::Metrical(ticks) => f64::from(ticks.as_int()) * since.tempo / 60.0,
                Timing::Timecode(midly::Fps::Fps29, ticks) => 30.0 / 1.001 * f64::from(ticks),
                Timing::Timecode(fps, ticks) => f64::from(fps.as_int()) * f64::from(ticks),
            };
            if ticks_per_second == 0.0 {
                return Err(damaged("its header gives time no resolution"));
            }
            let now = since.after((tick - tempo_tick) as f64 / ticks_per_second);
            seconds = now.seconds;
            match happening {
                Happening::Message(bytes) => messages.push((seconds, bytes)),
                Happening::Tempo(tempo) => {
                    tempos.push(Transport::new(tempo, now.seconds, now.beats, true));
                    tempo_tick = tick;
                }
                Happening::End => {}
            }
        }
        let fault =
            (whole < promised).then(|| format!("only {whole} of its {promised} tracks are whole"));
        if !messages.iter().any(|(_, [status, _, velocity])| status >> 4 == 9 && *velocity > 0) {
            let empty =
                FileError::new(name, "the MIDI file has no notes").with_remedy("export it again");
            return Err(fault.map_or(empty, |fault| damaged(&fault)));
        }
        if seconds > LONGEST_HOURS * 3600.0 {
            return Err(damaged(&format!("it would play for more than {LONGEST_HOURS} hours")));
        }
        Ok(Self { messages, tempos, seconds, warning: fault.map(|fault| damaged(&fault)) })
    }

    /// What a user should know about a file that plays all the same.
    pub fn warning(&self) -> Option<&FileError> {
        self.warning.as_ref()
    }

    /// Up to the end of its longest track.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The messages of the channels (counted from 0) that `is_wanted`, each on its nearest sample.
    /// At the end all pedals and keys come up.
    pub fn events(&self, sample_rate: f64, is_wanted: impl Fn(u8) -> bool) -> Vec<Event> {
        let ending =
            (0xB0..=0xBF).flat_map(|status| [64, 123].map(|it| (self.seconds, [status, it, 0])));
        let wanted = self.messages.iter().copied().filter(|(_, bytes)| is_wanted(bytes[0] & 15));
        let event = |(seconds, bytes): (f64, _)| Event {
            frame: (seconds * sample_rate).round() as usize,
            kind: EventKind::Midi(bytes),
        };
        wanted.chain(ending).map(event).collect()
    }

    /// Where the song is on a sample, and the next sample that has another tempo, if any has.
    pub fn transport(&self, frame: usize, sample_rate: f64) -> (Transport, Option<usize>) {
        let start = |tempo: &Transport| (tempo.seconds * sample_rate).round() as usize;
        let next = self.tempos.partition_point(|tempo| start(tempo) <= frame);
        let since = self.tempos[next - 1];
        (since.after(frame as f64 / sample_rate - since.seconds), self.tempos.get(next).map(start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const END: &[u8] = &[0, 0xFF, 0x2F, 0];
    /// Half a second a beat at first, and a quarter from tick 100.
    const TEMPOS: &[u8] = &[100, 0xFF, 0x51, 3, 0x03, 0xD0, 0x90];
    /// From tick 50 to 150, in running status across a text.
    const NOTE: &[u8] = &[50, 0x92, 60, 99, 0, 0xFF, 1, 1, b'x', 100, 60, 0];

    fn file(format: u8, timing: [u8; 2], tracks: &[&[u8]]) -> Vec<u8> {
        let mut bytes =
            [&b"MThd\0\0\0\x06\0"[..], &[format, 0, tracks.len() as u8], &timing].concat();
        for track in tracks {
            bytes.extend([&b"MTrk\0\0\0"[..], &[track.len() as u8 + 4], track, END].concat());
        }
        bytes
    }

    fn read(bytes: &[u8]) -> Result<Song, FileError> {
        Song::decode(Path::new("song.mid"), bytes)
    }

    fn note_frames(bytes: &[u8]) -> [usize; 2] {
        let events = read(bytes).unwrap().events(1000.0, |_| true);
        assert_eq!(events[1].kind, EventKind::Midi([0x92, 60, 0]));
        [events[0].frame, events[1].frame]
    }

    #[test]
    fn times_follow_the_tempo_map_or_the_time_code() {
        let parallel = file(1, [0, 100], &[NOTE, TEMPOS]);
        assert_eq!(note_frames(&parallel), [250, 625]);
        assert_eq!(note_frames(&file(0, [0, 100], &[NOTE])), [250, 750]);
        assert_eq!(note_frames(&file(2, [0, 100], &[TEMPOS, NOTE])), [625, 875]);
        assert_eq!(note_frames(&file(1, [-25i8 as u8, 40], &[NOTE, TEMPOS])), [50, 150]);
        let size = (parallel.len() as u32).to_le_bytes();
        assert_eq!(
            note_frames(&[&b"RIFF\xFF\0\0\0RMIDdata"[..], &size, &parallel].concat()),
            [250, 625]
        );

        let song = read(&parallel).unwrap();
        assert_eq!(song.transport(499, 1000.0).1, Some(500));
        let (transport, next) = song.transport(750, 1000.0);
        assert_eq!((transport.tempo, transport.beats, next), (240.0, 2.0, None));
        assert_eq!((song.seconds(), song.events(1.0, |it| it != 2).len()), (0.625, 32));
    }

    #[test]
    fn damage_is_always_reported_and_never_panics() {
        let whole = file(1, [0, 100], &[NOTE, TEMPOS]);
        assert!(read(&whole).unwrap().warning().is_none());
        // The last byte says only that the end of the track has no data.
        for end in 0..whole.len() - 1 {
            assert!(read(&whole[..end]).ok().is_none_or(|it| it.warning().is_some()), "{end}");
            for byte in [0, 0x7F, 0x80, 0xFF] {
                let changed = [&whole[..end], &[byte], &whole[end + 1..]].concat();
                assert!(read(&changed).ok().is_none_or(|it| it.seconds().is_finite()));
            }
        }
        assert!(read(&file(0, [0, 0], &[NOTE])).unwrap_err().cause().contains("resolution"));
        assert!(read(&file(0, [0x80, 9], &[NOTE])).unwrap_err().cause().contains("128 frames"));
        assert!(read(&file(0, [0, 9], &[TEMPOS])).unwrap_err().cause().contains("no notes"));
    }
}
