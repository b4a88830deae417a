//! From bytes to text.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Diagnostic, Source};

pub const MAX_FILE_BYTES: u64 = 64 << 20;

impl Source {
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

    /// Says so if the encoding had to be guessed, pointing at the first character that depends on it.
    pub fn encoding_warning(&self) -> Option<Diagnostic> {
        let at = self.text().find(|c: char| !c.is_ascii()).filter(|_| self.0.encoding_guessed)?;
        let warning = Diagnostic::warning("the file is not UTF-8, and was read as Windows-1252");
        Some(warning.at(self.span(at..at + 1)).with_help("if this character is wrong, save the file as UTF-8"))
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
