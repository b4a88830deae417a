//! The text in HTML-like labels.

/// The text of an HTML label, by table row and then by line.
pub(super) fn rows(html: &str) -> Vec<Vec<String>> {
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

pub(super) fn without_entities(text: &str) -> String {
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
