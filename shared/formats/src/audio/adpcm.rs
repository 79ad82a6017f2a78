//! Blocks of IMA and Microsoft ADPCM, as they are stored in WAV files.

/// The step sizes of IMA ADPCM.
const IMA_STEPS: [i32; 89] = [
    7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66,
    73, 80, 88, 97, 107, 118, 130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449,
    494, 544, 598, 658, 724, 796, 876, 963, 1060, 1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272,
    2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894, 6484, 7132, 7845, 8630, 9493,
    10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
];
/// How Microsoft ADPCM scales its step, in 256ths, by the size of the last code.
const MICROSOFT_ADAPTATION: [i32; 9] = [230, 230, 230, 230, 307, 409, 512, 614, 768];
/// Its predictors: the weights of the last two samples, in 256ths.
const MICROSOFT_PREDICTORS: [(i32, i32); 7] =
    [(256, 0), (512, -256), (0, 0), (192, 64), (240, 0), (460, -208), (392, -232)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Adpcm {
    Ima,
    Microsoft,
}

impl Adpcm {
    /// The frames in a block of this length, which is 0 if not even its header fits.
    pub(super) fn frames(self, block_bytes: usize, channels: usize) -> usize {
        let per_channel = block_bytes / channels;
        match self {
            Self::Ima => per_channel.checked_sub(4).map_or(0, |rest| 1 + rest / 4 * 8),
            Self::Microsoft => per_channel.checked_sub(7).map_or(0, |rest| 2 + rest * 2),
        }
    }

    /// Appends the interleaved frames of one block.
    pub(super) fn decode(self, block: &[u8], channels: usize, output: &mut Vec<f32>) {
        let (start, frames) = (output.len(), self.frames(block.len(), channels));
        output.resize(start + frames * channels, 0.0);
        for channel in (0..channels).filter(|_| frames > 0) {
            let mut store = |frame: usize, sample: i32| {
                output[start + frame * channels + channel] = sample as f32 / 32768.0;
            };
            match self {
                Self::Ima => ima(block, channel, channels, frames, &mut store),
                Self::Microsoft => microsoft(block, channel, channels, frames, &mut store),
            }
        }
    }
}

fn word(block: &[u8], offset: usize) -> i32 {
    i16::from_le_bytes([block[offset], block[offset + 1]]).into()
}

fn ima(
    block: &[u8],
    channel: usize,
    channels: usize,
    frames: usize,
    store: &mut impl FnMut(usize, i32),
) {
    let mut sample = word(block, 4 * channel);
    let mut index = usize::from(block[4 * channel + 2]).min(88);
    store(0, sample);
    for count in 0..frames - 1 {
        // Channels take turns with eight codes each, low half of a byte first.
        let byte = block[4 * ((1 + count / 8) * channels + channel) + count % 8 / 2];
        let code = byte >> (4 * (count % 2)) & 15;
        let step = IMA_STEPS[index];
        let part = |bit: u8, shift: u8| if code & bit != 0 { step >> shift } else { 0 };
        let change = (step >> 3) + part(1, 2) + part(2, 1) + part(4, 0);
        sample = (sample + if code & 8 != 0 { -change } else { change }).clamp(-32768, 32767);
        let move_by = [-1, -1, -1, -1, 2, 4, 6, 8][usize::from(code & 7)];
        index = index.saturating_add_signed(move_by).min(88);
        store(count + 1, sample);
    }
}

fn microsoft(
    block: &[u8],
    channel: usize,
    channels: usize,
    frames: usize,
    store: &mut impl FnMut(usize, i32),
) {
    let weights = MICROSOFT_PREDICTORS.get(usize::from(block[channel])).unwrap_or(&(256, 0));
    let [mut step, mut last, mut earlier] =
        [1, 3, 5].map(|field| word(block, field * channels + 2 * channel));
    store(0, earlier);
    store(1, last);
    for frame in 2..frames {
        let count = (frame - 2) * channels + channel;
        let code = i32::from((block[7 * channels + count / 2] << (4 * (count % 2))) as i8 >> 4);
        let predicted = (last * weights.0 + earlier * weights.1) >> 8;
        (earlier, last) = (last, (predicted + code * step).clamp(-32768, 32767));
        step =
            ((MICROSOFT_ADAPTATION[code.unsigned_abs() as usize] * step) >> 8).clamp(16, 1 << 20);
        store(frame, last);
    }
}
