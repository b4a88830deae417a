//! Statements to effects and expressions to [`Expr`], keeping JavaScript's meaning.

use xrpt_model::{Cmp, Expr};
use xrpt_source::Span;

use super::effect::{Effect, checked, choice, folded, too_deep};
use super::lexer::{Token, tokens};
use super::symbols::{BOOL, Class, INT, Owner, Symbols};
use crate::limits;

/// Loosest binding first.
const LEVELS: [&[&str]; 6] =
    [&["||"], &["&&"], &["==", "!=", "===", "!=="], &["<", "<=", ">", ">="], &["+", "-"], &["*", "%", "/"]];
const ASSIGNMENTS: [&str; 5] = ["=", "+=", "-=", "*=", "%="];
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

type Typed = (Expr, Class);
type Parsed<T> = Result<T, String>;

pub(super) struct Parser<'a> {
    tokens: Vec<(Token<'a>, bool)>,
    next: usize,
    nesting: usize,
    owner: Owner,
    span: &'a Span,
    symbols: &'a mut Symbols,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, owner: Owner, span: &'a Span, symbols: &'a mut Symbols) -> Parsed<Self> {
        Ok(Self { tokens: tokens(text)?, next: 0, nesting: 0, owner, span, symbols })
    }

    pub(super) fn guard(&mut self) -> Parsed<Expr> {
        let guard = self.sequence()?;
        while self.take(&[";"]).is_some() {}
        if self.peek(0) != Token::End {
            return Err(self.unexpected());
        }
        self.of_class(guard, BOOL)
    }

    pub(super) fn actions(&mut self) -> Parsed<Effect> {
        self.statements(Token::End)
    }

    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |(token, _)| *token)
    }

    /// Takes one of these symbols or keywords.
    fn take(&mut self, words: &[&str]) -> Option<&'a str> {
        let (Token::Symbol(word) | Token::Name(word)) = self.peek(0) else { return None };
        words.contains(&word).then(|| {
            self.next += 1;
            word
        })
    }

    fn require(&mut self, symbol: &str) -> Parsed<()> {
        self.take(&[symbol]).map(drop).ok_or_else(|| self.unexpected())
    }

    fn unexpected(&self) -> String {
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

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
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
        match self.take(&[";", "{", "if", "var", "let", "const"]) {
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
            effect.append(&self.assignment()?.0)?;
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
        let then = self.statement()?;
        let otherwise = if self.take(&["else"]).is_some() { self.statement()? } else { Effect::default() };
        Effect::either(&condition, &then, &otherwise)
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
            let (effect, right) =
                if chained { self.nested(Self::assignment)? } else { (Effect::default(), self.choice()?) };
            (effect, if operator == "=" { right } else { self.operate(&operator[..1], old, right)? })
        } else if matches!(self.peek(0), Token::Symbol("(" | "." | "/")) {
            return Err(self.unexpected());
        } else {
            return Err("a statement does not assign to a variable".into());
        };
        effect.0.insert(id, self.of_class(value.clone(), class)?);
        Ok((effect, value))
    }

    fn variable(&mut self) -> Parsed<(usize, Class)> {
        match self.peek(0) {
            Token::Name(name) if !RESERVED.contains(&name) => {
                self.next += 1;
                self.symbols.variable(self.owner, name, self.span)
            }
            _ => Err(self.unexpected()),
        }
    }

    fn of_class(&mut self, (expr, class): Typed, wanted: Class) -> Parsed<Expr> {
        self.symbols.join(class, wanted).map(|_| expr)
    }

    /// The comma operator. Expressions have no effects, so only the last one counts.
    fn sequence(&mut self) -> Parsed<Typed> {
        let mut last = self.choice()?;
        while self.take(&[","]).is_some() {
            last = self.choice()?;
        }
        Ok(last)
    }

    fn choice(&mut self) -> Parsed<Typed> {
        let condition = self.binary(0)?;
        if self.take(&["?"]).is_none() {
            return Ok(condition);
        }
        let (then, class) = self.nested(Self::choice)?;
        self.require(":")?;
        let otherwise = self.nested(Self::choice)?;
        Ok((checked(choice(self.of_class(condition, BOOL)?, then, self.of_class(otherwise, class)?))?, class))
    }

    fn binary(&mut self, level: usize) -> Parsed<Typed> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = self.take(operators) {
            let right = self.binary(level + 1)?;
            left = self.operate(operator, left, right)?;
        }
        Ok(left)
    }

    fn operate(&mut self, operator: &str, left: Typed, right: Typed) -> Parsed<Typed> {
        // The sorts agree, so strict and loose equality do too.
        let cmp = Cmp::ALL.into_iter().find(|cmp| cmp.symbol() == operator.get(..2).unwrap_or(operator));
        let logical = matches!(operator, "&&" | "||");
        let operands = match cmp {
            Some(Cmp::Eq | Cmp::Ne) => right.1,
            _ if logical => BOOL,
            _ => INT,
        };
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
            Token::Text(text) => {
                let (member, class) = self.symbols.string(text);
                (Expr::Member(member), class)
            }
            Token::Name("Math") => return self.nested(Self::math),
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
        let mut argument = |opening| {
            self.require(opening)?;
            let argument = self.choice()?;
            self.of_class(argument, INT).map(Box::new)
        };
        let expr = match function {
            "min" => Expr::Min(argument("(")?, argument(",")?),
            "max" => Expr::Max(argument("(")?, argument(",")?),
            _ => Expr::Abs(argument("(")?),
        };
        self.require(")")?;
        Ok((checked(folded(expr))?, INT))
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
