//! What importers build a native document with.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use xrpt_source::{Data, Entry, Node, Source, Span};

pub(crate) fn node(span: &Span, data: Data) -> Node {
    Node { span: span.clone(), data }
}

pub(crate) fn text(span: &Span, text: impl Into<String>) -> Node {
    node(span, Data::Text(text.into()))
}

pub(crate) fn texts(span: &Span, items: impl IntoIterator<Item = impl Into<String>>) -> Node {
    node(span, Data::List(items.into_iter().map(|item| text(span, item)).collect()))
}

/// Each key points where its value does. The keys must differ.
pub(crate) fn table(span: &Span, entries: impl IntoIterator<Item = (impl Into<String>, Node)>) -> Node {
    let entries =
        entries.into_iter().map(|(key, value)| Entry { key: key.into(), key_span: value.span.clone(), value });
    node(span, Data::Table(entries.collect()))
}

/// A section of inputs or outputs without parameters, in order of first use.
pub(crate) fn labels<'a>(span: &Span, uses: impl IntoIterator<Item = (&'a str, &'a Span)>) -> Node {
    let mut seen = HashSet::new();
    let firsts = uses.into_iter().filter(|(label, _)| seen.insert(*label));
    table(span, firsts.map(|(label, span)| (label, node(span, Data::Table(Vec::new())))))
}

pub(crate) fn with_initial(mut root: Node, start: Option<&str>) -> Node {
    if let (Some(start), Data::Table(entries)) = (start, &mut root.data) {
        let value = text(&Source::new("--start", start).span(0..start.len()), start);
        match entries.iter_mut().find(|entry| entry.key == "initial") {
            Some(entry) => entry.value = value,
            None => entries.push(Entry { key: "initial".into(), key_span: value.span.clone(), value }),
        }
    }
    root
}

pub(crate) fn file_stem(source: &Source) -> String {
    Path::new(source.name()).file_stem().map_or("model".into(), |stem| stem.to_string_lossy().into())
}

/// Hands out names that differ from each other.
#[derive(Default)]
pub(crate) struct UniqueNames {
    /// Each name taken, with the last number tried after it.
    taken: HashMap<String, usize>,
}

impl UniqueNames {
    /// `wanted`, or else `wanted_2`, `wanted_3` and so on.
    pub(crate) fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.taken.contains_key(&name) {
            let number = self.taken.entry(wanted.into()).and_modify(|number| *number += 1).or_default();
            name = format!("{wanted}_{number}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }
}

/// How often each item occurs.
pub(crate) fn tally<T: std::hash::Hash + Eq>(items: impl IntoIterator<Item = T>) -> HashMap<T, usize> {
    let mut counts = HashMap::new();
    items.into_iter().for_each(|item| *counts.entry(item).or_default() += 1);
    counts
}
