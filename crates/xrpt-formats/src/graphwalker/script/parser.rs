//! Statements to effects and expressions to [`Expr`], keeping JavaScript's meaning.

use xrpt_model::{Cmp, Expr, Flag, Slot};
use xrpt_source::Span;

use super::effect::{Check, Effect, checked, choice, folded, too_deep};
use super::lexer::{Token, tokens};
use super::list::List;
use super::symbols::{BOOL, Class, INT, Owner, Symbols};
use crate::limits;

/// Loosest binding first.
const LEVELS: [&[&str]; 6] =
    [&["||"], &["&&"], &["==", "!=", "===", "!=="], &["<", "<=", ">", ">="], &["+", "-"], &["*", "%", "/"]];
pub(super) const ASSIGNMENTS: [&str; 5] = ["=", "+=", "-=", "*=", "%="];
/// Would be misread as variables.
const RESERVED: [&str; 21] = [
    "null",
    "undefined",
    "NaN",
    "Infinity",
    "this",
    "new",
    "typeof",
    "function",
    "return",
    "for",
    "while",
    "do",
    "switch",
    "try",
    "throw",
    "delete",
    "void",
    "if",
    "else",
    "true",
    "false",
];

/// Stands for `null` until it is assigned or compared. Scripts have no other use for flags.
pub(super) const NULL: Expr = Expr::Flag(Flag::First);

pub(super) type Typed = (Expr, Class);
pub(super) type Parsed<T> = Result<T, String>;

pub(super) struct Parser<'a> {
    tokens: Vec<(Token<'a>, bool)>,
    pub(super) next: usize,
    nesting: usize,
    owner: Owner,
    pub(super) span: &'a Span,
    pub(super) symbols: &'a mut Symbols,
    /// Those of the guard, the condition or the assignment that is being read.
    pub(super) checks: Vec<Check>,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, owner: Owner, span: &'a Span, symbols: &'a mut Symbols) -> Parsed<Self> {
        Ok(Self { tokens: tokens(text)?, next: 0, nesting: 0, owner, span, symbols, checks: Vec::new() })
    }

    pub(super) fn guard(&mut self) -> Parsed<(Expr, Vec<Check>)> {
        let guard = self.sequence()?;
        while self.take(&[";"]).is_some() {}
        if self.peek(0) != Token::End {
            return Err(self.unexpected());
        }
        Ok((self.of_class(guard, BOOL)?, std::mem::take(&mut self.checks)))
    }

    pub(super) fn actions(&mut self) -> Parsed<Effect> {
        self.statements(Token::End)
    }

    pub(super) fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |(token, _)| *token)
    }

    /// Takes one of these symbols or keywords.
    pub(super) fn take(&mut self, words: &[&str]) -> Option<&'a str> {
        let (Token::Symbol(word) | Token::Name(word)) = self.peek(0) else { return None };
        words.contains(&word).then(|| {
            self.next += 1;
            word
        })
    }

    pub(super) fn require(&mut self, symbol: &str) -> Parsed<()> {
        self.take(&[symbol]).map(drop).ok_or_else(|| self.unexpected())
    }

    pub(super) fn unexpected(&self) -> String {
        match self.peek(0) {
            Token::End => "it ends too soon".into(),
            Token::Symbol("=") => "it assigns inside an expression; to compare, write `==`".into(),
            Token::Symbol("(") => "function calls are not supported".into(),
            Token::Symbol(".") => "objects and their methods are not supported".into(),
            Token::Symbol(word) | Token::Name(word) => format!("`{word}` is not supported here"),
            Token::Text(text) => format!("the string '{text}' is out of place"),
            Token::Number(n) => format!("the number {n} is out of place"),
        }
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == limits::NESTING {
            return Err(too_deep());
        }
        self.nesting += 1;
        let inner = read(self);
        self.nesting -= 1;
        inner
    }

    fn statements(&mut self, end: Token) -> Parsed<Effect> {
        let mut effect = Effect::default();
        while self.peek(0) != end {
            effect.append(&self.statement()?)?;
        }
        Ok(effect)
    }

    fn statement(&mut self) -> Parsed<Effect> {
        let mut effect = Effect::default();
        let keyword = self.take(&[";", "{", "if", "var", "let", "const"]);
        match keyword {
            Some(";") => return Ok(effect),
            Some("{") => {
                effect = self.nested(|parser| parser.statements(Token::Symbol("}")))?;
                return self.require("}").map(|()| effect);
            }
            Some("if") => return self.nested(Self::conditional),
            Some("let" | "const") if self.nesting > 0 => {
                return Err("variables local to a block are not supported".into());
            }
            _ => {}
        }
        loop {
            if keyword.is_some() && self.peek(1) != Token::Symbol("=") {
                let (declared, _) = self.any_variable()?;
                self.symbols.bare.insert(declared);
            } else {
                let own = self.array_statement()?.map_or_else(|| self.assignment().map(|(own, _)| own), Ok)?;
                effect.append(&Effect(own.0, std::mem::take(&mut self.checks)))?;
            }
            if self.take(&[","]).is_none() {
                break;
            }
        }
        let line_ends = self.tokens[self.next].1;
        let closed = self.take(&[";"]).is_some() || line_ends || self.peek(0) == Token::Symbol("}");
        if closed { Ok(effect) } else { Err(self.unexpected()) }
    }

    fn conditional(&mut self) -> Parsed<Effect> {
        self.require("(")?;
        let condition = self.sequence()?;
        let condition = self.of_class(condition, BOOL)?;
        self.require(")")?;
        let checks = std::mem::take(&mut self.checks);
        let then = self.statement()?;
        let otherwise = if self.take(&["else"]).is_some() { self.statement()? } else { Effect::default() };
        let Effect(values, later) = Effect::either(&condition, &then, &otherwise)?;
        Ok(Effect(values, [checks, later].concat()))
    }

    /// Also gives the value assigned, for `a = b = 0`.
    fn assignment(&mut self) -> Parsed<(Effect, Typed)> {
        let prefix = self.take(&["++", "--"]);
        let (id, class) = self.variable()?;
        let old = (Expr::variable(id), class);
        let (mut effect, value) = if let Some(step) = prefix.or_else(|| self.take(&["++", "--"])) {
            (Effect::default(), self.operate(&step[..1], old, (Expr::Int(1), INT))?)
        } else if let Some(operator) = self.take(&ASSIGNMENTS) {
            let chained = matches!(self.peek(1), Token::Symbol(symbol) if ASSIGNMENTS.contains(&symbol));
            let (effect, right) = if chained { self.nested(Self::assignment)? } else { self.source()? };
            (effect, if operator == "=" { right } else { self.operate(&operator[..1], old, right)? })
        } else if matches!(self.peek(0), Token::Symbol("(" | "." | "/")) {
            return Err(self.unexpected());
        } else {
            return Err("a statement does not assign to a variable".into());
        };
        let present = self.is_present(&value.0);
        if present != Expr::TRUE || self.symbols.nullable.contains_key(&id) {
            effect.0.insert(self.symbols.presence(id)?, present);
        }
        if value.0 == NULL {
            effect.0.extend(self.symbols.nulling(id));
            return Ok((effect, (NULL, self.symbols.class(None))));
        }
        effect.0.insert(id, self.of_class(value.clone(), class)?);
        Ok((effect, value))
    }

    /// The condition that `value` is not null.
    pub(super) fn is_present(&self, value: &Expr) -> Expr {
        match value {
            Expr::Flag(_) => Expr::FALSE,
            Expr::Slot(Slot::Variable(id)) => {
                self.symbols.nullable.get(id).map_or(Expr::TRUE, |&flag| Expr::variable(flag))
            }
            Expr::If(condition, a, b) => choice((**condition).clone(), self.is_present(a), self.is_present(b)),
            _ => Expr::TRUE,
        }
    }

    /// `left == right`, where null equals only null.
    fn equality(&mut self, strict: bool, left: Typed, right: Typed) -> Parsed<Expr> {
        if left.0 == NULL || right.0 == NULL {
            let other = if left.0 == NULL { right.0 } else { left.0 };
            if let Expr::Slot(Slot::Variable(id)) = other {
                if strict && self.symbols.bare.contains(&id) {
                    return Err("a variable declared without a value is `undefined`; compare it with `== null`".into());
                }
                self.symbols.presence(id)?;
            }
            return Ok(self.is_present(&other).negated());
        }
        for (side, _) in [&left, &right] {
            if let Expr::Slot(Slot::Variable(id)) = side
                && self.symbols.bare.contains(id)
            {
                self.symbols.presence(*id)?;
            }
        }
        let (present, class) = ([self.is_present(&left.0), self.is_present(&right.0)], right.1);
        let equal = folded(Expr::compare(Cmp::Eq, self.of_class(left, class)?, right.0));
        let both_null = Expr::all(present.clone().map(Expr::negated));
        Ok(Expr::any([Expr::all(present.into_iter().chain([equal])), both_null]))
    }

    /// Not an array: two variables that share one would both see its changes, which lists do not.
    fn variable(&mut self) -> Parsed<(usize, Class)> {
        match (self.peek(0), self.any_variable()?) {
            (Token::Name(name), (id, _)) if self.symbols.arrays.contains_key(&id) => {
                Err(format!("`{name}` is an array, which cannot be copied, compared or assigned anything but `[...]`"))
            }
            (_, variable) => Ok(variable),
        }
    }

    pub(super) fn any_variable(&mut self) -> Parsed<(usize, Class)> {
        match self.peek(0) {
            Token::Name(name) if !RESERVED.contains(&name) => {
                self.next += 1;
                self.symbols.variable(self.owner, name, self.span)
            }
            _ => Err(self.unexpected()),
        }
    }

    pub(super) fn of_class(&mut self, (expr, class): Typed, wanted: Class) -> Parsed<Expr> {
        if expr == NULL {
            return Err("`null` can only be assigned, or compared with `==` and `!=`".into());
        }
        refuse_index_of(&expr)?;
        self.symbols.join(class, wanted).map(|_| expr)
    }

    /// Reads a part that JavaScript evaluates only under `condition`.
    fn only_if(&mut self, condition: &Expr, read: impl FnOnce(&mut Self) -> Parsed<Typed>) -> Parsed<Typed> {
        let first = self.checks.len();
        let part = read(self)?;
        self.checks[first..].iter_mut().try_for_each(|check| check.only_if(condition)).map(|()| part)
    }

    /// The comma operator. Expressions have no effects, so only the last one counts.
    fn sequence(&mut self) -> Parsed<Typed> {
        let mut last = self.choice()?;
        while self.take(&[","]).is_some() {
            last = self.choice()?;
        }
        Ok(last)
    }

    pub(super) fn choice(&mut self) -> Parsed<Typed> {
        let condition = self.binary(0)?;
        if self.take(&["?"]).is_none() {
            return Ok(condition);
        }
        let (then, class) = self.only_if(&condition.0, |parser| parser.nested(Self::choice))?;
        let then = self.of_class((then, class), class)?;
        self.require(":")?;
        let otherwise = self.only_if(&condition.0.clone().negated(), |parser| parser.nested(Self::choice))?;
        Ok((checked(choice(self.of_class(condition, BOOL)?, then, self.of_class(otherwise, class)?))?, class))
    }

    fn binary(&mut self, level: usize) -> Parsed<Typed> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let first_check = self.checks.len();
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = self.take(operators) {
            let is_needed = match operator {
                "&&" => left.0.clone(),
                "||" => left.0.clone().negated(),
                _ => Expr::TRUE,
            };
            let right = self.only_if(&is_needed, |parser| parser.binary(level + 1))?;
            left = match self.array_comparison(operator, [&left, &right], first_check)? {
                Some(condition) => (condition, BOOL),
                None => self.operate(operator, left, right)?,
            };
        }
        Ok(left)
    }

    pub(super) fn operate(&mut self, operator: &str, left: Typed, right: Typed) -> Parsed<Typed> {
        refuse_index_of(&left.0).and(refuse_index_of(&right.0))?;
        // The sorts agree, so strict and loose equality do too.
        if matches!(operator, "==" | "===" | "!=" | "!==") {
            let equal = checked(self.equality(operator.len() == 3, left, right)?)?;
            return Ok((if operator.starts_with('!') { equal.negated() } else { equal }, BOOL));
        }
        let cmp = Cmp::ALL.into_iter().find(|cmp| cmp.symbol() == operator);
        let logical = matches!(operator, "&&" | "||");
        let operands = if logical { BOOL } else { INT };
        let expr = match (operator, cmp, self.of_class(left, operands)?, self.of_class(right, operands)?) {
            (_, Some(cmp), a, b) => Expr::compare(cmp, a, b),
            ("&&", _, a, b) => Expr::all([a, b]),
            ("||", _, a, b) => Expr::any([a, b]),
            ("+", _, a, b) => Expr::Sum(vec![a, b]),
            ("-", _, a, b) => Expr::Sum(vec![a, negative(b)]),
            ("*", _, Expr::Int(k), other) | ("*", _, other, Expr::Int(k)) => Expr::Scale(k, other.into()),
            ("*", ..) => return Err("one side of `*` must be a number".into()),
            ("%", _, a, Expr::Int(k)) if k != 0 => remainder(a, k.abs()),
            ("%", ..) => return Err("the right side of `%` must be a number other than 0".into()),
            _ => return Err("`/` gives fractions in JavaScript, and only integers are supported".into()),
        };
        Ok((checked(folded(expr))?, if cmp.is_some() || logical { BOOL } else { INT }))
    }

    fn unary(&mut self) -> Parsed<Typed> {
        let Some(operator) = self.take(&["!", "-", "+"]) else { return self.atom() };
        let operand = self.nested(Self::unary)?;
        Ok(match operator {
            "!" => (self.of_class(operand, BOOL)?.negated(), BOOL),
            "-" => (negative(self.of_class(operand, INT)?), INT),
            _ => (self.of_class(operand, INT)?, INT),
        })
    }

    fn atom(&mut self) -> Parsed<Typed> {
        let typed = match self.peek(0) {
            Token::Number(n) => (Expr::Int(n), INT),
            Token::Name(word @ ("true" | "false")) => (Expr::Bool(word == "true"), BOOL),
            Token::Name("null") => (NULL, self.symbols.class(None)),
            Token::Text(text) => {
                let (member, class) = self.symbols.string(text);
                (Expr::Member(member), class)
            }
            Token::Name("Math") => return self.nested(Self::math),
            Token::Symbol("[") => return self.access(),
            Token::Name(_) if self.is_access(1) => return self.access(),
            Token::Symbol("(") => {
                self.next += 1;
                let inner = self.nested(Self::sequence)?;
                return self.require(")").map(|()| inner);
            }
            _ => return self.variable().map(|(id, class)| (Expr::variable(id), class)),
        };
        self.next += 1;
        Ok(typed)
    }

    fn math(&mut self) -> Parsed<Typed> {
        self.next += 1;
        self.require(".")?;
        let function =
            self.take(&["min", "max", "abs"]).ok_or("of `Math`, only `min`, `max` and `abs` are supported")?;
        self.require("(")?;
        let first = self.choice()?;
        let mut expr = self.of_class(first, INT)?;
        if function == "abs" {
            expr = Expr::Abs(expr.into());
        }
        while function != "abs" && self.take(&[","]).is_some() {
            let next = self.choice()?;
            let (a, b) = (expr.into(), self.of_class(next, INT)?.into());
            expr = checked(folded(if function == "min" { Expr::Min(a, b) } else { Expr::Max(a, b) }))?;
        }
        self.require(")")?;
        Ok((checked(folded(expr))?, INT))
    }
}

fn refuse_index_of(expr: &Expr) -> Parsed<()> {
    match List::parts(expr) {
        Some((List::IndexOf, _)) => Err("the result of `indexOf` can only be compared with -1 or 0".into()),
        _ => Ok(()),
    }
}

fn negative(expr: Expr) -> Expr {
    folded(Expr::Scale(-1, expr.into()))
}

/// JavaScript's remainder has the sign of the dividend; the model's is never negative.
fn remainder(dividend: Expr, divisor: i128) -> Expr {
    let modulo = |expr: Expr| folded(Expr::Mod(expr.into(), divisor));
    let below_zero = folded(Expr::compare(Cmp::Lt, dividend.clone(), Expr::Int(0)));
    choice(below_zero, negative(modulo(negative(dividend.clone()))), modulo(dividend))
}
