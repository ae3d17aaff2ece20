//! Takes off one layer of compression. Each decoder reads on through all the members of a file.

use super::kind::Compression;
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, Read};

const BUFFER_BYTES: usize = 64 << 10;
/// As `zstd --long=31` needs.
const LARGEST_ZSTD_WINDOW: u32 = if usize::BITS >= 64 { 31 } else { 30 };
/// Four times what `xz -9` needs, in KiB.
const MAX_XZ_MEMORY: u32 = 256 << 10;

pub enum Decoder<R: Read> {
    /// `None` after the last member.
    Gzip(Option<Box<GzDecoder<BufReader<R>>>>),
    Zstd(zstd::Decoder<'static, BufReader<R>>),
    Xz(Box<lzma_rust2::XzReader<BufReader<R>>>),
    Bzip2(bzip2::bufread::MultiBzDecoder<BufReader<R>>),
}

impl<R: Read> Decoder<R> {
    pub fn new(compression: Compression, bytes: R) -> io::Result<Self> {
        let bytes = BufReader::with_capacity(BUFFER_BYTES, bytes);
        Ok(match compression {
            Compression::Gzip => Self::Gzip(Some(Box::new(GzDecoder::new(bytes)))),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(bytes)?;
                decoder.window_log_max(LARGEST_ZSTD_WINDOW)?;
                Self::Zstd(decoder)
            }
            Compression::Xz => Self::Xz(Box::new(lzma_rust2::XzReader::new_mem_limit(
                bytes,
                true,
                MAX_XZ_MEMORY,
            ))),
            Compression::Bzip2 => Self::Bzip2(bzip2::bufread::MultiBzDecoder::new(bytes)),
        })
    }
}

/// Tapes and block devices pad a file with zeros. Gives whether anything else follows.
fn skip_padding(bytes: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let waiting = bytes.fill_buf()?;
        match waiting.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!waiting.is_empty()),
            zeros => bytes.consume(zeros),
        }
    }
}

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
        *member = member
            .take()
            .filter(|_| has_more)
            .map(|ended| Box::new(GzDecoder::new(ended.into_inner())));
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
