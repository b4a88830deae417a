//! A decoded file, and positions in it.

use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Diagnostic;

pub const MAX_FILE_BYTES: u64 = 64 << 20;

/// A file's text, with line feeds as line ends. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Source(Arc<File>);

#[derive(Debug)]
struct File {
    name: String,
    text: String,
    line_starts: Vec<usize>,
    encoding_guessed: bool,
}

impl Source {
    pub fn new(name: impl Into<String>, text: &str) -> Self {
        Self::build(name.into(), text, false)
    }

    fn build(name: String, text: &str, encoding_guessed: bool) -> Self {
        let mut text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        if text.contains('\r') {
            text = text.replace('\r', "\n");
        }
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self(Arc::new(File { name, text, line_starts, encoding_guessed }))
    }

    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(Diagnostic::error(format!("{name} is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20)));
        }
        Self::decode(name, &bytes)
    }

    /// Reads UTF-8 and UTF-16, with or without a byte-order mark, XML in the encoding that it declares,
    /// and anything else as Windows-1252.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let name = name.into();
        let declared = declared_encoding(bytes);
        let (encoding, skipped) = Encoding::for_bom(bytes).unwrap_or(match bytes {
            [0, 1..=255, ..] => (UTF_16BE, 0),
            [1..=255, 0, ..] => (UTF_16LE, 0),
            _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
            _ => (declared.unwrap_or(WINDOWS_1252), 0),
        });
        let guessed = encoding == WINDOWS_1252 && declared.is_none();
        if let Some(line) = guessed.then(|| stray_byte_line(bytes)).flatten() {
            let error = Diagnostic::error(format!("{name} mixes UTF-8 with another encoding, first on line {line}"));
            return Err(error.with_help("retype the odd character there, and save the file as UTF-8"));
        }
        match encoding.decode_without_bom_handling_and_without_replacement(&bytes[skipped..]) {
            Some(text) if !text.contains('\0') => Ok(Self::build(name, &text, guessed)),
            _ => Err(Diagnostic::error(format!("{name} is not text in UTF-8, UTF-16 or Windows-1252"))
                .with_help("if it is a text file, save it as UTF-8")),
        }
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Says so if the encoding had to be guessed, pointing at the first character that depends on it.
    pub fn encoding_warning(&self) -> Option<Diagnostic> {
        let at = self.text().find(|c: char| !c.is_ascii()).filter(|_| self.0.encoding_guessed)?;
        let warning = Diagnostic::warning("the file is not UTF-8, and was read as Windows-1252");
        Some(warning.at(self.span(at..at + 1)).with_help("if this character is wrong, save the file as UTF-8"))
    }

    /// The span over `range`, widened to whole characters and cut to the file.
    pub fn span(&self, range: Range<usize>) -> Span {
        let start = self.text().floor_char_boundary(range.start);
        Span { source: self.clone(), range: start..self.text().ceil_char_boundary(range.end.max(start)) }
    }
}

/// The line of the first byte that is not UTF-8, if most characters outside ASCII are.
/// Reading such a file as Windows-1252 would garble those.
fn stray_byte_line(bytes: &[u8]) -> Option<usize> {
    let valid: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    let stray = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    let first = bytes.utf8_chunks().next().filter(|_| valid >= stray)?;
    Some(1 + first.valid().matches('\n').count())
}

/// What an XML declaration names. A claim of UTF-8 or UTF-16 is of no use, since the bytes show those.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let label = std::str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// A stretch of a file.
#[derive(Clone, Debug)]
pub struct Span {
    source: Source,
    range: Range<usize>,
}

impl Span {
    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    pub fn text(&self) -> &str {
        &self.source.text()[self.range()]
    }

    /// The first line, counted from 1.
    pub fn line(&self) -> usize {
        self.source.0.line_starts.partition_point(|&start| start <= self.range.start)
    }

    /// Where the first line starts and ends in the file.
    pub(crate) fn line_range(&self) -> Range<usize> {
        let starts = &self.source.0.line_starts;
        starts[self.line() - 1]..starts.get(self.line()).map_or(self.source.text().len(), |next| next - 1)
    }

    /// The span of `part` of the string `value` that is written here, or all of it if escapes hide the place.
    pub fn inside(&self, value: &str, part: Range<usize>) -> Self {
        self.text().find(value).map_or_else(
            || self.clone(),
            |offset| self.source.span(self.range.start + offset + part.start..self.range.start + offset + part.end),
        )
    }
}
