//! Finds the comments that converting leaves behind.

use xrpt_source::{Diagnostic, Node, Reader, Source, Span};

use crate::detect::{self, Parsed};
use crate::graphwalker;

/// A warning at the first comment of a file that has loaded, since the tree does not hold comments.
pub(crate) fn lost(source: &Source) -> Option<Diagnostic> {
    let in_file = || first(source.text(), detect::is_toml(source)).map(|at| source.span(at..at + 1));
    let span = match detect::parse(source).ok()? {
        Parsed::GraphMl => graphwalker::graphml_comment(source),
        Parsed::GraphWalker(root) => in_file().or_else(|| in_scripts(&root)),
        Parsed::Native(_) | Parsed::Dot => in_file(),
    };
    Some(Diagnostic::warning("comments are not carried over").at(span?))
}

fn in_scripts(root: &Node) -> Option<Span> {
    let diagrams = graphwalker::read_json(root, &mut Reader::default());
    let mut scripts = diagrams.iter().flat_map(|diagram| diagram.scripts());
    scripts.find(|(text, _)| first(text, true).is_some()).map(|(_, span)| span.clone())
}

/// Where the first comment outside quotes begins.
fn first(text: &str, single_quotes: bool) -> Option<usize> {
    let (mut quote, mut chars) = (None, text.char_indices());
    while let Some((at, c)) = chars.next() {
        match (quote, c) {
            (Some('"'), '\\') => drop(chars.next()),
            (Some(open), _) if open == c => quote = None,
            (None, '"') => quote = Some(c),
            (None, '\'') if single_quotes => quote = Some(c),
            (None, _) if ["#", "//", "/*"].iter().any(|opening| text[at..].starts_with(opening)) => return Some(at),
            _ => {}
        }
    }
    None
}
