//! The chunks of a RIFF, RIFX, RF64 (EBU Tech 3306) or BW64 (ITU-R BS.2088) file, and of an
//! AIFF file, which is built the same way.

use super::input::Input;
use crate::FileError;

/// Past this many chunks, the rest of a file is taken for garbage.
const MAX_CHUNKS: usize = 4096;
/// The largest chunk that is read whole, in bytes.
const MAX_CHUNK_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct Chunk {
    pub(super) id: [u8; 4],
    pub(super) offset: u64,
    /// The bytes that are really there.
    pub(super) length: u64,
    /// The header promises another length: the file was cut, or its recorder never finished it.
    pub(super) unfinished: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Riff {
    /// `WAVE`, `AIFF` or `AIFC`.
    pub(super) form: [u8; 4],
    pub(super) big_endian: bool,
    chunks: Vec<Chunk>,
}

/// An unsigned number of up to eight bytes.
pub(super) fn number(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}

impl Riff {
    /// Lists the chunks, or gives `None` for a file of another kind. The size in the first header
    /// is not used, as many writers get it wrong.
    pub(super) fn scan(input: &Input) -> Result<Option<Self>, FileError> {
        let mut header = [0; 12];
        input.read_at(0, &mut header[..input.length.min(12) as usize])?;
        if !matches!(&header[..4], b"RIFF" | b"RIFX" | b"RF64" | b"BW64" | b"FORM") {
            return Ok(None);
        }
        if input.length < 12 {
            return Err(input.damaged("it ends inside its header"));
        }
        let [.., a, b, c, d] = header;
        let form = [a, b, c, d];
        if !matches!(&form, b"WAVE" | b"AIFF" | b"AIFC") {
            return Err(input.unsupported("this is not an audio file of a known kind"));
        }
        let big_endian = matches!(&header[..4], b"RIFX" | b"FORM");
        let mut riff = Self { form, big_endian, chunks: Vec::new() };
        let mut long_sizes = Vec::new();
        let mut position = 12;
        while let Some((id, size)) = riff.header_at(input, position)? {
            let offset = position + 8;
            let available = input.length - offset;
            let long = long_sizes.iter().find(|(name, _)| *name == id && size == 0xFFFF_FFFF);
            let promised = long.map_or(size, |&(_, size)| size);
            // A recorder that died left a size of zero, with samples after it and no next chunk.
            let abandoned = matches!((&id, promised), (b"data", 0) | (b"SSND", 0 | 8))
                && available > promised
                && riff
                    .header_at(input, offset + promised)?
                    .is_none_or(|(_, size)| size > available);
            // A program that wrote to a pipe left the largest size, and that is no fault.
            let streamed = promised == 0xFFFF_FFFF;
            let length = if abandoned || streamed { available } else { promised.min(available) };
            let chunk = Chunk { id, offset, length, unfinished: length != promised && !streamed };
            riff.chunks.push(chunk);
            if &id == b"ds64" {
                long_sizes = read_long_sizes(input, chunk)?;
            }
            position = offset + length;
            // An odd chunk is followed by a byte of padding, which some writers leave out.
            if length % 2 == 1 {
                let fits = |header: Option<(_, u64)>| header.is_some_and(|h| h.1 <= input.length);
                let unpadded = riff.header_at(input, position)?.is_some()
                    && !fits(riff.header_at(input, position + 1)?);
                position += u64::from(!unpadded);
            }
        }
        Ok(Some(riff))
    }

    fn header_at(&self, input: &Input, position: u64) -> Result<Option<([u8; 4], u64)>, FileError> {
        if position + 8 > input.length || self.chunks.len() >= MAX_CHUNKS {
            return Ok(None);
        }
        let mut header = [0; 8];
        input.read_at(position, &mut header)?;
        let [a, b, c, d, size @ ..] = header;
        let id = [a, b, c, d];
        let printable = id.iter().all(|byte| (b' '..=b'~').contains(byte));
        Ok(printable.then(|| (id, number(&size, self.big_endian))))
    }

    pub(super) fn require(&self, input: &Input, id: [u8; 4]) -> Result<Chunk, FileError> {
        self.find(id)
            .ok_or_else(|| input.damaged(format!("it has no `{}` chunk", id.escape_ascii())))
    }

    pub(super) fn find(&self, id: [u8; 4]) -> Option<Chunk> {
        self.chunks.iter().find(|chunk| chunk.id == id).copied()
    }
}

impl Chunk {
    pub(super) fn read(self, input: &Input) -> Result<Vec<u8>, FileError> {
        if self.length > MAX_CHUNK_BYTES {
            let id = self.id.escape_ascii();
            return Err(input.damaged(format!("its `{id}` chunk is past the limit of 256 MiB")));
        }
        let mut bytes = vec![0; self.length as usize];
        input.read_at(self.offset, &mut bytes)?;
        Ok(bytes)
    }
}

/// The 64-bit sizes in a `ds64` chunk: that of `data`, then a table of others.
fn read_long_sizes(input: &Input, chunk: Chunk) -> Result<Vec<([u8; 4], u64)>, FileError> {
    let bytes = Chunk { length: chunk.length.min(1024), ..chunk }.read(input)?;
    let data = bytes.get(8..16).ok_or_else(|| input.damaged("its `ds64` chunk is too short"))?;
    let table = bytes.get(28..).unwrap_or_default().as_chunks::<12>().0.iter();
    let others = table.map(|&[a, b, c, d, size @ ..]| ([a, b, c, d], number(&size, false)));
    Ok(std::iter::once((*b"data", number(data, false))).chain(others).collect())
}
