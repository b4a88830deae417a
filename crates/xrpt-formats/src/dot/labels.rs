//! What the labels of edges and nodes say.

use super::html::{rows, without_entities};
use super::lexer::{Kind, Token};
use super::parser::{Edge, Graph};

/// One input of an edge, with the output if the label has one.
pub(super) type Exchange = (String, Option<String>);

/// The lines that Graphviz shows for a quoted label, without empty ones. `names` are for escapes such as `\N`.
fn lines(text: &str, names: &[(char, &str)]) -> Vec<String> {
    let (mut shown, text) = (String::new(), without_entities(text));
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match if c == '\\' { chars.next() } else { None } {
            None => shown.push(c),
            Some('n' | 'l' | 'r') => shown.push('\n'),
            Some(escape) => match names.iter().find(|(letter, _)| *letter == escape) {
                Some((_, name)) => shown += name,
                None => shown.push(escape),
            },
        }
    }
    shown.lines().map(str::trim).filter(|line| !line.is_empty()).map(String::from).collect()
}

/// An edge's label, which some tools put at one of its ends.
pub(super) fn of_edge(edge: &Edge) -> Option<&Token> {
    let labels = ["label", "xlabel", "taillabel", "headlabel"].into_iter().filter_map(|key| edge.attributes.get(key));
    labels.into_iter().find(|label| !label.text.trim().is_empty())
}

/// The whole labels that an edge carries, each split at its slash. A label over several lines is joined.
pub(super) fn exchanges(graph: &Graph, edge: &Edge, with_outputs: bool) -> Vec<Exchange> {
    let Some(label) = of_edge(edge) else { return Vec::new() };
    let is_html = label.kind == Kind::Html;
    let names =
        [('T', graph.id(edge.from)), ('H', graph.id(edge.to)), ('G', graph.name.as_deref().unwrap_or_default())];
    let split = |text: &str| match text.split_once(" / ").or_else(|| text.split_once('/')).filter(|_| with_outputs) {
        Some((input, output)) => (input.trim().to_owned(), Some(output.trim().to_owned())),
        None => (text.trim().to_owned(), None),
    };
    let is_whole = |line: &String| match split(line) {
        (input, Some(_)) => !input.is_empty() && !input.starts_with('['),
        (input, None) => !with_outputs && !input.contains([' ', '[']),
    };
    let mut all = Vec::new();
    for lines in if is_html { rows(&label.text) } else { vec![lines(&label.text, &names)] } {
        match lines.as_slice() {
            _ if lines.iter().all(is_whole) => all.extend(lines.iter().map(|line| split(line))),
            [inputs, output] if is_html && with_outputs && !output.trim().starts_with('[') => {
                all.extend(inputs.split('|').map(|input| (input.trim().into(), Some(output.trim().into()))));
            }
            _ => all.push(split(&lines.join(" "))),
        }
    }
    let alternatives = |(inputs, output): Exchange| {
        Vec::from_iter(outside_brackets(&inputs, " | ").into_iter().map(|input| (input.trim().into(), output.clone())))
    };
    all.into_iter().flat_map(alternatives).collect()
}

fn outside_brackets<'t>(text: &'t str, separator: &str) -> Vec<&'t str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, c) in text.char_indices() {
        depth += i32::from(c == '[') - i32::from(c == ']');
        if depth <= 0 && at >= start && text[at..].starts_with(separator) {
            parts.push(&text[start..at]);
            start = at + separator.len();
        }
    }
    parts.push(&text[start..]);
    parts
}

/// Splits `coin [n < 2]`.
pub(super) fn guard(input: &str) -> Option<(&str, &str)> {
    let (event, guard) = input.strip_suffix(']')?.split_once(" [")?;
    Some((event.trim(), guard))
}

/// Splits `text:0.8`.
pub(super) fn numbered(text: &str) -> Option<(&str, f64)> {
    let (rest, number) = text.rsplit_once(':')?;
    Some((rest.trim(), number.trim().parse().ok().filter(|number: &f64| number.is_finite())?))
}

pub(super) fn probability(text: &str) -> Option<(&str, f64)> {
    numbered(text).filter(|(_, number)| (0.0..=1.0 + 1e-9).contains(number))
}

/// A node's label, as Graphviz shows it.
pub(super) struct NodeLabel {
    pub(super) text: String,
    /// What follows the name in a record, `name|output`.
    pub(super) second_field: Option<String>,
    /// What follows the name in `name / output`, if that is the only line.
    pub(super) after_slash: Option<String>,
}

impl NodeLabel {
    pub(super) fn of(graph: &Graph, node: usize) -> Self {
        let names = [('N', graph.id(node)), ('G', graph.name.as_deref().unwrap_or_default())];
        let (shown, fields) = match graph.nodes[node].0.get("label") {
            None => (vec![graph.id(node).into()], Vec::new()),
            Some(label) if label.kind == Kind::Html => {
                (rows(&label.text).concat(), record_fields(&rows(&label.text).concat().join(" ")))
            }
            Some(label) => (lines(&label.text, &names), record_fields(&label.text)),
        };
        let later_fields = fields.iter().skip(1).map(|field| lines(field, &names).join(" "));
        let after_slash = match shown.as_slice() {
            [only] if !fields.is_empty() => only.split_once(" / ").or_else(|| only.split_once('/')),
            _ => None,
        };
        Self {
            second_field: (fields.len() > 1).then(|| later_fields.collect::<Vec<_>>().join("|")),
            after_slash: after_slash.map(|(_, output)| output.trim().into()),
            text: shown.join(" ").trim().into(),
        }
    }
}

/// The fields of a record label at any depth, without ports and braces, and with their escapes.
fn record_fields(label: &str) -> Vec<String> {
    let (mut fields, mut field, mut chars) = (Vec::new(), String::new(), label.chars());
    while let Some(c) = chars.next() {
        match c {
            '\\' => field.extend([c].into_iter().chain(chars.next())),
            '|' => fields.push(std::mem::take(&mut field)),
            '<' if field.trim().is_empty() && chars.as_str().contains('>') => drop(chars.find(|&c| c == '>')),
            '{' | '}' => {}
            _ => field.push(c),
        }
    }
    fields.push(field);
    fields
}
