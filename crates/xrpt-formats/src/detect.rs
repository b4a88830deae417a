//! Tells the formats apart. The content decides; the extension only settles whose syntax errors a broken file gets.

use std::path::Path;

use xrpt_source::{Diagnostic, Node, Source};

use crate::limits;

pub(crate) enum Parsed {
    Native(Node),
    GraphWalker(Node),
    GraphMl,
    Dot,
}

#[derive(PartialEq)]
enum Syntax {
    Toml,
    Json,
    Xml,
    Dot,
}

pub(crate) fn parse(source: &Source) -> Result<Parsed, Vec<Diagnostic>> {
    check_size(source)?;
    Ok(match syntax(source) {
        Syntax::Toml => Parsed::Native(Node::from_toml(source)?),
        Syntax::Json => match Node::from_json(source)? {
            root if root.get("models").is_some() && root.get("transitions").is_none() => Parsed::GraphWalker(root),
            root => Parsed::Native(root),
        },
        Syntax::Xml => Parsed::GraphMl,
        Syntax::Dot => Parsed::Dot,
    })
}

/// A file that can only be TOML or JSON.
pub(crate) fn tree(source: &Source) -> Result<Node, Vec<Diagnostic>> {
    check_size(source)?;
    if syntax(source) == Syntax::Json { Node::from_json(source) } else { Node::from_toml(source) }
}

/// Comes before parsing, because a dense file's tree takes a hundred times the memory of its text.
fn check_size(source: &Source) -> Result<(), Vec<Diagnostic>> {
    let marks = source.text().bytes().filter(|byte| b"\n,=[{<".contains(byte)).count();
    let problem = if source.text().trim().is_empty() {
        "is empty".into()
    } else if marks > limits::FILE_MARKS {
        format!("has more lines, values and brackets than the limit of {}", limits::FILE_MARKS)
    } else {
        return Ok(());
    };
    Err(vec![Diagnostic::error(format!("{} {problem}", source.name()))])
}

pub(crate) fn is_toml(source: &Source) -> bool {
    syntax(source) == Syntax::Toml
}

fn syntax(source: &Source) -> Syntax {
    let text = after_comments(source.text());
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
    let is_key = !word.is_empty() && rest.trim_start().starts_with(['=', '.']);
    let extension = Path::new(source.name()).extension().unwrap_or_default().to_ascii_lowercase();
    match (text.chars().next(), extension.to_str()) {
        (Some('{'), _) => Syntax::Json,
        (Some('<'), _) => Syntax::Xml,
        _ if is_key => Syntax::Toml,
        _ if ["digraph", "graph", "strict"].iter().any(|keyword| word.eq_ignore_ascii_case(keyword)) => Syntax::Dot,
        (_, Some("json")) => Syntax::Json,
        (_, Some("dot" | "gv")) => Syntax::Dot,
        (_, Some("graphml")) => Syntax::Xml,
        _ => Syntax::Toml,
    }
}

/// `text` from its first character outside white space and `#`, `//` and `/* */` comments.
/// A comment that is never closed stays.
pub(crate) fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        if text.starts_with('#') || text.starts_with("//") {
            text = &text[text.find('\n').unwrap_or(text.len())..];
        } else if let Some((_, rest)) = text.strip_prefix("/*").and_then(|comment| comment.split_once("*/")) {
            text = rest;
        } else {
            return text;
        }
    }
}
