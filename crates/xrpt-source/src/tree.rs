//! One tree for TOML and JSON, with the position of every key and value.

use std::collections::HashSet;

use jsonc_parser::ast::{ObjectPropName, Value as Json};
use jsonc_parser::common::Ranged;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{Diagnostic, Source, Span};

#[derive(Clone, Debug)]
pub struct Node {
    pub span: Span,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub enum Data {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    List(Vec<Node>),
    /// In the order written, each key once.
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub key_span: Span,
    pub value: Node,
}

impl Node {
    pub fn from_toml(source: &Source) -> Result<Self, Vec<Diagnostic>> {
        let (table, errors) = DeTable::parse_recoverable(source.text());
        if errors.is_empty() {
            let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
            return toml_node(source, &root).map_err(|error| vec![error]);
        }
        let mut errors: Vec<_> = errors.iter().map(|e| (source.span(e.span().unwrap_or(0..0)), e.message())).collect();
        errors.sort_by_key(|(span, _)| span.line());
        // Later errors on a line follow from the first.
        errors.dedup_by_key(|(span, _)| span.line());
        Err(errors.into_iter().map(|(span, message)| syntax_error("TOML", message, span)).collect())
    }

    /// Comments and trailing commas are allowed, since hand-edited files have them.
    pub fn from_json(source: &Source) -> Result<Self, Vec<Diagnostic>> {
        let options = jsonc_parser::ParseOptions {
            allow_loose_object_property_names: false,
            allow_missing_commas: false,
            allow_single_quoted_strings: false,
            allow_hexadecimal_numbers: false,
            allow_non_finite_numbers: false,
            ..Default::default()
        };
        jsonc_parser::parse_to_ast(source.text(), &Default::default(), &options)
            .map_err(|e| syntax_error("JSON", &e.kind().to_string(), source.span(e.range().start..e.range().end)))
            .and_then(|parsed| parsed.value.ok_or_else(|| Diagnostic::error(format!("{} is empty", source.name()))))
            .and_then(|root| json_node(source, &root))
            .map_err(|error| vec![error])
    }

    /// The value under `key`, unless it is missing or null.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Data::Table(entries) = &self.data else { return None };
        let value = &entries.iter().find(|entry| entry.key == key)?.value;
        (!matches!(value.data, Data::Null)).then_some(value)
    }

    /// What this is, for a message.
    pub fn kind(&self) -> &'static str {
        match self.data {
            Data::Null => "null",
            Data::Bool(_) => "a boolean",
            Data::Int(_) => "an integer",
            Data::Float(_) => "a fraction",
            Data::Text(_) => "a string",
            Data::List(_) => "a list",
            Data::Table(_) => "a table",
        }
    }
}

fn syntax_error(format: &str, message: &str, span: Span) -> Diagnostic {
    let line = &span.source().text()[span.line_range()];
    if message.contains("recurs") || message.contains("nesting depth") {
        return Diagnostic::error(format!("lists and tables are nested deeper than the limit for {format}")).at(span);
    }
    let help = if line.contains(['“', '”', '‘', '’', '„']) {
        Some("this line has curly quotes; replace them with straight ones (\" or ')")
    } else if line.contains(|c: char| !c.is_ascii() && (c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}')) {
        Some("this line has a no-break or invisible space; replace it with an ordinary one")
    } else if line.starts_with("```") {
        Some("this line is a Markdown code fence; remove it")
    } else if format == "TOML" && message.contains("unquoted key") {
        Some("put the name in double quotes")
    } else {
        None
    };
    Diagnostic { help: help.map(Into::into), ..Diagnostic::error(format!("invalid {format}: {message}")).at(span) }
}

fn too_large(span: &Span) -> Diagnostic {
    Diagnostic::error("this number is outside the 64-bit range").at(span.clone())
}

fn toml_node(source: &Source, value: &Spanned<DeValue>) -> Result<Node, Diagnostic> {
    let span = source.span(value.span());
    let data = match value.get_ref() {
        DeValue::String(text) => Data::Text(text.to_string()),
        DeValue::Integer(n) => Data::Int(i64::from_str_radix(n.as_str(), n.radix()).map_err(|_| too_large(&span))?),
        DeValue::Float(x) => Data::Float(x.as_str().parse().map_err(|_| too_large(&span))?),
        DeValue::Boolean(b) => Data::Bool(*b),
        DeValue::Datetime(_) => {
            return Err(Diagnostic::error("a date has no meaning here").at(span).with_help("put it in quotes"));
        }
        DeValue::Array(items) => {
            Data::List(items.iter().map(|item| toml_node(source, item)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => {
            let mut entries = Vec::new();
            for (key, value) in table {
                let key_span = source.span(key.span());
                entries.push(Entry { key: key.get_ref().to_string(), key_span, value: toml_node(source, value)? });
            }
            entries.sort_by_key(|entry| entry.key_span.range().start);
            Data::Table(entries)
        }
    };
    Ok(Node { span, data })
}

fn json_node(source: &Source, value: &Json) -> Result<Node, Diagnostic> {
    let span = source.span(value.start()..value.end());
    let data = match value {
        Json::NullKeyword(_) => Data::Null,
        Json::BooleanLit(b) => Data::Bool(b.value),
        Json::StringLit(text) => Data::Text(text.value.to_string()),
        Json::NumberLit(n) if n.value.contains(['.', 'e', 'E']) => {
            Data::Float(n.value.parse().map_err(|_| too_large(&span))?)
        }
        Json::NumberLit(n) => Data::Int(n.value.parse().map_err(|_| too_large(&span))?),
        Json::Array(list) => {
            Data::List(list.elements.iter().map(|item| json_node(source, item)).collect::<Result<_, _>>()?)
        }
        Json::Object(object) => {
            let (mut entries, mut seen) = (Vec::new(), HashSet::new());
            for property in &object.properties {
                let name: &ObjectPropName = &property.name;
                let (key, key_span) = (name.as_str(), source.span(name.start()..name.end()));
                if !seen.insert(key) {
                    return Err(Diagnostic::error(format!("the key `{key}` is given twice")).at(key_span));
                }
                entries.push(Entry { key: key.into(), key_span, value: json_node(source, &property.value)? });
            }
            Data::Table(entries)
        }
    };
    Ok(Node { span, data })
}
