//! Takes typed values out of a tree, collecting every problem instead of stopping at the first.

use crate::{Data, Diagnostic, Entry, Node, Severity, Span};

#[derive(Default)]
pub struct Reader {
    diagnostics: Vec<Diagnostic>,
}

impl Reader {
    /// Records a problem. Returns `None` so that a caller can give up on the value at hand.
    pub fn report<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        self.diagnostics.push(diagnostic);
        None
    }

    pub fn error<T>(&mut self, span: &Span, message: impl Into<String>) -> Option<T> {
        self.report(Diagnostic::error(message).at(span.clone()))
    }

    /// How many diagnostics there are so far.
    pub fn count(&self) -> usize {
        self.diagnostics.len()
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }

    /// `value` with the warnings, or everything in file order if there was an error.
    pub fn finish<T>(mut self, value: Option<T>) -> Result<(T, Vec<Diagnostic>), Vec<Diagnostic>> {
        self.diagnostics.sort_by_key(|d| (d.severity, d.span.as_ref().map(|span| span.range().start)));
        match value {
            Some(value) if !self.has_errors() => Ok((value, self.diagnostics)),
            _ => Err(self.diagnostics),
        }
    }

    pub fn mismatch<T>(&mut self, node: &Node, wanted: &str) -> Option<T> {
        self.error(&node.span, format!("expected {wanted}, found {}", node.kind()))
    }

    /// The entries of a table with names of the user's choice. A missing table is empty.
    pub fn entries<'a>(&mut self, node: Option<&'a Node>) -> &'a [Entry] {
        match node {
            Some(Node { data: Data::Table(entries), .. }) => entries,
            Some(node) => self.mismatch(node, "a table").unwrap_or_default(),
            None => &[],
        }
    }

    /// `node`, if it is a table. Each key outside `keys` is an error.
    pub fn record<'a>(&mut self, node: &'a Node, keys: &[&str]) -> Option<&'a Node> {
        let Data::Table(entries) = &node.data else { return self.mismatch(node, "a table") };
        for entry in entries.iter().filter(|entry| !keys.contains(&entry.key.as_str())) {
            let unknown = Diagnostic::error(format!("unknown key `{}`", entry.key)).at(entry.key_span.clone());
            self.report::<()>(unknown.suggesting(&entry.key, keys.iter().copied()));
        }
        Some(node)
    }

    /// The value under `key`. If it is missing, the error is shown at `owner`.
    pub fn required<'a>(&mut self, record: &'a Node, key: &str, owner: &Span) -> Option<&'a Node> {
        record.get(key).or_else(|| self.error(owner, format!("the key `{key}` is missing")))
    }

    pub fn text<'a>(&mut self, node: &'a Node) -> Option<&'a str> {
        match &node.data {
            Data::Text(text) => Some(text),
            _ => self.mismatch(node, "a string"),
        }
    }

    pub fn integer(&mut self, node: &Node) -> Option<i64> {
        match node.data {
            Data::Int(n) => Some(n),
            _ => self.mismatch(node, "an integer"),
        }
    }

    pub fn number(&mut self, node: &Node) -> Option<f64> {
        match node.data {
            Data::Int(n) => Some(n as f64),
            Data::Float(x) if x.is_finite() => Some(x),
            _ => self.mismatch(node, "a number"),
        }
    }

    pub fn boolean(&mut self, node: &Node) -> Option<bool> {
        match node.data {
            Data::Bool(b) => Some(b),
            _ => self.mismatch(node, "true or false"),
        }
    }

    pub fn list<'a>(&mut self, node: &'a Node) -> Option<&'a [Node]> {
        match &node.data {
            Data::List(items) => Some(items),
            _ => self.mismatch(node, "a list"),
        }
    }
}
