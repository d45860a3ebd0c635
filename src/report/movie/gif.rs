//! GIF, with one palette for every movie, so that nothing flickers.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use rayon::prelude::*;

use super::canvas::{DROPLET, INK, Picture, RIM, Rgb, STRIP, blended, field_colour};
use crate::{Error, Result};

/// The bits of each channel by which a colour's nearest entry is looked up.
const BITS: usize = 6;

/// The field's colours, alone and under each thing that is drawn on them.
static PALETTE: LazyLock<Vec<Rgb>> = LazyLock::new(|| {
    let shares = |count: u32| (0..count).map(move |step| f64::from(step) / f64::from(count - 1));
    let mut colours: Vec<Rgb> = shares(64).map(field_colour).collect();
    for (over, steps) in [(INK, 10), (DROPLET, 6), (RIM, 4)] {
        for under in shares(12).map(field_colour) {
            colours.extend(
                shares(steps)
                    .skip(1)
                    .take(steps as usize - 2)
                    .map(|cover| blended(under, over, cover)),
            );
        }
    }
    colours.extend(shares(8).map(|cover| blended(RIM, DROPLET, cover)));
    colours.extend(shares(15).map(|cover| blended(STRIP, INK, cover)));
    colours
});

/// The palette's nearest entry to the colour with this key. A movie has few of the keys, so each is found at its first use.
fn nearest(key: usize) -> u8 {
    // One more than the entry, or 0 until it is known.
    static KNOWN: [AtomicU16; 1 << (3 * BITS)] = [const { AtomicU16::new(0) }; 1 << (3 * BITS)];
    if let Some(entry) = KNOWN[key].load(Relaxed).checked_sub(1) {
        return entry as u8;
    }
    let colour = [2, 1, 0].map(|place| ((key >> (place * BITS) << (8 - BITS)) & 255) as i32 + 2);
    let distance = |entry: &Rgb| {
        (0..3).map(|channel| (colour[channel] - i32::from(entry[channel])).pow(2)).sum::<i32>()
    };
    let entries = (0..=u8::MAX).zip(PALETTE.iter());
    let entry = entries.min_by_key(|(_, entry)| distance(entry)).map_or(0, |(index, _)| index);
    KNOWN[key].store(u16::from(entry) + 1, Relaxed);
    entry
}

pub(super) struct Encoder {
    encoder: gif::Encoder<Vec<u8>>,
    dimensions: [u16; 2],
    fps: u32,
    frames: u32,
}

fn failed(cause: gif::EncodingError) -> Error {
    Error::failure(format!("cannot encode the GIF: {cause}"))
}

impl Encoder {
    pub fn start(dimensions: [usize; 2], fps: u32) -> Result<Self> {
        let [width, height] = dimensions.map(|side| side as u16);
        let mut encoder =
            gif::Encoder::new(Vec::new(), width, height, PALETTE.as_flattened()).map_err(failed)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
        Ok(Self { encoder, dimensions: [width, height], fps, frames: 0 })
    }

    /// Returns the file's next bytes.
    pub fn add(&mut self, picture: &Picture) -> Result<Vec<u8>> {
        let [width, height] = self.dimensions;
        let key = |colour: &Rgb| {
            colour.iter().fold(0, |key, &channel| key << BITS | usize::from(channel) >> (8 - BITS))
        };
        let buffer =
            picture.0.par_iter().map(|colour| nearest(key(colour))).collect::<Vec<u8>>().into();
        // Whole hundredths of a second that add up to the right length.
        let delay = (100 * (self.frames + 1) / self.fps - 100 * self.frames / self.fps) as u16;
        self.frames += 1;
        self.encoder
            .write_frame(&gif::Frame { width, height, delay, buffer, ..Default::default() })
            .map_err(failed)?;
        Ok(std::mem::take(self.encoder.get_mut()))
    }

    /// Returns its last bytes.
    pub fn finish(self) -> Result<Vec<u8>> {
        self.encoder.into_inner().map_err(failed)
    }
}
