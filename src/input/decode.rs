//! From a file's bytes to bytes in which line ends are ASCII: gzip and UTF-16 are undone here.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;
use geogrant_model::encoding;

use super::{Problem, ReadOptions};

const BUFFER_BYTES: usize = 64 << 10;
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// Formats that people mistake for text, by their first bytes.
const FOREIGN: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a zip archive or a spreadsheet workbook"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet workbook"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xfd7zX", "compressed with xz"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"PAR1\x15", "a Parquet file"),
    (b"SQLite format 3\0", "an SQLite database"),
    (GZIP_MAGIC, "gzipped twice"),
];

/// A stream in an encoding that agrees with ASCII.
pub(super) struct Decoded {
    pub bytes: BufReader<Box<dyn Read>>,
    /// The encoding of `bytes`, if the file or the user has declared it.
    pub encoding: Option<&'static Encoding>,
}

/// Reads no further than the first line needs, so a peer that waits for an answer gets one.
pub(super) fn decode(mut source: Box<dyn Read>, options: &ReadOptions) -> Result<Decoded, Problem> {
    let mut head = read_head(&mut source)?;
    if head.starts_with(GZIP_MAGIC) {
        source = Box::new(Gunzip {
            inner: MultiGzDecoder::new(Cursor::new(head).chain(source)),
            limit: options.max_decompressed,
            produced: 0,
        });
        head = read_head(&mut source)?;
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(foreign(what));
    }
    let encoding = match encoding::detect(&head) {
        Some(encoding::Encoding::Utf8) => Some(UTF_8),
        Some(encoding::Encoding::Utf16Le) => Some(UTF_16LE),
        Some(encoding::Encoding::Utf16Be) => Some(UTF_16BE),
        Some(encoding::Encoding::Utf32) => return Err(foreign("in UTF-32")),
        None => options.encoding,
    };
    head.drain(..Encoding::for_bom(&head).map_or(0, |(_, length)| length));
    let source: Box<dyn Read> = Box::new(Cursor::new(head).chain(source));
    let (source, encoding): (Box<dyn Read>, _) = match encoding {
        Some(wide) if wide == UTF_16LE || wide == UTF_16BE => {
            let transcoder = Utf16 {
                source: BufReader::with_capacity(BUFFER_BYTES, source),
                decoder: Some(wide.new_decoder_without_bom_handling()),
                pending: Cursor::default(),
            };
            (Box::new(transcoder), Some(UTF_8))
        }
        _ => (source, encoding),
    };
    Ok(Decoded {
        bytes: BufReader::with_capacity(BUFFER_BYTES, source),
        encoding,
    })
}

/// The size of a file once gzip is undone. The count stops just past `limit`, or at any damage.
pub(crate) fn expanded_size(bytes: &[u8], limit: usize) -> usize {
    if !bytes.starts_with(GZIP_MAGIC) {
        return bytes.len();
    }
    let expanded = BufReader::new(MultiGzDecoder::new(bytes)).bytes();
    expanded.take(limit + 1).take_while(Result::is_ok).count()
}

fn foreign(what: &str) -> Problem {
    Problem::new(
        format!("the file is {what}"),
        "save it as UTF-8 text, plain or gzipped",
    )
}

/// The cause and remedy of a failed read.
pub(super) fn read_problem(error: &io::Error) -> Problem {
    match error
        .get_ref()
        .and_then(|inner| inner.downcast_ref::<Problem>())
    {
        Some(problem) => problem.clone(),
        None => Problem::new(
            format!("cannot read it: {error}"),
            "check the path and its permissions",
        ),
    }
}

fn read_head(source: &mut dyn Read) -> Result<Vec<u8>, Problem> {
    let mut head = Vec::new();
    let mut chunk = [0; 4096];
    while head.len() < 4 && !head.contains(&b'\n') {
        match source.read(&mut chunk) {
            Ok(0) => break,
            Ok(length) => head.extend_from_slice(&chunk[..length]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(read_problem(&error)),
        }
    }
    Ok(head)
}

struct Gunzip<R> {
    inner: MultiGzDecoder<R>,
    limit: u64,
    produced: u64,
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self
            .inner
            .read(buffer)
            .map_err(|error| match error.raw_os_error() {
                Some(_) => error,
                None => io::Error::other(Problem::new(
                    format!("the gzip data is damaged or cut short ({error})"),
                    "fetch or compress the file again",
                )),
            })?;
        self.produced += length as u64;
        if self.produced > self.limit {
            return Err(io::Error::other(Problem::new(
                format!("the file expands to more than {} bytes", self.limit),
                "raise the limit with --max-decompressed, as in --max-decompressed 8G",
            )));
        }
        Ok(length)
    }
}

/// UTF-16 as UTF-8. A broken unit becomes a byte that is never UTF-8, so that its line is reported.
struct Utf16 {
    source: BufReader<Box<dyn Read>>,
    /// `None` once the source has ended.
    decoder: Option<Decoder>,
    pending: Cursor<Vec<u8>>,
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.pending.read(buffer)?;
            let Some(decoder) = self
                .decoder
                .as_mut()
                .filter(|_| length == 0 && !buffer.is_empty())
            else {
                return Ok(length);
            };
            let available = self.source.fill_buf()?;
            let ended = available.is_empty();
            let input = &available[..available.len().min(4096)];
            let mut output = vec![0; input.len() * 2 + 16];
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, &mut output, ended);
            output.truncate(written);
            if matches!(result, DecoderResult::Malformed(..)) {
                output.push(0xff);
            }
            self.source.consume(read);
            self.pending = Cursor::new(output);
            if ended {
                self.decoder = None;
            }
        }
    }
}
