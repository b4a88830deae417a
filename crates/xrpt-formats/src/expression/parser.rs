//! Precedence climbing over the tokens.

use std::ops::Range;

use super::Problem;
use super::lexer::{Token, tokens};
use super::syntax::{BINDERS, Form, LEVELS, Syntax};
use crate::limits;

pub(crate) fn parse(text: &str) -> Result<Syntax, Problem> {
    let mut parser = Parser { tokens: tokens(text)?, next: 0, nesting: 0 };
    let syntax = parser.choice()?;
    if parser.peek(0) != Token::End {
        return Err(parser.unexpected("an operator"));
    }
    Ok(syntax)
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |token| token.0)
    }

    fn place(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    /// It reaches from `start` to the end of the last token taken.
    fn node(&self, start: usize, form: Form, parts: Vec<Syntax>) -> Syntax {
        Syntax { form, parts, place: start..self.tokens[self.next - 1].1.end }
    }

    /// `in` is an operator only where one can stand, so it is still free as a name.
    fn take(&mut self, symbols: &[&'static str]) -> Option<&'static str> {
        let (Token::Symbol(text) | Token::Name(text)) = self.peek(0) else { return None };
        symbols.iter().copied().find(|symbol| *symbol == text).inspect(|_| self.next += 1)
    }

    fn require(&mut self, symbol: &'static str) -> Result<(), Problem> {
        self.take(&[symbol]).map(drop).ok_or_else(|| self.unexpected(&format!("`{symbol}`")))
    }

    fn name(&mut self, wanted: &str) -> Result<String, Problem> {
        let Token::Name(name) = self.peek(0) else { return Err(self.unexpected(wanted)) };
        self.next += 1;
        Ok(name.into())
    }

    fn unexpected(&self, wanted: &str) -> Problem {
        let problem = |found: &str| Problem::new(self.place(), format!("expected {wanted}, found {found}"));
        match self.peek(0) {
            Token::End => problem("the end of the expression"),
            Token::Name(word @ ("and" | "or" | "AND" | "OR")) => {
                problem(&format!("`{word}`")).help("write `&&` or `||`")
            }
            Token::Name("not") => problem("`not`").help("write `!(x in c)`"),
            Token::Name(text) | Token::Symbol(text) => problem(&format!("`{text}`")),
            Token::Member(member) => problem(&format!("'{member}'")),
            Token::Number(n) => problem(&n.to_string()),
            Token::Duration(n, (unit, _)) => problem(&format!("{n}{unit}")),
        }
    }

    fn deeper(&mut self) -> Result<(), Problem> {
        self.nesting += 1;
        if self.nesting > limits::NESTING { Err(Problem::too_deep(self.place())) } else { Ok(()) }
    }

    fn nested(&mut self, read: fn(&mut Self) -> Result<Syntax, Problem>) -> Result<Syntax, Problem> {
        self.deeper()?;
        read(self).inspect(|_| self.nesting -= 1)
    }

    fn choice(&mut self) -> Result<Syntax, Problem> {
        let condition = self.chain(0)?;
        if self.take(&["?"]).is_none() {
            return Ok(condition);
        }
        let then = self.nested(Self::choice)?;
        self.require(":")?;
        let otherwise = self.nested(Self::choice)?;
        Ok(self.node(condition.place.start, Form::Choice, vec![condition, then, otherwise]))
    }

    fn chain(&mut self, level: usize) -> Result<Syntax, Problem> {
        let Some(symbols) = LEVELS.get(level) else { return self.prefixed() };
        let (mut parts, mut operators) = (vec![self.chain(level + 1)?], Vec::new());
        while let Some(operator) = self.take(symbols) {
            operators.push(operator);
            parts.push(self.chain(level + 1)?);
        }
        if operators.is_empty() {
            return Ok(parts.swap_remove(0));
        }
        Ok(self.node(parts[0].place.start, Form::Chain(operators), parts))
    }

    fn prefixed(&mut self) -> Result<Syntax, Problem> {
        let (start, outer) = (self.place().start, self.nesting);
        if let Some(operator) = self.take(&["!", "-"]) {
            let operand = self.nested(Self::prefixed)?;
            return Ok(self.node(start, Form::Prefix(operator), vec![operand]));
        }
        let mut syntax = self.atom()?;
        while let Some(symbol) = self.take(&["[", "."]) {
            self.deeper()?;
            let (form, parts) = if symbol == "." {
                (Form::Field(self.name("the name of a field")?), vec![syntax])
            } else {
                let index = self.choice()?;
                self.require("]")?;
                (Form::Index, vec![syntax, index])
            };
            syntax = self.node(start, form, parts);
        }
        self.nesting = outer;
        Ok(syntax)
    }

    fn atom(&mut self) -> Result<Syntax, Problem> {
        let (token, start) = (self.peek(0), self.place().start);
        if !matches!(token, Token::Symbol("(" | "[" | "{")) && matches!(token, Token::End | Token::Symbol(_)) {
            return Err(self.unexpected("a value"));
        }
        self.next += 1;
        let (form, parts) = match token {
            Token::Number(n) => (Form::Number(n), Vec::new()),
            Token::Duration(n, unit) => (Form::Duration(n, unit), Vec::new()),
            Token::Member(name) => (Form::Member(name.into()), Vec::new()),
            Token::Name(name) if !["true", "false"].contains(&name) && self.take(&["("]).is_some() => {
                self.call(name)?
            }
            Token::Name(name) => (Form::Name(name.into()), Vec::new()),
            Token::Symbol("[") => (Form::List, self.listed("]", |parser| parser.nested(Self::choice))?),
            Token::Symbol("{") => {
                let (fields, values) = self.listed("}", Self::field)?.into_iter().unzip();
                (Form::Record(fields), values)
            }
            _ => {
                let inner = self.nested(Self::choice)?;
                self.require(")")?;
                (inner.form, inner.parts)
            }
        };
        Ok(self.node(start, form, parts))
    }

    fn field(&mut self) -> Result<(String, Syntax), Problem> {
        let name = self.name("the name of a field")?;
        self.require(":")?;
        Ok((name, self.nested(Self::choice)?))
    }

    fn listed<T>(&mut self, end: &'static str, item: fn(&mut Self) -> Result<T, Problem>) -> Result<Vec<T>, Problem> {
        let mut items = Vec::new();
        while self.take(&[end]).is_none() {
            items.push(item(self)?);
            if self.take(&[","]).is_none() {
                self.require(end)?;
                break;
            }
        }
        Ok(items)
    }

    fn call(&mut self, function: &str) -> Result<(Form, Vec<Syntax>), Problem> {
        if function == "after" {
            let start = self.place().start;
            let trap = self.name("").ok();
            let place = Vec::from_iter(trap.as_ref().map(|_| self.node(start, Form::Number(0), Vec::new())));
            return self.require(")").map(|()| (Form::After(trap), place));
        }
        let binder = BINDERS.into_iter().find(|binder| *binder == function && self.peek(1) == Token::Name("in"));
        let Some(binder) = binder else {
            return Ok((Form::Call(function.into()), self.listed(")", |parser| parser.nested(Self::choice))?));
        };
        let name = self.name("a name")?;
        self.require("in")?;
        let collection = self.nested(Self::choice)?;
        self.require(",")?;
        let body = self.nested(Self::choice)?;
        self.require(")").map(|()| (Form::Binder(binder, name), vec![collection, body]))
    }
}
