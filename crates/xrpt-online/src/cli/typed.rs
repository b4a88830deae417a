//! What a user types in `try`.

use xrpt_model::Definition;
use xrpt_model::data::Shape;
use xrpt_zones::Time;

use crate::message::{Message, Params, Value};
use crate::sut::protocol::{self, Request};
use crate::text::{clipped, seconds};

/// No type of a model is nested deeper.
const DEEPEST: usize = 20;

#[derive(Debug, PartialEq)]
pub(super) enum Typed {
    Input(Message),
    Reset,
    /// Milliseconds.
    Wait(Time),
    State,
    Help,
    Quit,
}

/// An input of the model wins over a command of its name.
pub(super) fn read(model: &Definition, line: &str) -> Result<Typed, String> {
    if line.starts_with('{') {
        return Ok(match protocol::read_request(line)? {
            Request::Input(input) => Typed::Input(input),
            Request::Reset => Typed::Reset,
            Request::Wait(length) => Typed::Wait(length),
        });
    }
    let rest_after =
        |name: &str| line.strip_prefix(name).filter(|rest| rest.is_empty() || rest.starts_with([' ', '\t', '(']));
    let inputs = model.sendable_inputs().iter().enumerate().filter_map(|(at, own)| Some((at, rest_after(&own.name)?)));
    if let Some((input, rest)) = inputs.min_by_key(|own| own.1.len()) {
        let (fields, rest) = (model.input_fields(input), rest.trim());
        let mut text = Text(rest.strip_prefix('(').and_then(|own| own.strip_suffix(')')).unwrap_or(rest));
        let shape_of = |name: &str| fields.list().iter().find(|own| own.name == name).map(|own| &own.shape);
        let params = Params(text.fields(None, &shape_of, 0)?);
        return Ok(Typed::Input(Message::of(model.inputs[input].name.clone(), params)));
    }
    Ok(match line.split_once([' ', '\t', '(']).unwrap_or((line, "")) {
        ("reset", "") => Typed::Reset,
        ("state", "") => Typed::State,
        ("help" | "?", "") => Typed::Help,
        ("quit" | "exit", "") => Typed::Quit,
        ("wait", length) => Typed::Wait(seconds(length.trim().parse().unwrap_or(f64::NAN))?.as_millis() as Time),
        // The type check has the words for an unknown label.
        (label, _) => Typed::Input(Message::new(label)),
    })
}

/// What is still to be read. Values are written as in messages or as in JSON, and a word needs no quotes.
struct Text<'t>(&'t str);

impl Text<'_> {
    fn takes(&mut self, c: char) -> bool {
        self.0.trim_start().strip_prefix(c).inspect(|rest| self.0 = rest).is_some()
    }

    fn is_at(&mut self, end: Option<char>) -> Result<bool, String> {
        self.takes(',');
        match (end, self.0.trim().is_empty()) {
            (Some(end), true) => Err(format!("a `{end}` is missing")),
            (end, is_empty) => Ok(end.map_or(is_empty, |end| self.takes(end))),
        }
    }

    fn fields<'s>(
        &mut self,
        end: Option<char>,
        shape_of: &dyn Fn(&str) -> Option<&'s Shape>,
        depth: usize,
    ) -> Result<Vec<(String, Value)>, String> {
        let mut fields = Vec::new();
        while !self.is_at(end)? {
            let (name, _) = self.word("=:")?;
            if !self.takes('=') && !self.takes(':') {
                return Err(format!("write `{}=VALUE`, with quotes round a value that has spaces", clipped(&name)));
            }
            fields.push((name.clone(), self.value(shape_of(&name), depth)?));
        }
        Ok(fields)
    }

    fn value(&mut self, shape: Option<&Shape>, depth: usize) -> Result<Value, String> {
        let collection = if let Some(Shape::Collection(own)) = shape { Some(own) } else { None };
        if depth > DEEPEST {
            return Err("this is nested too deeply".into());
        }
        if self.takes('[') {
            let mut items = Vec::new();
            while !self.is_at(Some(']'))? {
                items.push(self.value(collection.map(|own| &own.key), depth + 1)?);
            }
            return Ok(Value::List(items));
        }
        if self.takes('{') {
            let field = |name: &str| shape?.fields().find(|own| own.0 == name).map(|own| own.1);
            let shape_of = |name: &str| field(name).or(collection.and_then(|own| own.value.as_ref()));
            return self.fields(Some('}'), &shape_of, depth + 1).map(Value::Object);
        }
        let (word, is_quoted) = self.word("")?;
        let is_text = match shape {
            Some(Shape::Scalar(xrpt_model::Type::Enum(_))) => true,
            Some(Shape::Token) => is_quoted || word.parse::<bool>().is_ok() || word.starts_with("0") && word.len() > 1,
            _ => is_quoted,
        };
        Ok(Value::from_json(&word, 0).filter(|_| !is_text).unwrap_or(Value::Member(word)))
    }

    /// With whether it was in quotes. A bare one also ends at one of `stops`.
    fn word(&mut self, stops: &str) -> Result<(String, bool), String> {
        let text = self.0.trim_start();
        let (word, rest) = if let Some(quoted) = text.strip_prefix('\'') {
            quoted.split_once('\'').map(|(word, rest)| (word.into(), rest)).ok_or("a `'` is missing")?
        } else if text.starts_with('"') {
            let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
            let word =
                strings.next().and_then(Result::ok).ok_or("a string in `\"` is not closed, or has a bad escape")?;
            (word, &text[strings.byte_offset()..])
        } else {
            let end =
                text.find(|c: char| c.is_whitespace() || ",]}".contains(c) || stops.contains(c)).unwrap_or(text.len());
            if end == 0 {
                return Err(format!("a name or a value is missing before `{}`", clipped(text)));
            }
            (text[..end].into(), &text[end..])
        };
        self.0 = rest;
        Ok((word, text.starts_with(['\'', '"'])))
    }
}

#[cfg(test)]
mod tests {
    use super::{Typed, read};

    const MODEL: &str = r#"
        name = "m"
        types.Post = { title = "token", likes = "0..9" }
        inputs = { Put = { id = "token", post = "Post" }, "Put all" = { ns = "list<0..9, 2>", mode = ["1", "on"] }, reset = {} }
        transitions.put = { input = "Put" }
    "#;

    #[test]
    fn reads_inputs_as_messages_show_them_and_more_loosely() {
        let (model, _) = xrpt_testkit::load(MODEL, "transitions");
        for (line, expected) in [
            ("Put id=7 post={title: a/b?c=d, likes: 3}", "Put(id = 7, post = {title: 'a/b?c=d', likes: 3})"),
            (r#"Put(id = "7", post = {"title": 'two words'})"#, "Put(id = '7', post = {title: 'two words'})"),
            ("Put all ns=[1, 2] mode=1", "Put all(ns = [1, 2], mode = '1')"),
            (r#"{"input": "Put", "params": {"id": 007}}"#, "invalid number"),
            ("Put id=007", "Put(id = '007')"),
            ("reset", "reset"),
            ("Put id=two words", "write `words=VALUE`"),
            ("Put post={title: x", "a `}` is missing"),
            ("Put id=]", "is missing before `]`"),
            ("wait soon", "a number of seconds"),
        ] {
            let shown = read(&model, line)
                .map(|typed| if let Typed::Input(own) = typed { own.to_string() } else { "?".into() });
            assert!(shown.as_ref().map_or_else(|error| error.contains(expected), |own| own == expected), "{shown:?}");
        }
        assert_eq!(read(&model, "wait 1.5"), Ok(Typed::Wait(1500)));
    }
}
