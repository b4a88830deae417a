//! A decoded file, and positions in it.

use std::ops::Range;
use std::sync::Arc;

/// A file's text, with line feeds as line ends. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Source(pub(crate) Arc<File>);

#[derive(Debug)]
pub(crate) struct File {
    name: String,
    text: String,
    line_starts: Vec<usize>,
    pub(crate) encoding_guessed: bool,
}

impl Source {
    pub fn new(name: impl Into<String>, text: &str) -> Self {
        Self::build(name.into(), text, false)
    }

    pub(crate) fn build(name: String, text: &str, encoding_guessed: bool) -> Self {
        let mut text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        if text.contains('\r') {
            text = text.replace('\r', "\n");
        }
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self(Arc::new(File { name, text, line_starts, encoding_guessed }))
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The span over `range`, widened to whole characters and cut to the file.
    pub fn span(&self, range: Range<usize>) -> Span {
        let start = self.text().floor_char_boundary(range.start);
        Span { source: self.clone(), range: start..self.text().ceil_char_boundary(range.end.max(start)) }
    }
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
