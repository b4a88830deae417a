//! The little language of yEd labels: a name, a guard, actions and keywords, in any order.

use super::script::LINE_ENDS;
use crate::expression::continues_name;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Vertex,
    Edge,
}

#[derive(Default)]
pub(super) struct Label {
    pub(super) name: String,
    pub(super) shared: Option<String>,
    pub(super) guard: Option<String>,
    /// After `/` on an edge, and after `INIT:` on a vertex.
    pub(super) actions: Option<String>,
    pub(super) requirements: Vec<String>,
    pub(super) blocked: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Part {
    Name,
    Guard,
    Actions,
    Shared,
    Blocked,
    Requirements,
    Weight,
    Dependency,
}

pub(super) fn parse(text: &str, owner: Owner) -> Result<Label, String> {
    let text = without_comments(text);
    let (mut label, mut seen, mut rest) = (Label::default(), Vec::new(), text.trim());
    while !rest.is_empty() {
        let (part, body) = marker(rest, owner).unwrap_or((Part::Name, rest));
        let length = match part {
            Part::Name | Part::Shared => name_length(body),
            Part::Guard => guard_length(body).ok_or("a `[` is never closed")?,
            Part::Actions => actions_length(body, owner),
            Part::Requirements => tags_length(body, owner),
            Part::Blocked | Part::Weight | Part::Dependency => 0,
        };
        if seen.contains(&part) || (length == 0 && matches!(part, Part::Name | Part::Shared)) {
            let parts = match owner {
                Owner::Vertex => {
                    "a name without spaces, `SHARED:label`, `INIT: statements;`, `REQTAG:tags` and `BLOCKED`"
                }
                Owner::Edge => {
                    "a name without spaces, `[guard]`, `/ statements;`, `REQTAG:tags`, `weight=`, `dependency=` and `BLOCKED`"
                }
            };
            let word = rest.split_whitespace().next().unwrap_or_default();
            return Err(format!("`{word}` is out of place; it may hold, once each, {parts}"));
        }
        seen.push(part);
        let value = &body[..length];
        match part {
            Part::Name => label.name = value.into(),
            Part::Shared => label.shared = Some(value.into()),
            Part::Guard => {
                label.guard = Some(value[..length - 1].trim().into()).filter(|guard: &String| !guard.is_empty())
            }
            Part::Actions => label.actions = Some(value.trim().into()),
            Part::Requirements => {
                label.requirements =
                    value.split(',').map(str::trim).filter(|tag| !tag.is_empty()).map(Into::into).collect();
            }
            Part::Blocked => label.blocked = true,
            // These steer GraphWalker's generators, and say nothing about the system.
            Part::Weight | Part::Dependency => {}
        }
        rest = body[length..].trim_start();
    }
    Ok(label)
}

/// The characters outside the strings of scripts, with their places. A quote that its line does not close opens none.
fn outside_strings(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut resume = 0;
    text.char_indices().filter(move |&(at, c)| {
        if at >= resume && matches!(c, '"' | '\'') {
            let line = text[at + 1..].split(LINE_ENDS).next().unwrap_or_default();
            resume = line.find(c).map_or(resume, |length| at + length + 2);
        }
        at >= resume
    })
}

fn without_comments(mut text: &str) -> String {
    let mut kept = String::new();
    loop {
        let Some((slash, _)) = outside_strings(text).find(|&(_, c)| c == '/') else { return kept + text };
        let after = &text[slash + 1..];
        kept += &text[..slash];
        text = if let Some(comment) = after.strip_prefix('*') {
            // Left open, it stays and is reported by whoever reads that part.
            let Some((_, rest)) = comment.split_once("*/") else { return kept + "/" + after };
            rest
        } else if after.starts_with('/') && kept.chars().next_back().is_none_or(char::is_whitespace) {
            &after[after.find(LINE_ENDS).unwrap_or(after.len())..]
        } else {
            kept.push('/');
            after
        };
    }
}

fn in_name(c: char) -> bool {
    continues_name(c) || c == '$'
}

/// The part that `text` opens, if it is not a name, and the text after its opening.
fn marker(text: &str, owner: Owner) -> Option<(Part, &str)> {
    let after_word = text.trim_start_matches(in_name);
    let word = &text[..text.len() - after_word.len()];
    let after = |signs: &[char]| after_word.trim_start().strip_prefix(signs).map(str::trim_start);
    let setting = |part| {
        let value = after(&['='])?;
        let rest = value.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        // With more behind the number, it is a statement about a variable of that name.
        let ends = !rest.trim_start().starts_with([';', ',', '+', '-', '*', '%']);
        (rest.len() < value.len() && ends).then_some((part, rest))
    };
    match (word, owner) {
        ("BLOCKED", _) => Some((Part::Blocked, after_word)),
        ("REQTAG", _) => Some((Part::Requirements, after(&[':', '='])?)),
        ("SHARED", Owner::Vertex) => Some((Part::Shared, after(&[':'])?)),
        ("INIT", Owner::Vertex) => Some((Part::Actions, after(&[':'])?)),
        (_, Owner::Vertex) => None,
        ("", _) if text.starts_with('[') => Some((Part::Guard, &text[1..])),
        ("", _) => Some((Part::Actions, text.strip_prefix('/')?)),
        _ if word.eq_ignore_ascii_case("weight") => setting(Part::Weight),
        _ if word.eq_ignore_ascii_case("dependency") => setting(Part::Dependency),
        _ => None,
    }
}

fn name_length(text: &str) -> usize {
    text.len() - text.trim_start_matches(|c| in_name(c) || matches!(c, '.' | ';' | '-')).len()
}

/// Up to and including the closing bracket.
fn guard_length(text: &str) -> Option<usize> {
    let mut depth = 1;
    let closes = |&(_, c): &(usize, char)| {
        depth += isize::from(c == '[') - isize::from(c == ']');
        depth == 0
    };
    outside_strings(text).find(closes).map(|(at, _)| at + 1)
}

/// Up to the first `;` that is followed by another part.
fn actions_length(text: &str, owner: Owner) -> usize {
    let part_follows = |end: &usize| {
        let rest = text[*end..].trim_start();
        let after_name = rest.trim_start_matches(|c| in_name(c) || c == '.').trim_start();
        after_name.is_empty()
            || marker(rest, owner).is_some()
            || (owner == Owner::Vertex && marker(after_name, owner).is_some())
    };
    outside_strings(text).filter(|&(_, c)| c == ';').map(|(at, _)| at + 1).find(part_follows).unwrap_or(text.len())
}

/// Up to the next part or the end of the line, unless that ends in a comma.
fn tags_length(text: &str, owner: Owner) -> usize {
    let (mut previous, mut last_visible) = (',', ',');
    for (at, c) in text.char_indices() {
        let part_starts =
            (c == '[' || previous.is_whitespace()) && !c.is_whitespace() && marker(&text[at..], owner).is_some();
        if part_starts || (c == '\n' && last_visible != ',') {
            return at;
        }
        previous = c;
        last_visible = if c.is_whitespace() { last_visible } else { c };
    }
    text.len()
}
