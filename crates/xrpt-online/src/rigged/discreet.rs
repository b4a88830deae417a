//! Keeps secrets out of the values that a SUT sends. A token that holds one is known to the run by an alias.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use xrpt_model::Definition;
use xrpt_model::data::Shape;

use crate::secrets::hidden;
use crate::sut::{Adapter, Arrived, Parting, Sut, SutError, Tap};
use crate::{Message, Value, typing};

pub(crate) struct Discreet<'a> {
    inner: Box<dyn Adapter + 'a>,
    model: &'a Definition,
    /// By the token's own text. One that the tester made up, and that holds a secret by chance, is its own alias.
    aliases: HashMap<String, String>,
    originals: HashMap<String, Value>,
}

impl<'a> Discreet<'a> {
    pub(crate) fn new(inner: Box<dyn Adapter + 'a>, model: &'a Definition) -> Self {
        Self { inner, model, aliases: HashMap::new(), originals: HashMap::new() }
    }

    fn reveal(&mut self, value: &mut Value) {
        match value {
            Value::Token(text) if let Some(original) = self.originals.get(text) => *value = original.clone(),
            Value::Token(text) if hidden(text) != *text => drop(self.aliases.insert(text.clone(), text.clone())),
            Value::List(items) => items.iter_mut().for_each(|item| self.reveal(item)),
            Value::Object(fields) => {
                for (key, value) in fields {
                    let mut as_token = Value::Token(std::mem::take(key));
                    self.reveal(&mut as_token);
                    *key = as_token.token_text().unwrap_or_default();
                    self.reveal(value);
                }
            }
            _ => {}
        }
    }

    fn alias(&mut self, token: &Value) -> Option<String> {
        let text = token.token_text()?;
        let plain = hidden(&text).into_owned();
        if plain != text && !self.aliases.contains_key(&text) {
            let mut candidates = (1..).map(|n| if n == 1 { plain.clone() } else { format!("{plain}~{n}") });
            let alias = candidates.find(|own| !self.originals.contains_key(own))?;
            self.originals.insert(
                alias.clone(),
                if let Value::Member(text) = token { Value::Token(text.clone()) } else { token.clone() },
            );
            self.aliases.insert(text.clone(), alias);
        }
        self.aliases.get(&text).cloned()
    }

    /// `shape` is `None` where the value is not of its type.
    fn hide(&mut self, shape: Option<&Shape>, value: &mut Value) {
        let collection = if let Some(Shape::Collection(own)) = shape { Some(own) } else { None };
        match value {
            Value::List(items) => items.iter_mut().for_each(|item| self.hide(collection.map(|own| &own.key), item)),
            Value::Object(fields) => {
                for (key, value) in fields {
                    let field = shape.and_then(|own| own.fields().find(|field| field.0 == key)).map(|field| field.1);
                    let is_scalar = collection.is_some_and(|own| {
                        matches!(own.key, Shape::Scalar(_))
                            && typing::admits(self.model, &own.key, &typing::as_key(key, &own.key))
                    });
                    if field.is_none()
                        && !is_scalar
                        && let Some(alias) = self.alias(&Value::Token(key.clone()))
                    {
                        *key = alias;
                    }
                    self.hide(field.or(collection.and_then(|own| own.value.as_ref())), value);
                }
            }
            _ if shape.is_some_and(|own| matches!(own, Shape::Scalar(_)) && typing::admits(self.model, own, value)) => {
            }
            _ if let Some(alias) = self.alias(value) => *value = Value::Token(alias),
            _ => {}
        }
    }

    fn output(&mut self, mut output: Message) -> Message {
        let fields = self.model.output_fields(self.model.outputs.iter().position(|own| own.name == output.label));
        for (name, value) in &mut output.params.0 {
            self.hide(fields.list().iter().find(|field| field.name == *name).map(|field| &field.shape), value);
        }
        output
    }

    fn event(&mut self, own: Arrived) -> Arrived {
        let connection = own.connection.map(|name| self.alias(&Value::Token(name.clone())).unwrap_or(name));
        Arrived { event: self.output(own.event), connection, ..own }
    }
}

impl Sut for Discreet<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        self.inner.reset()
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        self.exchange(input, &|| true)
    }
}

impl Adapter for Discreet<'_> {
    fn exchange(&mut self, input: &Message, may_be_silent: &dyn Fn() -> bool) -> Result<Option<Message>, SutError> {
        let mut input = input.clone();
        input.params.0.iter_mut().for_each(|(_, value)| self.reveal(value));
        Ok(self.inner.exchange(&input, may_be_silent)?.map(|output| self.output(output)))
    }

    fn crossing(&mut self) -> Vec<Arrived> {
        self.inner.crossing().into_iter().map(|own| self.event(own)).collect()
    }

    fn listen(&mut self, deadline: Instant) -> Result<Option<Arrived>, SutError> {
        Ok(self.inner.listen(deadline)?.map(|own| self.event(own)))
    }

    fn skew(&self) -> Option<Duration> {
        self.inner.skew()
    }

    fn silence(&self) -> Option<Duration> {
        self.inner.silence()
    }

    fn reread(&mut self, input: &Message) -> Option<Result<Option<Message>, SutError>> {
        Some(self.inner.reread(input)?.map(|reply| reply.map(|output| self.output(output))))
    }

    fn tap(&mut self, tap: Tap) {
        self.inner.tap(tap);
    }

    fn finish(&mut self) -> Parting {
        self.inner.finish()
    }
}
