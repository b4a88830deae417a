//! Between messages by name and the model's typed values. Nothing is coerced.

use xrpt_model::data::{Collection, Fields, Kind, Owner, Shape};
use xrpt_model::{Definition, Label, Reply, Stimulus, Type, counted};
use xrpt_source::suggest;

use crate::message::{Message, Params, Value};
use crate::text::clipped;
use crate::tokens::{Origin, Tokens};

pub(crate) fn input_message(model: &Definition, tokens: &Tokens, stimulus: &Stimulus) -> Message {
    let fields = model.input_fields(stimulus.input);
    Writer { model, tokens, owner: Owner::Input(stimulus.input), cells: &stimulus.params }
        .message(&model.inputs[stimulus.input].name, &fields)
}

pub(crate) fn output_message(model: &Definition, tokens: &Tokens, reply: &Reply) -> Option<Message> {
    let writer = Writer { model, tokens, owner: Owner::Output(reply.output?), cells: &reply.params };
    Some(writer.message(&model.outputs[reply.output?].name, &model.output_fields(reply.output)))
}

pub(crate) fn stimulus(model: &Definition, tokens: &mut Tokens, message: &Message) -> Result<Stimulus, String> {
    let input = label(&model.inputs, "input", message)?;
    let params = Reader { model, tokens, origin: Origin::Tester, owner: Some(Owner::Input(input)), width: 0 }
        .parameters(&model.input_fields(input), message)?;
    Ok(Stimulus { input, params })
}

pub(crate) fn reply(model: &Definition, tokens: &mut Tokens, message: Option<&Message>) -> Result<Reply, String> {
    let Some(message) = message else { return Ok(Reply { output: None, params: Vec::new() }) };
    let output = Some(label(&model.outputs, "output", message)?);
    let params = Reader { model, tokens, origin: Origin::Sut, owner: output.map(Owner::Output), width: 0 }
        .parameters(&model.output_fields(output), message)?;
    Ok(Reply { output, params })
}

pub(crate) fn scalar(model: &Definition, ty: &Type, value: i64) -> Value {
    match ty {
        Type::Int { .. } => Value::Int(value),
        Type::Bool => Value::Bool(value != 0),
        Type::Enum(_) => Value::Member(model.member_name(value).into()),
    }
}

/// Whether a parameter of this type can be `value`.
pub(crate) fn admits(model: &Definition, shape: &Shape, value: &Value) -> bool {
    let mut reader =
        Reader { model, tokens: &mut Tokens::default(), origin: Origin::Sut, owner: None, width: shape.width() };
    reader.value("", shape, value, &mut vec![0; shape.width()]).is_ok()
}

struct Writer<'a> {
    model: &'a Definition,
    tokens: &'a Tokens,
    owner: Owner,
    cells: &'a [i64],
}

impl Writer<'_> {
    fn message(&self, label: &str, fields: &Fields) -> Message {
        let params =
            fields.list().iter().map(|field| (field.name.clone(), self.value(&field.shape, field.cells.start)));
        Message::of(label.into(), Params(params.collect()))
    }

    fn value(&self, shape: &Shape, start: usize) -> Value {
        match shape {
            Shape::Scalar(ty) => scalar(self.model, ty, self.cells[start]),
            Shape::Clock => Value::Int(self.cells[start]),
            Shape::Token => self.tokens.value_in(self.cells[start], self.tokens.class(self.model, self.owner, start)),
            Shape::Record(_) => Value::Object(
                shape.fields().map(|(name, own, at)| (name.into(), self.value(own, start + at))).collect(),
            ),
            Shape::Collection(own) => {
                let keys = own.starts(&self.cells[start..]).map(|at| (start + at, self.value(&own.key, start + at)));
                let Some(values) = &own.value else { return Value::List(keys.map(|(_, item)| item).collect()) };
                let text = |key: Value| key.token_text().unwrap_or_else(|| key.to_string());
                Value::Object(keys.map(|(at, key)| (text(key), self.value(values, at + 1))).collect())
            }
        }
    }
}

fn label(labels: &[Label], kind: &str, message: &Message) -> Result<usize, String> {
    labels.iter().position(|label| label.name == message.label).ok_or_else(|| {
        // That is how the Python package answers for a method that has raised an exception.
        if kind == "output" && message.label.starts_with("raised ") {
            return format!("the SUT {}", clipped(&message.label));
        }
        let problem = format!("the model has no {kind} `{}`", clipped(&message.label));
        advised(problem, suggest(&message.label, labels.iter().map(|label| label.name.as_str())))
    })
}

struct Reader<'a> {
    model: &'a Definition,
    tokens: &'a mut Tokens,
    origin: Origin,
    owner: Option<Owner>,
    /// Of the whole message. Each part gets the cells from its own to the end.
    width: usize,
}

impl Reader<'_> {
    fn parameters(&mut self, fields: &Fields, message: &Message) -> Result<Vec<i64>, String> {
        let mut cells: Vec<_> = fields.cells().iter().map(|cell| cell.ty.bounds().0).collect();
        self.width = cells.len();
        let parts: Vec<_> =
            fields.list().iter().map(|field| (field.name.as_str(), &field.shape, field.cells.start)).collect();
        self.named(["parameter", &message.label, ""], &parts, &message.params.0, &mut cells)?;
        fields.list().iter().for_each(|field| field.shape.sort(&mut cells[field.cells.clone()]));
        Ok(cells)
    }

    /// The parameters of a message or the fields of a record, each exactly once. `prefix` goes before their names.
    fn named(
        &mut self,
        [kind, owner, prefix]: [&str; 3],
        parts: &[(&str, &Shape, usize)],
        given: &[(String, Value)],
        cells: &mut [i64],
    ) -> Result<(), String> {
        let mut is_given = vec![false; parts.len()];
        for (name, value) in given {
            let Some(index) = parts.iter().position(|part| part.0 == name) else {
                let problem = format!("`{owner}` has no {kind} `{}`", clipped(name));
                return Err(advised(problem, suggest(name, parts.iter().map(|part| part.0))));
            };
            self.value(&format!("{prefix}{name}"), parts[index].1, value, &mut cells[parts[index].2..])?;
            if std::mem::replace(&mut is_given[index], true) {
                return Err(format!("the {kind} `{prefix}{name}` is given twice"));
            }
        }
        let missing = parts.iter().zip(is_given).find(|(_, is_given)| !is_given);
        missing.map_or(Ok(()), |(part, _)| Err(format!("the {kind} `{}` of `{owner}` is missing", part.0)))
    }

    fn value(&mut self, path: &str, shape: &Shape, value: &Value, cells: &mut [i64]) -> Result<(), String> {
        let model = self.model;
        let scalar = match (shape, value) {
            (Shape::Scalar(ty @ Type::Int { .. }), Value::Int(n)) => ty.admit((*n).into()),
            (Shape::Scalar(Type::Bool), Value::Bool(b)) => Some((*b).into()),
            (Shape::Scalar(Type::Enum(members)), Value::Member(name)) => {
                members.iter().copied().find(|&m| model.member_name(m) == name)
            }
            (Shape::Token, _) => {
                let class = self.owner.and_then(|owner| self.tokens.class(model, owner, self.width - cells.len()));
                self.tokens.number(value, self.origin, class)
            }
            (Shape::Record(_), Value::Object(fields)) => {
                return self.named(
                    ["field", path, &format!("{path}.")],
                    &Vec::from_iter(shape.fields()),
                    fields,
                    cells,
                );
            }
            (Shape::Collection(own), Value::List(items)) if own.value.is_none() => {
                return self.entries(path, own, items.iter().map(|item| (item.clone(), None)).collect(), cells);
            }
            (Shape::Collection(own), Value::Object(entries)) if own.value.is_some() => {
                return self.entries(
                    path,
                    own,
                    entries.iter().map(|(key, value)| (as_key(key, &own.key), Some(value))).collect(),
                    cells,
                );
            }
            _ => None,
        };
        let unfit = || {
            format!("`{path}` is {}, which is not in its type {}", clipped(&value.to_string()), model.show_shape(shape))
        };
        cells[0] = scalar.ok_or_else(unfit)?;
        Ok(())
    }

    fn entries(
        &mut self,
        path: &str,
        own: &Collection,
        entries: Vec<(Value, Option<&Value>)>,
        cells: &mut [i64],
    ) -> Result<(), String> {
        if entries.len() > own.capacity || (own.kind == Kind::Array && entries.len() < own.capacity) {
            let (count, bound) =
                (counted(entries.len(), "item"), if own.kind == Kind::Array { "exactly" } else { "at most" });
            return Err(format!("`{path}` has {count}, and its type has {bound} {}", own.capacity));
        }
        cells[0] = entries.len() as i64;
        for (index, (at, (key, value))) in own.starts(cells).zip(entries).enumerate() {
            let origin = self.origin;
            self.origin = if value.is_some() && origin == Origin::Sut { Origin::SutAsKey } else { origin };
            let place = if value.is_some() { format!("a key of {path}") } else { format!("{path}[{index}]") };
            let result = self.value(&place, &own.key, &key, &mut cells[at..]);
            self.origin = origin;
            result?;
            if own.kind != Kind::List && own.starts(cells).any(|earlier| earlier < at && cells[earlier] == cells[at]) {
                return Err(format!("`{path}` has {} twice", clipped(&key.to_string())));
            }
            if let Some((shape, value)) = own.value.as_ref().zip(value) {
                self.value(&format!("{path}[{}]", clipped(&key.to_string())), shape, value, &mut cells[at + 1..])?;
            }
        }
        Ok(())
    }
}

/// JSON has only text for keys.
pub(crate) fn as_key(text: &str, shape: &Shape) -> Value {
    match shape {
        Shape::Scalar(Type::Int { .. }) if let Some(n) = text.parse().ok().filter(|n: &i64| n.to_string() == text) => {
            Value::Int(n)
        }
        Shape::Scalar(Type::Bool) if let Ok(truth) = text.parse() => Value::Bool(truth),
        Shape::Token => Value::Token(text.into()),
        _ => Value::Member(text.into()),
    }
}

fn advised(problem: String, advice: Option<String>) -> String {
    advice.map_or(problem.clone(), |advice| format!("{problem}; {advice}"))
}
