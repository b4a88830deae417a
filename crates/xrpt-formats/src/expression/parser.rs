//! Precedence climbing over the tokens. Each operator is typed as soon as it is read.

use std::ops::Range;

use xrpt_model::{Expr, Flag};
use xrpt_source::suggest;

use super::lexer::{Token, tokens};
use super::typing::Typed;
use super::{Names, Problem, Sort};
use crate::limits;

/// Loosest binding first.
const LEVELS: [&[&str]; 6] = [&["||"], &["&&"], &["==", "!="], &["<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%"]];

/// Reads `text` as an expression of sort `wanted`.
pub(crate) fn parse(text: &str, wanted: &Sort, names: &dyn Names) -> Result<Expr, Problem> {
    let mut parser = Parser { tokens: tokens(text)?, next: 0, nesting: 0, names };
    let typed = parser.choice()?;
    if parser.peek() != Token::End {
        return Err(parser.unexpected("an operator"));
    }
    typed.fitting(wanted, names)
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    nesting: usize,
    names: &'a dyn Names,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn place(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.next - 1].1.end
    }

    fn take(&mut self, symbols: &[&str]) -> Option<&'static str> {
        let Token::Symbol(symbol) = self.peek() else { return None };
        symbols.contains(&symbol).then(|| {
            self.next += 1;
            symbol
        })
    }

    fn require(&mut self, symbol: &str) -> Result<(), Problem> {
        self.take(&[symbol]).map(drop).ok_or_else(|| self.unexpected(&format!("`{symbol}`")))
    }

    fn unexpected(&self, wanted: &str) -> Problem {
        let problem = |found: &str| Problem::new(self.place(), format!("expected {wanted}, found {found}"));
        match self.peek() {
            Token::End => problem("the end of the expression"),
            Token::Name(word @ ("and" | "or" | "AND" | "OR")) => {
                problem(&format!("`{word}`")).help("write `&&` or `||`")
            }
            Token::Name(text) | Token::Symbol(text) => problem(&format!("`{text}`")),
            Token::Member(member) => problem(&format!("'{member}'")),
            Token::Number(n) => problem(&n.to_string()),
        }
    }

    fn nested(&mut self, read: fn(&mut Self) -> Result<Typed, Problem>) -> Result<Typed, Problem> {
        if self.nesting == limits::NESTING {
            return Err(Typed::too_deep(self.place()));
        }
        self.nesting += 1;
        let inner = read(self);
        self.nesting -= 1;
        inner
    }

    fn choice(&mut self) -> Result<Typed, Problem> {
        let condition = self.binary(0)?;
        if self.take(&["?"]).is_none() {
            return Ok(condition);
        }
        let then = self.nested(Self::choice)?;
        self.require(":")?;
        Typed::choice(condition, then, self.nested(Self::choice)?)
    }

    fn binary(&mut self, level: usize) -> Result<Typed, Problem> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = self.take(operators) {
            left = Typed::binary(operator, left, self.binary(level + 1)?, self.names)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Typed, Problem> {
        let start = self.place().start;
        if let Some(operator) = self.take(&["!", "-"]) {
            let operand = self.nested(Self::unary)?;
            return Typed::apply(operator, vec![operand], self.since(start));
        }
        if self.take(&["("]).is_some() {
            let inner = self.nested(Self::choice)?;
            self.require(")")?;
            return Ok(inner.placed(self.since(start)));
        }
        self.atom()
    }

    fn atom(&mut self) -> Result<Typed, Problem> {
        let (token, place) = (self.peek(), self.place());
        let (expr, sort) = match token {
            Token::End | Token::Symbol(_) => return Err(self.unexpected("a value")),
            Token::Number(n) => (Expr::Int(n), Sort::Int),
            Token::Name(word @ ("true" | "false")) => (Expr::Bool(word == "true"), Sort::Bool),
            Token::Name(name) if self.tokens[self.next + 1].0 == Token::Symbol("(") => return self.call(name),
            Token::Name(name) => self.names.lookup(name, place.clone())?,
            Token::Member(name) => {
                let members = self.names.members();
                let member = members.get_index_of(name).ok_or_else(|| Problem {
                    help: suggest(name, members.iter().map(String::as_str)),
                    ..Problem::new(place.clone(), format!("no enumeration has the member '{name}'"))
                })? as i64;
                (Expr::Member(member), Sort::Enum(vec![member]))
            }
        };
        self.next += 1;
        Ok(Typed::atom(expr, sort, place))
    }

    fn call(&mut self, function: &str) -> Result<Typed, Problem> {
        let place = self.place();
        self.next += 2;
        if function == "after" {
            let name = if let Token::Name(name) = self.peek() { Some(name) } else { None };
            let trap = self.names.previous(name, if name.is_some() { self.place() } else { place.clone() })?;
            self.next += usize::from(name.is_some());
            self.require(")")?;
            return Ok(Typed::atom(
                Expr::Flag(trap.map_or(Flag::First, Flag::After)),
                Sort::Bool,
                self.since(place.start),
            ));
        }
        if !["min", "max", "abs"].contains(&function) {
            let unknown = Problem::new(place, format!("unknown function `{function}`"));
            return Err(Problem { help: suggest(function, ["min", "max", "abs"]), ..unknown });
        }
        let mut arguments = vec![self.nested(Self::choice)?];
        while self.take(&[","]).is_some() {
            arguments.push(self.nested(Self::choice)?);
        }
        self.require(")")?;
        Typed::apply(function, arguments, self.since(place.start))
    }
}
