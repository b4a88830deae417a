//! The values that variables start with. They are written as JSON carries them.

use xrpt_model::data::{Cell, Collection, Kind, NULL, Shape};
use xrpt_model::{Type, Value};
use xrpt_source::{Data, Node};

use super::Compiler;

/// How many scalars a type names.
fn scalars(shape: &Shape) -> usize {
    match shape {
        Shape::Scalar(_) | Shape::Token | Shape::Clock => 1,
        Shape::Record(fields) => fields.iter().map(|field| scalars(&field.1)).sum(),
        Shape::Collection(own) => own.parts().map(|(part, _)| scalars(part)).sum(),
    }
}

impl Compiler<'_> {
    /// The cells of a variable. `defaults` are those of its type.
    pub(super) fn initial_cells(
        &mut self,
        node: Option<&Node>,
        shape: &Shape,
        defaults: &[Value],
        cells: &[Cell],
    ) -> Vec<Value> {
        let mut values: Vec<_> = cells.iter().map(|cell| cell.ty.bounds().0).collect();
        self.fill(node, shape, defaults, &mut values);
        shape.sort(&mut values);
        values
    }

    fn fill(&mut self, node: Option<&Node>, shape: &Shape, mut defaults: &[Value], cells: &mut [Value]) -> Option<()> {
        match shape {
            Shape::Scalar(ty) => cells[0] = node.map_or(Some(defaults[0]), |node| self.initial_scalar(node, ty))?,
            Shape::Token => match node {
                Some(node) if !matches!(node.data, Data::Null) => {
                    return self.reader.error(&node.span, "a token starts as null, and gets its text from a step");
                }
                _ => cells[0] = NULL,
            },
            Shape::Clock => match node {
                Some(node) if !matches!(node.data, Data::Int(0)) => {
                    return self.reader.error(&node.span, "a clock starts at 0");
                }
                _ => cells[0] = 0,
            },
            Shape::Record(fields) => {
                let names: Vec<_> = fields.iter().map(|field| field.0.as_str()).collect();
                let record = node.map_or(Some(None), |node| self.reader.record(node, &names).map(Some))?;
                for (name, field, at) in shape.fields() {
                    let own = defaults.split_off(..scalars(field))?;
                    self.fill(record.and_then(|record| record.get(name)), field, own, &mut cells[at..]);
                }
            }
            Shape::Collection(own) => self.fill_collection(node, own, defaults, cells)?,
        }
        Some(())
    }

    fn fill_collection(
        &mut self,
        node: Option<&Node>,
        own: &Collection,
        defaults: &[Value],
        cells: &mut [Value],
    ) -> Option<()> {
        if let (Kind::Array, Shape::Scalar(keys), Some(value)) = (own.kind, &own.key, &own.value) {
            self.fill(node, value, &defaults[1..], &mut cells[2..]);
            for (start, key) in own.starts(cells).zip(keys.values()) {
                cells.copy_within(2..=own.stride(), start + 1);
                cells[start] = key;
            }
            return Some(());
        }
        let node = node?;
        let entries: Vec<_> = match &node.data {
            Data::List(items) if own.value.is_none() || items.is_empty() => {
                items.iter().map(|item| (item.clone(), None)).collect()
            }
            Data::Table(entries) if own.value.is_some() => {
                let key = |text: &String| match (&own.key, text.parse()) {
                    (Shape::Scalar(Type::Bool), Ok(truth)) => Data::Bool(truth),
                    _ => Data::Text(text.clone()),
                };
                entries
                    .iter()
                    .map(|own| (Node { span: own.key_span.clone(), data: key(&own.key) }, Some(&own.value)))
                    .collect()
            }
            _ => return self.reader.mismatch(node, if own.value.is_some() { "a table" } else { "a list" }),
        };
        if entries.len() > own.capacity {
            return self.reader.error(
                &node.span,
                format!("this has {} entries, and the capacity is {}", entries.len(), own.capacity),
            );
        }
        cells[0] = entries.len() as Value;
        for (start, (key, value)) in own.starts(cells).zip(entries) {
            self.fill(Some(&key), &own.key, defaults, &mut cells[start..])?;
            if own.kind != Kind::List
                && own.starts(cells).any(|earlier| earlier < start && cells[earlier] == cells[start])
            {
                return self.reader.error(&key.span, "this is given twice");
            }
            if let Some(shape) = &own.value {
                self.fill(value, shape, &defaults[1..], &mut cells[start + 1..]);
            }
        }
        Some(())
    }

    fn initial_scalar(&mut self, node: &Node, ty: &Type) -> Option<Value> {
        match (ty, &node.data) {
            (Type::Bool, _) => self.reader.boolean(node).map(Value::from),
            (Type::Enum(members), _) => {
                let names = members.iter().map(|&member| self.vocabulary.members[member as usize].clone()).collect();
                super::resolve(&mut self.reader, node, &names, "member").map(|index| members[index])
            }
            (Type::Int { low, high }, data) => {
                let value = match data {
                    Data::Text(text) => self.constant(node, text, 0..text.len())?,
                    _ => self.reader.integer(node)?,
                };
                let outside = format!("the initial value {value} is outside {low}..{high}");
                ty.admit(value.into()).or_else(|| self.reader.error(&node.span, outside))
            }
        }
    }
}
