//! Removes one layer of compression.
//!
//! Compressed files may have been joined with `cat`, so each decoder continues through every stream in its input. The
//! formats that let a file choose the decoder's memory use have a limit on it.

use super::kind::Compression;
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, Read};

const BUFFER_BYTES: usize = 64 << 10;
/// The base-2 logarithm of the window that `zstd --long=31` needs.
const MAX_ZSTD_WINDOW_LOG: u32 = if usize::BITS >= 64 { 31 } else { 30 };
/// Four times what `xz -9` needs.
const MAX_XZ_MEMORY_KIB: u32 = 256 << 10;

/// A reader of the decompressed form of `R`.
pub enum Decoder<R: Read> {
    /// The decoder of the current gzip member, or `None` after the last.
    Gzip(Option<Box<GzDecoder<BufReader<R>>>>),
    Zstd(zstd::Decoder<'static, BufReader<R>>),
    Xz(Box<lzma_rust2::XzReader<BufReader<R>>>),
    Bzip2(bzip2::bufread::MultiBzDecoder<BufReader<R>>),
}

impl<R: Read> Decoder<R> {
    /// Returns a decoder for `bytes`, which must be in the format `compression`.
    pub fn new(compression: Compression, bytes: R) -> io::Result<Self> {
        let bytes = BufReader::with_capacity(BUFFER_BYTES, bytes);
        Ok(match compression {
            Compression::Gzip => Self::Gzip(Some(Box::new(GzDecoder::new(bytes)))),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(bytes)?;
                decoder.window_log_max(MAX_ZSTD_WINDOW_LOG)?;
                Self::Zstd(decoder)
            }
            Compression::Xz => Self::Xz(Box::new(lzma_rust2::XzReader::new_mem_limit(
                bytes,
                true,
                MAX_XZ_MEMORY_KIB,
            ))),
            Compression::Bzip2 => Self::Bzip2(bzip2::bufread::MultiBzDecoder::new(bytes)),
        })
    }
}

/// Skips the zeros that tapes and block devices pad a file with. Returns whether anything else follows.
fn skip_padding(bytes: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffered = bytes.fill_buf()?;
        match buffered.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffered.is_empty()),
            zeros => bytes.consume(zeros),
        }
    }
}

/// Reads from one gzip member after another. `MultiGzDecoder` would report the padding after a member as damage.
fn read_gzip<R: Read>(
    member: &mut Option<Box<GzDecoder<BufReader<R>>>>,
    out: &mut [u8],
) -> io::Result<usize> {
    while let Some(decoder) = member {
        let count = decoder.read(out)?;
        if count > 0 || out.is_empty() {
            return Ok(count);
        }

        let has_more = skip_padding(decoder.get_mut())?;
        if let Some(ended) = member.take()
            && has_more
        {
            *member = Some(Box::new(GzDecoder::new(ended.into_inner())));
        }
    }
    Ok(0)
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(member) => read_gzip(member, out),
            Self::Zstd(decoder) => decoder.read(out),
            Self::Xz(decoder) => decoder.read(out),
            Self::Bzip2(decoder) => decoder.read(out),
        }
    }
}
