//! Errors and warnings that show their place in a file.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use xrpt_model::printable;

use crate::Span;

const MOST_SHOWN: usize = 50;
const LONGEST_MESSAGE: usize = 600;
/// Bytes of a long line kept on each side of the place.
const CONTEXT: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), span: None, help: None }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    pub fn note(message: impl Into<String>) -> Self {
        Self { severity: Severity::Note, ..Self::error(message) }
    }

    pub fn at(self, span: Span) -> Self {
        Self { span: Some(span), ..self }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds [`suggest`]'s advice, if it has any.
    pub fn suggesting<'a>(self, typed: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self { help: suggest(typed, known).or(self.help), ..self }
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(clipped(&self.message)));
        if let Some(span) = &self.span {
            let (text, line, place) = (span.source().text(), span.line_range(), span.range());
            let start = text.floor_char_boundary(place.start.saturating_sub(CONTEXT).max(line.start));
            let end = text.ceil_char_boundary((place.start + 2 * CONTEXT).min(line.end));
            let [before, marked, after] =
                [start..place.start, place.start..place.end.min(end), place.end.min(end)..end]
                    .map(|part| printable(&text[part].replace('\t', "    "), false).into_owned());
            group = group.element(
                Snippet::source(format!("{before}{marked}{after}"))
                    .line_start(span.line())
                    .path(printable(span.source().name(), false))
                    .annotation(AnnotationKind::Primary.span(before.len()..before.len() + marked.len())),
            );
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(clipped(help)));
        }
        renderer.render(&[group])
    }
}

fn clipped(text: &str) -> String {
    let end = text.floor_char_boundary(LONGEST_MESSAGE);
    format!("{}{}", printable(&text[..end], false), if end < text.len() { "..." } else { "" })
}

/// The diagnostics for a terminal or a log, each closed by an empty line.
pub fn render(diagnostics: &[Diagnostic], colour: bool) -> String {
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    let mut text: String = diagnostics.iter().take(MOST_SHOWN).map(|d| d.render(&renderer) + "\n\n").collect();
    if diagnostics.len() > MOST_SHOWN {
        text += &format!("... and {} more\n", diagnostics.len() - MOST_SHOWN);
    }
    text
}

/// Advice for a name that is not among `known`: the near one, or else all of them if they are few.
pub fn suggest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let known: Vec<_> = known.into_iter().take(2000).collect();
    let folded = typed.trim().to_lowercase();
    let near = known
        .iter()
        .filter(|name| name.len().max(typed.len()) <= 100)
        .map(|name| (strsim::osa_distance(&folded, &name.trim().to_lowercase()), name))
        .filter(|(distance, _)| *distance <= (folded.chars().count() / 3).max(1))
        .min_by_key(|(distance, _)| *distance);
    match near {
        Some((0, name)) if name.trim() == typed.trim() => Some(format!("did you mean `{name}`? Spaces count in names")),
        Some((0, name)) => Some(format!("did you mean `{name}`? Upper and lower case differ")),
        Some((_, name)) => Some(format!("did you mean `{name}`?")),
        None if (1..=12).contains(&known.len()) => Some(format!("expected one of `{}`", known.join("`, `"))),
        None => None,
    }
}
