//! Reads the expressions in a document, and puts what is wrong with them in its place there.

use std::ops::Range;

use xrpt_model::{Expr, Value};
use xrpt_source::{Data, Diagnostic, Node, Span};

use super::Compiler;
use crate::expression::{self, Lowering, Problem, Sort, Syntax};
use crate::limits;
use crate::written::{Scope, Visible};

/// The text of an expression, and where that stands.
#[derive(Clone)]
pub(super) struct Text {
    pub(super) text: String,
    pub(super) span: Span,
}

impl Compiler<'_> {
    pub(super) fn scope<'s>(&'s self, visible: Visible<'s>) -> Scope<'s> {
        Scope { advises: self.reader.count() < 100, ..self.vocabulary.scope(visible) }
    }

    /// The expression in `node`: a string, or a bare integer or boolean.
    pub(super) fn syntax(&mut self, node: &Node) -> Option<(Syntax, Text)> {
        let text = match &node.data {
            Data::Text(text) => text.clone(),
            Data::Int(n) => n.to_string(),
            Data::Bool(b) => b.to_string(),
            Data::List(items) if items.is_empty() => "[]".into(),
            _ => return self.reader.mismatch(node, "an expression in a string"),
        };
        self.parsed(Text { text, span: node.span.clone() })
    }

    pub(super) fn parsed(&mut self, text: Text) -> Option<(Syntax, Text)> {
        match expression::parse(&text.text) {
            Ok(syntax) => {
                self.has_data_syntax |= syntax.has_data();
                Some((syntax, text))
            }
            Err(problem) => self.report(&text, problem),
        }
    }

    pub(super) fn report<T>(&mut self, own: &Text, Problem { place, message, help, definition }: Problem) -> Option<T> {
        let Text { text, span } = definition.and_then(|name| self.definition_texts.get(&name)).unwrap_or(own);
        let is_whole = place == (0..text.len()) && message.contains("2^110");
        let span = if is_whole { span.clone() } else { span.inside(text, place.clone()) };
        let is_news = !text.get(place).is_some_and(|name| self.faulty.contains(name))
            && self.reported.insert((span.range(), message.clone()));
        is_news.then(|| self.reader.report(Diagnostic { help, ..Diagnostic::error(message).at(span) }))?
    }

    /// Counts what spelling out a part of the model took.
    pub(super) fn spend(&mut self, work: usize, span: &Span) -> Option<()> {
        self.work += if self.vocabulary.has_data { work } else { 0 };
        if self.work <= limits::EXPANDED_MODEL {
            return Some(());
        }
        self.over_limit(span, limits::EXPANDED_MODEL, "operations, with definitions and collections spelled out,")
    }

    /// The value of the constant expression at `part` of `text`.
    pub(super) fn constant(&mut self, node: &Node, text: &str, part: Range<usize>) -> Option<Value> {
        let (syntax, text) =
            self.parsed(Text { span: node.span.inside(text, part.clone()), text: text[part].into() })?;
        let scope = self.scope(Visible::Constants);
        let mut lowering = Lowering::new(&scope);
        let value = lowering
            .value(&syntax)
            .and_then(|value| Ok(lowering.fitting(&value.term, &Sort::Int, &syntax.place)?.expr.clone()));
        let Expr::Int(value) = value.map_or_else(|problem| self.report(&text, problem), Some)? else {
            return self.reader.error(&text.span, "this must be a constant: use numbers, constants and arithmetic");
        };
        Value::try_from(value)
            .ok()
            .or_else(|| self.reader.error(&text.span, format!("{value} is outside the 64-bit range")))
    }
}
