//! Copies between the host and a device, in pieces that need little memory of their own.

use std::ops::Range;
use std::sync::mpsc;

use wgpu::{Buffer, BufferUsages};

use super::device::Device;
use crate::Result;

const PIECE_BYTES: u64 = 16 << 20;
pub(super) const READ_BACK: BufferUsages = BufferUsages::MAP_READ.union(BufferUsages::COPY_DST);

/// Some bytes of a buffer.
pub(super) type Extent<'a> = (&'a Buffer, Range<u64>);

/// A read-back buffer that has been asked for.
pub(super) struct Pending {
    submission: Option<wgpu::SubmissionIndex>,
    buffer: Buffer,
    bytes: u64,
    mapped: mpsc::Receiver<std::result::Result<(), wgpu::BufferAsyncError>>,
}

pub(super) fn whole(buffer: &Buffer) -> Extent<'_> {
    (buffer, 0..buffer.size())
}

fn length(extents: &[Extent]) -> u64 {
    extents.iter().map(|(_, bytes)| bytes.end - bytes.start).sum()
}

/// The same bytes in order, with neighbours joined, in pieces of at most [`PIECE_BYTES`].
fn pieces<'a>(extents: &[Extent<'a>]) -> Vec<Vec<Extent<'a>>> {
    let (mut all, mut piece, mut room) = (Vec::new(), Vec::<Extent>::new(), PIECE_BYTES);
    for (buffer, Range { mut start, end }) in extents.iter().cloned() {
        while start < end {
            let taken = start..end.min(start + room);
            room -= taken.end - start;
            start = taken.end;
            match piece.last_mut() {
                Some((last, bytes)) if *last == buffer && bytes.end == taken.start => {
                    bytes.end = taken.end
                }
                _ => piece.push((buffer, taken)),
            }
            if room == 0 {
                all.push(std::mem::take(&mut piece));
                room = PIECE_BYTES;
            }
        }
    }
    all.extend(Some(piece).filter(|last| !last.is_empty()));
    all
}

impl Device {
    /// Submits the commands, followed by copies of the sources into `staging`.
    pub(super) fn submit(
        &self,
        mut encoder: wgpu::CommandEncoder,
        sources: &[Extent],
        staging: &Buffer,
    ) -> Pending {
        let mut bytes = 0;
        for (source, Range { start, end }) in sources {
            let length = end - start;
            encoder.copy_buffer_to_buffer(source, *start, staging, bytes, length);
            bytes += length;
        }
        let submission = self.queue.submit([encoder.finish()]);
        let (sender, mapped) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, ..bytes, move |outcome| drop(sender.send(outcome)));
        Pending { submission, buffer: staging.clone(), bytes, mapped }
    }

    fn wait_for(&self, submission: Option<wgpu::SubmissionIndex>) -> Result<()> {
        // wgpu panics if it is made to wait for a device that is lost.
        self.check()?;
        let submission = submission.ok_or_else(|| self.failure("it refused the work"))?;
        let wait = wgpu::PollType::Wait { submission_index: Some(submission), timeout: None };
        self.handle.poll(wait).map_err(|cause| self.failure(cause))?;
        self.check()
    }

    /// Waits for a submission and shows `read` what it copied.
    pub(super) fn collect<T>(
        &self,
        Pending { submission, buffer, bytes, mapped }: Pending,
        read: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        self.wait_for(submission)?;
        mapped.recv().map_err(|cause| self.failure(cause))?.map_err(|cause| self.failure(cause))?;
        let outcome = read(&buffer.get_mapped_range(..bytes).map_err(|cause| self.failure(cause))?);
        buffer.unmap();
        outcome
    }

    /// The extents' bytes, one after another. Metal ignores a command buffer that fails, so each piece is
    /// followed by a random number, which must come back too.
    pub(super) fn download(&self, extents: &[Extent]) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length(extents) as usize);
        let size = length(extents).min(PIECE_BYTES) + 8;
        let staging = self.buffer(size, READ_BACK).ok_or_else(|| self.out_of_memory(size))?;
        for piece in pieces(extents) {
            let proof = (rand::random::<u64>() | 1).to_le_bytes();
            let with_proof = self.staged(&proof)?;
            let sources = [&piece[..], &[whole(&with_proof)]].concat();
            let encoder = self.handle.create_command_encoder(&Default::default());
            self.collect(self.submit(encoder, &sources, &staging), |copied| {
                let piece = copied
                    .strip_suffix(&proof)
                    .ok_or_else(|| self.failure("its driver dropped a copy without an error"))?;
                bytes.extend_from_slice(piece);
                Ok(())
            })?;
        }
        Ok(bytes)
    }

    /// A whole buffer, which is left as zeros.
    pub(super) fn download_and_clear(&self, buffer: &Buffer) -> Result<Vec<u8>> {
        let bytes = self.download(&[whole(buffer)])?;
        let mut encoder = self.handle.create_command_encoder(&Default::default());
        encoder.clear_buffer(buffer, 0, None);
        self.wait_for(self.queue.submit([encoder.finish()])).map(|()| bytes)
    }

    /// The reverse of [`Self::download`].
    pub(super) fn upload(&self, extents: &[Extent], mut bytes: &[u8]) -> Result<()> {
        for piece in pieces(extents) {
            let (head, rest) = bytes.split_at(length(&piece) as usize);
            let staging = self.staged(head)?;
            let mut encoder = self.handle.create_command_encoder(&Default::default());
            let mut done = 0;
            for (buffer, Range { start, end }) in piece {
                encoder.copy_buffer_to_buffer(&staging, done, buffer, start, end - start);
                done += end - start;
            }
            self.wait_for(self.queue.submit([encoder.finish()]))?;
            bytes = rest;
        }
        Ok(())
    }

    /// A buffer to copy these bytes from. `Queue::write_buffer` would lose the device if it found no memory.
    pub(super) fn staged(&self, bytes: &[u8]) -> Result<Buffer> {
        let size = bytes.len() as u64;
        let staging = self
            .buffer(size, BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC)
            .ok_or_else(|| self.out_of_memory(size))?;
        staging
            .get_mapped_range_mut(..)
            .map_err(|cause| self.failure(cause))?
            .copy_from_slice(bytes);
        staging.unmap();
        Ok(staging)
    }
}
