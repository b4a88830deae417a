//! Several lines to expect, of which some may repeat.

use super::captured::Captured;
use super::pattern::Pattern;
use crate::text::clipped;

pub(super) enum Part {
    Line(Pattern),
    /// At least one line. They come as often as an earlier count says, or else until the next part fits.
    Repeat(Vec<Pattern>),
    /// The SUT closes the connection.
    Close,
}

impl Part {
    pub(super) fn patterns(&self) -> &[Pattern] {
        match self {
            Self::Line(pattern) => std::slice::from_ref(pattern),
            Self::Repeat(patterns) => patterns,
            Self::Close => &[],
        }
    }
}

/// How far some lines have got through the parts.
#[derive(Clone)]
pub(super) struct Progress<'a> {
    /// Those that are not done.
    parts: &'a [Part],
    /// Within the first of them.
    line: usize,
    pub(super) captured: Captured,
}

impl<'a> Progress<'a> {
    pub(super) fn new(parts: &'a [Part], captured: Captured) -> Self {
        Self { parts, line: 0, captured }
    }

    /// How many parts can be left out from here on.
    fn optional(&self) -> usize {
        let can_skip = self.line == 0 && self.captured.count.is_none();
        self.parts.iter().take_while(|part| can_skip && matches!(part, Part::Repeat(_))).count()
    }

    pub(super) fn is_complete(&self) -> bool {
        self.optional() == self.parts.len()
    }

    pub(super) fn wants_more(&self) -> bool {
        !self.parts.is_empty()
    }

    /// The patterns that can be next, each after how many parts, the last first. `None` is the closing.
    pub(super) fn next(&self) -> impl Iterator<Item = (usize, Option<&'a Pattern>)> {
        let next = self.parts.iter().take(self.optional() + 1).enumerate().rev();
        next.map(|(skipped, part)| (skipped, part.patterns().get(self.line)))
    }

    /// `None` is the closing. The error says why it does not fit.
    pub(super) fn take(&mut self, line: Option<&str>) -> Result<(), String> {
        let fits = |pattern: Option<&Pattern>| {
            pattern.zip(line).map_or(pattern.is_some() == line.is_some(), |(own, line)| own.matches(line))
        };
        let Some((skipped, pattern)) = self.next().find(|own| fits(own.1)) else {
            let got = line.map_or("the connection closed".into(), |line| format!("got `{}`", clipped(line)));
            return Err(format!("expected {}, and {got}", self.expected()));
        };
        if let Some((pattern, line)) = pattern.zip(line) {
            self.captured.take(pattern, line)?;
        }
        (self.parts, self.line) = (&self.parts[skipped..], self.line + 1);
        match &self.parts[0] {
            Part::Repeat(lines) if self.line < lines.len() => return Ok(()),
            Part::Repeat(_) => self.captured.count = self.captured.count.map(|left| left.saturating_sub(1)),
            Part::Line(_) | Part::Close => self.parts = &self.parts[1..],
        }
        self.line = 0;
        if let (Some(0), [Part::Repeat(_), rest @ ..]) = (self.captured.count, self.parts) {
            (self.parts, self.captured.count) = (rest, None);
        }
        Ok(())
    }

    pub(super) fn expected(&self) -> String {
        let words =
            |(_, own): (_, Option<&Pattern>)| own.map_or("the connection to close".into(), |own| format!("`{own}`"));
        Some(Vec::from_iter(self.next().map(words)).join(" or "))
            .filter(|all| !all.is_empty())
            .unwrap_or("no more".into())
    }
}
