//! The parameters of an output, as they are read from the parts of a reply.

use super::format::Format;
use super::pattern::Pattern;
use super::syntax::Field;
use crate::message::{Params, Value};
use crate::text::clipped;

#[derive(Clone, Default)]
pub(super) struct Captured {
    pub(super) params: Params,
    /// The lengths that still lack their value or the other way round: the name, whether it was stated, and the bytes.
    lengths: Vec<(String, bool, usize)>,
    /// How often the next lines that repeat are to come.
    pub(super) count: Option<usize>,
}

impl Captured {
    /// The collections that `fields` add items to start empty.
    pub(super) fn new<'a>(params: Params, fields: impl Iterator<Item = &'a str>) -> Self {
        let mut captured = Self { params, ..Self::default() };
        for (collection, _) in fields.filter_map(|field| field.split_once("[]")) {
            captured.insert(collection, Value::List(Vec::new()));
        }
        captured
    }

    /// The error says why `text` does not fit.
    pub(super) fn take(&mut self, pattern: &Pattern, text: &str) -> Result<(), String> {
        let captures = pattern.captures(text).ok_or_else(|| format!("`{}` is not `{pattern}`", clipped(text)))?;
        for (Field { name, format }, text) in captures {
            match format {
                Format::Count => self.count = text.parse().ok(),
                Format::Bytes(_) => self.compare(name, true, text.parse().unwrap_or(usize::MAX))?,
                _ => {
                    self.compare(name, false, text.len())?;
                    self.insert(name, format.read_anyway(text));
                }
            }
        }
        Ok(())
    }

    fn compare(&mut self, name: &str, is_stated: bool, length: usize) -> Result<(), String> {
        let earlier = self.lengths.extract_if(.., |own| own.0 == name).last();
        let Some((.., other)) = earlier.filter(|own| own.1 != is_stated) else {
            self.lengths.push((name.into(), is_stated, length));
            return Ok(());
        };
        let (stated, written) = if is_stated { (length, other) } else { (other, length) };
        if stated == written {
            Ok(())
        } else {
            Err(format!("`{name}` has {}, and is said to have {stated}", xrpt_model::counted(written, "byte")))
        }
    }

    pub(super) fn insert(&mut self, path: &str, value: Value) {
        insert(&mut self.params.0, path, value);
    }
}

/// Puts `value` at `path` among `fields`. Two different values for one place are both kept, for the type check to refuse.
fn insert(fields: &mut Vec<(String, Value)>, path: &str, value: Value) {
    let (head, rest) = path.split_once('.').map_or((path, None), |(head, rest)| (head, Some(rest)));
    let (name, is_item) = head.strip_suffix("[]").map_or((head, false), |name| (name, true));
    if rest.is_none() && !is_item {
        let entry = (path.to_owned(), value);
        return fields.extend((!fields.contains(&entry)).then_some(entry));
    }
    if fields.iter().all(|field| field.0 != name) {
        fields.push((name.into(), Value::Object(Vec::new())));
    }
    match (fields.iter_mut().find(|field| field.0 == name).map(|field| &mut field.1), rest) {
        (Some(Value::Object(inner)), Some(rest)) => insert(inner, rest, value),
        (Some(Value::List(items)), None) => items.push(value),
        (Some(Value::List(items)), Some(rest)) => {
            // A field that the last record has already starts the next.
            if items.last().is_none_or(|last| last.field(rest).is_some()) {
                items.push(Value::Object(Vec::new()));
            }
            if let Some(Value::Object(inner)) = items.last_mut() {
                insert(inner, rest, value);
            }
        }
        _ => {}
    }
}
