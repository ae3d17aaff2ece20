//! The channel through which the thread that unpacks a container passes its members to the thread that reads them.
//!
//! A member's text is sent in *pieces*, and the channel is bounded, so a member of any size needs little memory.

use super::gauge::UnpackGauge;
use crate::event::time::Zone;
use crossbeam_channel::Sender;
use std::io::{self, BufWriter, Write};

const PIECE_BYTES: usize = 256 << 10;
/// The name of a member, a sheet or a column is shortened to this many characters in messages.
pub const MAX_NAME_CHARS: usize = 200;

/// One message from the unpacking thread. A readable member is a `Start`, any `Text`s and `Problem`s, and an `End`.
pub enum Piece {
    /// The name of a member whose text follows.
    Start(String),
    Text(Vec<u8>),
    /// A value in the current member is ambiguous or cannot be read. The member continues.
    Problem {
        line: u64,
        cause: String,
    },
    /// The current member has ended. If there is a cause, it ended early.
    End(Option<String>),
    /// The name of a member or a container that may hold events but cannot be read, and the cause.
    Unreadable(String, String),
    /// The name of a member that is not a dump.
    Skipped(String),
}

/// Unpacking must stop, because the reader has gone or the gauge is exceeded.
pub struct Stopped;

/// The sending end of the channel, with the settings that apply to every member.
pub struct PieceSink {
    pub pieces: Sender<Piece>,
    pub gauge: UnpackGauge,
    /// The most memory that a member which cannot be streamed may take.
    pub max_buffered_bytes: u64,
    /// The zone of the local times in a Parquet file's events. Without one they stay ISO text.
    pub zone: Option<Zone>,
}

impl PieceSink {
    /// Sends `piece`. A failure that is sent while the gauge is exceeded is the last piece, and returns [`Stopped`].
    pub fn send(&self, piece: Piece) -> Result<(), Stopped> {
        let is_failure = matches!(piece, Piece::End(Some(_)) | Piece::Unreadable(..));
        let is_last = is_failure && self.gauge.is_exceeded();
        if self.pieces.send(piece).is_err() || is_last {
            return Err(Stopped);
        }
        Ok(())
    }

    /// Sends the text that `write` produces as one member. An error from `write` is the cause of its early end.
    pub fn send_member(
        &self,
        name: String,
        write: impl FnOnce(&mut dyn Write) -> Result<(), String>,
    ) -> Result<(), Stopped> {
        self.send(Piece::Start(name))?;
        let mut out = BufWriter::with_capacity(PIECE_BYTES, self);
        let result = write(&mut out);
        // Dropping the writer sends the last of the text, which must precede the end.
        drop(out);
        self.send(Piece::End(result.err()))
    }
}

impl Write for &PieceSink {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        match self.pieces.send(Piece::Text(text.into())) {
            Ok(()) => Ok(text.len()),
            Err(_) => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
