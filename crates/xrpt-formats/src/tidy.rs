//! Writes a native document as TOML, laid out the way the manual's examples are.

use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};
use xrpt_source::{Data, Entry, Node};

use crate::native::MODEL_KEYS;

const LINE_WIDTH: usize = 100;

/// `root` and the goals of `goal_files`, which together have compiled.
pub(crate) fn toml(root: &Node, goal_files: &[Node]) -> String {
    let mut out = String::new();
    for &name in MODEL_KEYS {
        let extra_goals = goal_files.iter().filter(|_| name == "goals");
        for section in std::iter::once(root).chain(extra_goals).filter_map(|file| file.get(name)) {
            match (name, &section.data) {
                ("transitions" | "goals", _) => {
                    for entry in entries(section) {
                        let path = format!("{name}.{}", key(entry));
                        match entry.value.get("traps") {
                            Some(traps) => table(&mut out, &format!("{path}.traps"), traps),
                            None => table(&mut out, &path, &entry.value),
                        }
                    }
                }
                (_, Data::Table(members)) if members.is_empty() => {}
                (_, Data::Table(_)) => table(&mut out, name, section),
                // TOML editors take the schema from a comment.
                ("$schema", Data::Text(path)) if !path.contains(char::is_control) => {
                    out += &format!("#:schema {path}\n");
                }
                _ => out += &format!("{} = {}\n", name.to_toml_key(), value(section)),
            }
        }
    }
    out
}

/// A null in an initial value. It can be an item or a map's value there, and TOML has no way to write those.
pub(crate) fn null_in_values(root: &Node) -> Option<&Node> {
    fn null_in(node: &Node) -> Option<&Node> {
        match &node.data {
            Data::Null => Some(node),
            Data::List(items) => items.iter().find_map(null_in),
            Data::Table(entries) => entries.iter().find_map(|entry| null_in(&entry.value)),
            _ => None,
        }
    }
    entries(root.get("variables")?).find_map(|variable| null_in(variable.value.get("init")?))
}

/// Null stands for an absent key.
fn entries(node: &Node) -> impl Iterator<Item = &Entry> {
    let all = if let Data::Table(entries) = &node.data { entries.as_slice() } else { &[] };
    all.iter().filter(|entry| !matches!(entry.value.data, Data::Null))
}

fn key(entry: &Entry) -> String {
    entry.key.to_toml_key()
}

fn table(out: &mut String, path: &str, node: &Node) {
    *out += &format!("\n[{path}]\n");
    for entry in entries(node) {
        let line = format!("{} = {}\n", key(entry), value(&entry.value));
        match &entry.value.data {
            Data::List(items) if line.len() > LINE_WIDTH => {
                let items: String = items.iter().map(|item| format!("    {},\n", value(item))).collect();
                *out += &format!("{} = [\n{items}]\n", key(entry));
            }
            _ => *out += &line,
        }
    }
}

fn value(node: &Node) -> String {
    match &node.data {
        Data::Bool(b) => b.to_string(),
        Data::Int(n) => n.to_string(),
        Data::Float(x) if x.is_finite() => format!("{x:?}"),
        Data::Float(x) => x.to_toml_value(),
        Data::Text(text) => TomlStringBuilder::new(text).as_basic().to_toml_value(),
        Data::List(items) => format!("[{}]", items.iter().map(value).collect::<Vec<_>>().join(", ")),
        Data::Null | Data::Table(_) => {
            let pairs: Vec<_> =
                entries(node).map(|entry| format!("{} = {}", key(entry), value(&entry.value))).collect();
            if pairs.is_empty() { "{}".into() } else { format!("{{ {} }}", pairs.join(", ")) }
        }
    }
}
