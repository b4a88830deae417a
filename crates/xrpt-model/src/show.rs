//! Types, values, states and messages in the model's own syntax.

use crate::data::{Field, Kind, NULL, Shape};
use crate::{Definition, Reply, State, Stimulus, Type, Value};

#[derive(Clone, Copy)]
pub struct Show<'a> {
    pub model: &'a Definition,
    /// What to write for a token that is not null.
    pub token: &'a dyn Fn(Value) -> String,
    pub clock: &'a dyn Fn(Value) -> String,
}

impl Show<'_> {
    /// The value whose cells `cells` starts with.
    pub fn value(&self, shape: &Shape, cells: &[Value]) -> String {
        match shape {
            Shape::Scalar(ty) => self.model.show_value(ty, cells[0]),
            Shape::Token if cells[0] == NULL => "null".into(),
            Shape::Token => (self.token)(cells[0]),
            Shape::Clock => (self.clock)(cells[0]),
            _ => self
                .parts(shape, cells)
                .map_or_else(String::new, |([open, close], parts)| format!("{open}{}{close}", parts.join(", "))),
        }
    }

    /// The brackets of a record or a collection, and what stands between them.
    pub fn parts(&self, shape: &Shape, cells: &[Value]) -> Option<([char; 2], Vec<String>)> {
        match shape {
            Shape::Scalar(_) | Shape::Token | Shape::Clock => None,
            Shape::Record(_) => {
                let fields =
                    shape.fields().map(|(name, field, at)| format!("{name}: {}", self.value(field, &cells[at..])));
                Some((['{', '}'], fields.collect()))
            }
            Shape::Collection(own) => {
                let entry = |start: usize| {
                    Vec::from_iter(own.parts().map(|(part, at)| self.value(part, &cells[start + at..]))).join(": ")
                };
                Some((
                    if own.value.is_some() { ['{', '}'] } else { ['[', ']'] },
                    own.starts(cells).map(entry).collect(),
                ))
            }
        }
    }

    /// As in `x = 1`.
    pub fn field(&self, field: &Field, values: &[Value]) -> String {
        format!("{} = {}", field.name, self.value(&field.shape, &values[field.cells.clone()]))
    }

    fn headed(&self, head: &str, fields: &[Field], values: &[Value]) -> String {
        let fields: Vec<_> = fields.iter().map(|field| self.field(field, values)).collect();
        if fields.is_empty() { head.into() } else { format!("{head}({})", fields.join(", ")) }
    }

    /// As in `sending(number = 1, counter = 0)`.
    pub fn state(&self, state: &State) -> String {
        self.headed(&self.model.locations[state.location], &self.model.declared_variables(), &state.values)
    }

    /// As in `AK(num = 0)`.
    pub fn stimulus(&self, Stimulus { input, params }: &Stimulus) -> String {
        if self.model.no_input() == Some(*input) {
            return "no input".into();
        }
        self.headed(&self.model.inputs[*input].name, self.model.input_fields(*input).list(), params)
    }

    /// As in `DT(seq = 1)`, or `no output`.
    pub fn reply(&self, Reply { output, params }: &Reply) -> String {
        let name = output.map_or("no output", |output| &self.model.outputs[output].name);
        self.headed(name, self.model.output_fields(*output).list(), params)
    }

    /// The first place where `got` differs from `expected`, in words. Both are values of what `path` names.
    pub fn difference(&self, path: &str, shape: &Shape, got: &[Value], expected: &[Value]) -> Option<String> {
        let whole = || format!("{path} is {}, expected {}", self.value(shape, got), self.value(shape, expected));
        let own = match shape {
            Shape::Scalar(_) | Shape::Token | Shape::Clock => return (got[0] != expected[0]).then(whole),
            Shape::Record(_) => {
                return shape.fields().find_map(|(name, field, at)| {
                    self.difference(&format!("{path}.{name}"), field, &got[at..], &expected[at..])
                });
            }
            Shape::Collection(own) => own,
        };
        if own.kind == Kind::List {
            let item = |(index, at): (usize, usize)| {
                self.difference(&format!("{path}[{index}]"), &own.key, &got[at..], &expected[at..])
            };
            return if got[0] == expected[0] { own.starts(got).enumerate().find_map(item) } else { Some(whole()) };
        }
        let only_in = |these: &[Value], others: &[Value]| {
            let lacking = own.starts(these).filter(|&at| own.starts(others).all(|other| others[other] != these[at]));
            Some(Vec::from_iter(lacking.map(|at| self.value(&own.key, &these[at..]))).join(", "))
                .filter(|keys| !keys.is_empty())
        };
        match (only_in(expected, got), only_in(got, expected)) {
            (Some(missing), Some(extra)) => Some(format!("{path} lacks {missing}, and should not have {extra}")),
            (Some(missing), None) => Some(format!("{path} lacks {missing}")),
            (None, Some(extra)) => Some(format!("{path} should not have {extra}")),
            (None, None) => own.starts(got).find_map(|at| {
                let path = format!("{path}[{}]", self.value(&own.key, &got[at..]));
                self.difference(&path, own.value.as_ref()?, &got[at + 1..], &expected[at + 1..])
            }),
        }
    }
}

/// Without a run, tokens have only numbers.
impl Definition {
    pub fn show(&self) -> Show<'_> {
        Show { model: self, token: &|token| format!("#{token}"), clock: &crate::duration }
    }

    pub fn show_value(&self, ty: &Type, value: Value) -> String {
        self.printer(None).print(&ty.literal(value))
    }

    pub fn show_type(&self, ty: &Type) -> String {
        match ty {
            Type::Int { low, high } => format!("{low}..{high}"),
            Type::Bool => "bool".into(),
            Type::Enum(members) => {
                format!("[{}]", Vec::from_iter(members.iter().map(|&member| self.show_value(ty, member))).join(", "))
            }
        }
    }

    pub fn show_shape(&self, shape: &Shape) -> String {
        match shape {
            Shape::Scalar(ty) => self.show_type(ty),
            Shape::Token => "token".into(),
            Shape::Clock => "clock".into(),
            Shape::Record(fields) => {
                let fields = fields.iter().map(|(name, field)| format!("{name}: {}", self.show_shape(field)));
                format!("{{{}}}", Vec::from_iter(fields).join(", "))
            }
            Shape::Collection(own) => {
                let mut parts = Vec::from_iter(own.parts().map(|(part, _)| self.show_shape(part)));
                parts.extend((own.kind != Kind::Array).then(|| own.capacity.to_string()));
                format!("{}<{}>", own.kind.name(), parts.join(", "))
            }
        }
    }

    pub fn show_state(&self, state: &State) -> String {
        self.show().state(state)
    }

    pub fn show_stimulus(&self, stimulus: &Stimulus) -> String {
        self.show().stimulus(stimulus)
    }

    pub fn show_reply(&self, reply: &Reply) -> String {
        self.show().reply(reply)
    }
}
