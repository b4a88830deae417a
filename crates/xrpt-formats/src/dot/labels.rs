//! What the labels of edges and nodes say.

use super::lexer::{Kind, Token};

/// One input of an edge, with the output if the label has one.
pub(super) type Exchange = (String, Option<String>);

pub(super) fn exchanges(label: &Token) -> Result<Vec<Exchange>, &'static str> {
    if label.kind != Kind::Html {
        return Ok(vec![split(&label.text)]);
    }
    let mut all = Vec::new();
    for lines in rows(&label.text) {
        match lines.as_slice() {
            [_] => all.push(split(&lines[0])),
            _ if lines.iter().all(|line| line.contains('/')) => all.extend(lines.iter().map(|line| split(line))),
            [inputs, output] => {
                all.extend(inputs.split('|').map(|input| (input.trim().into(), Some(output.trim().into()))));
            }
            _ => return Err("this label has more lines than one of inputs and one for the output"),
        }
    }
    Ok(all)
}

fn split(text: &str) -> Exchange {
    match text.split_once('/') {
        Some((input, output)) => (input.trim().into(), Some(output.trim().into())),
        None => (text.trim().into(), None),
    }
}

/// Splits `text:0.8`.
pub(super) fn probability(text: &str) -> Option<(&str, f64)> {
    let (rest, number) = text.rsplit_once(':')?;
    Some((rest.trim(), number.trim().parse().ok().filter(|p| (0.0..=1.0 + 1e-9).contains(p))?))
}

pub(super) fn plain_text(label: &Token) -> String {
    if label.kind == Kind::Html { rows(&label.text).concat().join(" ").trim().into() } else { label.text.trim().into() }
}

/// The output in a Moore state's label: `name|output`, `{ name | output }` or `name / output`.
pub(super) fn moore_output(label: &Token) -> Option<String> {
    let text = plain_text(label);
    let fields = text.strip_prefix('{').and_then(|inner| inner.strip_suffix('}')).unwrap_or(&text);
    let Some((bar, _)) = fields.match_indices('|').find(|(at, _)| !fields[..*at].ends_with('\\')) else {
        return text.split_once('/').map(|(_, output)| output.trim().into());
    };
    let unescape = |text: String, c: char| text.replace(&format!("\\{c}"), c.encode_utf8(&mut [0; 4]));
    Some("|{}<> ".chars().fold(fields[bar + 1..].trim().into(), unescape))
}

/// The text of an HTML label, by table row and then by line.
fn rows(html: &str) -> Vec<Vec<String>> {
    let (mut rows, mut lines, mut line) = (Vec::new(), Vec::new(), String::new());
    for piece in format!("{html}</tr>").split_inclusive('>') {
        let (text, tag) = piece.split_once('<').unwrap_or((piece, ""));
        line += text;
        let tag = tag.trim_end_matches(['>', '/']).split_whitespace().next().unwrap_or_default().to_lowercase();
        if tag == "br" || tag == "/tr" {
            lines.push(without_entities(&std::mem::take(&mut line)));
        }
        if tag == "/tr" {
            let row = std::mem::take(&mut lines);
            rows.extend(row.iter().any(|line| !line.trim().is_empty()).then_some(row));
        }
    }
    rows
}

fn without_entities(text: &str) -> String {
    let character = |name: &str| match name {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "nbsp" => Some(' '),
        _ => match name.strip_prefix("#x") {
            Some(hex) => char::from_u32(u32::from_str_radix(hex, 16).ok()?),
            None => char::from_u32(name.strip_prefix('#')?.parse().ok()?),
        },
    };
    let mut pieces = text.split('&');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |done, piece| {
        match piece.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest))) {
            Some((c, rest)) => done + c.encode_utf8(&mut [0; 4]) + rest,
            None => done + "&" + piece,
        }
    })
}
