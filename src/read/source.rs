//! Turns files and bytes into text, and offsets in that text into lines and columns.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{CoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::lexer::is_space;
use super::report::Report;
use crate::error::{Error, ErrorKind, Result, fail};
use crate::runtime::{Control, limits};

/// How many bytes are read or decoded between two checks for a stop.
const BLOCK: usize = 1 << 22;

/// An error at a byte offset in some text.
pub struct Fault {
    pub offset: usize,
    pub error: Error,
}

pub type Parsed<T> = std::result::Result<T, Fault>;

/// Returns a [`Fault`] at an offset, with a formatted message.
macro_rules! refuse {
    ($offset:expr, $kind:ident, $($message:tt)+) => {
        return Err($crate::read::source::Fault {
            offset: $offset,
            error: $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+)),
        })
    };
}
pub(super) use refuse;

/// Gives an error its offset.
pub trait Locate<T> {
    fn at(self, offset: usize) -> Parsed<T>;
}

impl<T> Locate<T> for Result<T> {
    #[inline]
    fn at(self, offset: usize) -> Parsed<T> {
        self.map_err(|error| Fault { offset, error })
    }
}

/// Text, with the file that it came from.
pub struct Source<'a> {
    pub path: Option<&'a Path>,
    pub text: &'a str,
}

impl<'a> Source<'a> {
    /// Runs a reader on the text, and puts the place in front of its error.
    pub fn parse<T>(self, reader: impl FnOnce(&'a str) -> Parsed<T>) -> Result<T> {
        reader(self.text).map_err(|Fault { offset, mut error }| {
            let found = self.text.get(offset..).and_then(|rest| rest.chars().next());
            if let Some(space) = found.filter(|&c| !c.is_ascii() && is_space(c) && error.kind() == ErrorKind::Invalid) {
                let remedy = format!("replace the invisible character U+{:04X} by a plain space", u32::from(space));
                error = Error::new(error.kind(), format!("{error}; {remedy}"));
            }
            error.at(place(self.path, self.text, offset))
        })
    }
}

/// An offset as `file:line:column`, or without a file as `line:column`.
pub fn place(path: Option<&Path>, text: &str, offset: usize) -> String {
    let (line, column) = position(text, offset);
    let file = path.map(|path| format!("{}:", path.display())).unwrap_or_default();
    format!("{file}{line}:{column}")
}

/// The line and column of an offset, both from 1. Lines end in LF, CRLF or CR, and columns count characters.
pub fn position(text: &str, offset: usize) -> (usize, usize) {
    let bytes = text.as_bytes();
    let before = &bytes[..offset.min(bytes.len())];
    let ends_line = |&i: &usize| bytes[i] == b'\n' || bytes[i] == b'\r' && bytes.get(i + 1) != Some(&b'\n');
    let (ends, start) = (0..before.len()).filter(ends_line).fold((0, 0), |(ends, _), i| (ends + 1, i + 1));
    let starts_character = |byte: &&u8| **byte & 0xc0 != 0x80;
    (ends + 1, before[start..].iter().filter(starts_character).count() + 1)
}

/// Runs a reader on the text of a file.
pub fn open(
    path: &Path,
    report: &mut Report,
    control: &Control,
    reader: impl FnOnce(&str, &mut Report) -> Parsed<()>,
) -> Result<()> {
    let in_file = |error: Error| error.at(path.display());
    let bytes = load(path, control).map_err(in_file)?;
    let text = decode(&bytes, control).map_err(in_file)?;
    report.path = Some(path.into());
    Source { path: Some(path), text: &text }.parse(|text| reader(text, report))
}

pub fn io_error(error: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, error.to_string())
}

fn check_size(bytes: u64) -> Result<()> {
    if bytes > limits::INPUT_BYTES as u64 {
        fail!(Limit, "the input exceeds the limit of {} bytes", limits::INPUT_BYTES);
    }
    Ok(())
}

fn load(path: &Path, control: &Control) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(io_error)?;
    // A pipe has no length, so the limits are checked after each block too.
    let length = file.metadata().map_err(io_error)?.len();
    check_size(length)?;
    control.fits(length as usize)?;
    let mut bytes = Vec::with_capacity(length as usize);
    while (&file).take(BLOCK as u64).read_to_end(&mut bytes).map_err(io_error)? == BLOCK {
        check_size(bytes.len() as u64)?;
        control.fits(bytes.len())?;
        control.check()?;
    }
    control.hold(bytes.len())?;
    Ok(bytes)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Bytes that are not UTF-8 count as Latin-1.
pub fn decode<'a>(bytes: &'a [u8], control: &Control) -> Result<Cow<'a, str>> {
    check_size(bytes.len() as u64)?;
    let (encoding, mark) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => fail!(Unsupported, "the text is UTF-32; save it as UTF-8"),
        // Every model starts with an ASCII character.
        [1..0x80, 0, ..] => (UTF_16LE, 0),
        [0, 1..0x80, ..] => (UTF_16BE, 0),
        _ => Encoding::for_bom(bytes).unwrap_or((UTF_8, 0)),
    };
    let bytes = &bytes[mark..];
    if encoding == UTF_8
        && let Ok(text) = str::from_utf8(bytes)
    {
        return Ok(Cow::Borrowed(text));
    }
    control.fits(bytes.len().saturating_mul(3))?;
    let text = if encoding == UTF_8 { decode_mixed(bytes, control) } else { decode_all(bytes, encoding, control) }?;
    control.hold(text.len())?;
    Ok(Cow::Owned(text))
}

fn decode_mixed(bytes: &[u8], control: &Control) -> Result<String> {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        control.tick()?;
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    Ok(text)
}

fn decode_all(mut bytes: &[u8], encoding: &'static Encoding, control: &Control) -> Result<String> {
    let (mut decoder, mut text) = (encoding.new_decoder_without_bom_handling(), String::new());
    loop {
        control.check()?;
        let block = &bytes[..bytes.len().min(BLOCK)];
        text.reserve(block.len() + 8);
        let last = block.len() == bytes.len();
        let (result, read, _) = decoder.decode_to_string(block, &mut text, last);
        if last && result == CoderResult::InputEmpty {
            return Ok(text);
        }
        bytes = &bytes[read..];
    }
}
