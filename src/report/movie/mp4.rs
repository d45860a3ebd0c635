//! MP4, from pictures that are piped to ffmpeg.

use std::ffi::OsString;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::JoinHandle;

use super::canvas::Picture;
use crate::{Error, Result};

pub(super) struct Encoder {
    ffmpeg: Child,
    /// Read meanwhile, so that a full pipe never stalls it.
    complaints: Option<JoinHandle<String>>,
}

impl Encoder {
    pub fn start(draft: &Path, [width, height]: [usize; 2], fps: u32) -> Result<Self> {
        // With the prefix, no name can pass for an option or for a network address.
        let mut target = OsString::from("file:");
        target.push(draft);
        let flags = format!(
            "-v error -y -f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {fps} -i pipe:0 -pix_fmt yuv420p -q:v 2 -movflags +faststart -f mp4"
        );
        let mut command = Command::new("ffmpeg");
        command
            .args(flags.split(' '))
            .arg(target)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped());
        let mut ffmpeg = command.spawn().map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => Error::input("an MP4 needs ffmpeg, which is not on the PATH: install it, or end the name with .gif"),
            _ => Error::failure(format!("cannot start ffmpeg: {cause}")),
        })?;
        let complaints = ffmpeg.stderr.take().map(|mut stderr| {
            std::thread::spawn(move || {
                let mut bytes = Vec::new();
                let _ = stderr.read_to_end(&mut bytes);
                String::from_utf8_lossy(&bytes).trim().to_owned()
            })
        });
        Ok(Self { ffmpeg, complaints })
    }

    pub fn add(&mut self, picture: &Picture) -> Result<()> {
        let written =
            self.ffmpeg.stdin.as_mut().map(|pipe| pipe.write_all(picture.0.as_flattened()));
        if matches!(written, Some(Ok(()))) { Ok(()) } else { Err(self.failure()) }
    }

    pub fn finish(mut self) -> Result<()> {
        if self.ffmpeg.wait().is_ok_and(|status| status.success()) {
            Ok(())
        } else {
            Err(self.failure())
        }
    }

    fn failure(&mut self) -> Error {
        let _ = self.ffmpeg.wait();
        let said = self.complaints.take().and_then(|reader| reader.join().ok()).unwrap_or_default();
        Error::failure(format!("ffmpeg failed ({said}): mend that, or end the name with .gif"))
    }
}

impl Drop for Encoder {
    fn drop(&mut self) {
        let _ = self.ffmpeg.kill();
        let _ = self.ffmpeg.wait();
    }
}
