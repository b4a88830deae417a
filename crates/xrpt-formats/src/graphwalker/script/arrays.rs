//! The syntax of arrays. Where JavaScript would give `undefined` or leave a hole, a [`Check`] has to rule that out.

use xrpt_model::{Cmp, Expr, Slot};

use super::effect::{Check, Effect, checked, choice, folded};
use super::lexer::Token;
use super::list::List;
use super::parser::{ASSIGNMENTS, NULL, Parsed, Parser, Typed};
use super::symbols::{BOOL, Class, INT, Sort};

/// An array, as it is before the statement.
struct Array<'a> {
    name: &'a str,
    items: Expr,
    length: Expr,
    /// Of its items.
    class: Class,
}

fn plus(expr: &Expr, number: i128) -> Expr {
    folded(Expr::Sum(vec![expr.clone(), Expr::Int(number)]))
}

fn compare(cmp: Cmp, left: &Expr, right: &Expr) -> Expr {
    folded(Expr::compare(cmp, left.clone(), right.clone()))
}

fn is_inside(index: &Expr, length: &Expr) -> Expr {
    Expr::all([compare(Cmp::Ge, index, &Expr::Int(0)), compare(Cmp::Lt, index, length)])
}

impl<'a> Parser<'a> {
    fn item(&self, array: &Array, index: &Expr) -> Expr {
        let any = self.symbols.any_value(array.class);
        folded(List::Item.of([array.items.clone(), index.clone(), array.length.clone(), any]))
    }

    /// Whether the token at `ahead` reaches into what stands before it.
    pub(super) fn is_access(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Token::Symbol("[" | "."))
    }

    /// Whether an array literal starts at `ahead`, with nothing taken from it.
    fn is_whole_literal(&self, ahead: usize) -> bool {
        let (mut depth, mut at) = (0, ahead);
        loop {
            match self.peek(at) {
                Token::Symbol("[") => depth += 1,
                Token::Symbol("]") if depth == 1 => return !self.is_access(at + 1),
                Token::Symbol("]") if depth > 1 => depth -= 1,
                token if token == Token::End || depth == 0 => return false,
                _ => {}
            }
            at += 1;
        }
    }

    /// A statement that sets or changes an array, if one comes next.
    pub(super) fn array_statement(&mut self) -> Parsed<Option<Effect>> {
        let name = usize::from(matches!(self.peek(0), Token::Symbol("++" | "--")));
        if self.peek(1) == Token::Symbol("=") && self.is_whole_literal(2) {
            let (id, class) = self.any_variable()?;
            let length = self.symbols.length(id)?;
            self.require("=")?;
            let literal = self.literal(class)?;
            return Ok(Some(Effect::assigning([(id, literal.items), (length, literal.length)])));
        } else if !matches!(self.peek(name), Token::Name(_)) || !self.is_access(name + 1) {
            return Ok(None);
        }
        let prefix = self.take(&["++", "--"]);
        let (ids, array) = self.array_variable()?;
        if self.take(&["["]).is_some() {
            return self.item_assignment(prefix, ids, &array).map(Some);
        }
        self.require(".")?;
        match self.take(&["push", "pop", "shift", "length"]).filter(|_| prefix.is_none()) {
            Some("push") => self.push(ids, &array).map(Some),
            Some("length") if self.take(&["="]).is_some() && self.peek(0) == Token::Number(0) => {
                self.next += 1;
                Ok(Some(Effect::assigning(ids.into_iter().zip([List::Literal.of([]), Expr::Int(0)]))))
            }
            Some("length") => Err("the length of an array can only be set to 0".into()),
            Some(method) => self.removal(method, ids, &array).map(Some),
            None => {
                Err("an array can only be changed with `push`, `pop`, `shift`, `[index] =` and `length = 0`".into())
            }
        }
    }

    /// The variables for its items and its length, and the array.
    fn array_variable(&mut self) -> Parsed<([usize; 2], Array<'a>)> {
        let name = if let Token::Name(name) = self.peek(0) { name } else { "" };
        let (id, class) = self.any_variable()?;
        let &length = self.symbols.arrays.get(&id).ok_or_else(|| {
            format!("no script in its scope assigns `{name}` an array, and other objects are not supported")
        })?;
        let array = Array { name, items: Expr::variable(id), length: Expr::variable(length), class };
        self.check(
            compare(Cmp::Ge, &array.length, &Expr::Int(0)),
            format!("`{name}` may be used before it is assigned an array"),
            "set it in the model's actions or on the start edge".into(),
        );
        Ok(([id, length], array))
    }

    fn check(&mut self, holds: Expr, cause: String, advice: String) {
        self.symbols.hazards.push((self.span.clone(), cause, advice));
        self.checks.push(Check { holds, hazard: self.symbols.hazards.len() - 1 });
    }

    fn check_index(&mut self, index: &Expr, array: &Array) {
        self.check(
            is_inside(index, &array.length),
            format!("an index may be outside `{}`", array.name),
            format!("guard it, as in `i >= 0 && i < {}.length`", array.name),
        );
    }

    /// An item or an index. Elsewhere a null counts as 0 or false, but here it would not.
    fn without_null(&mut self, value: Typed, class: Class) -> Parsed<Expr> {
        let value = self.of_class(value, class)?;
        if let Expr::Slot(Slot::Variable(id)) = value
            && self.symbols.bare.contains(&id)
        {
            self.symbols.presence(id)?;
        }
        let (present, cause) = (self.is_present(&value), "an item or an index may be null or undefined");
        self.check(present, cause.into(), "guard it, as in `x != null`".into());
        Ok(value)
    }

    fn operand(&mut self, class: Class) -> Parsed<Expr> {
        let value = self.nested(Self::choice)?;
        self.without_null(value, class)
    }

    /// Values up to and with `end`.
    fn operands(&mut self, class: Class, end: &str) -> Parsed<Vec<Expr>> {
        let mut values = Vec::new();
        while self.take(&[end]).is_none() {
            values.push(self.operand(class)?);
            if self.take(&[","]).is_none() {
                self.require(end)?;
                break;
            }
        }
        Ok(values)
    }

    fn literal(&mut self, class: Class) -> Parsed<Array<'a>> {
        self.require("[")?;
        let items = self.operands(class, "]")?;
        let length = Expr::Int(items.len() as i128);
        Ok(Array { name: "[...]", items: checked(List::Literal.of(items))?, length, class })
    }

    fn push(&mut self, ids: [usize; 2], array: &Array) -> Parsed<Effect> {
        self.require("(")?;
        let (earlier, items) = if self.is_removal() {
            let (earlier, value) = self.source()?;
            self.require(")")?;
            (earlier, vec![self.of_class(value, array.class)?])
        } else {
            (Effect::default(), self.operands(array.class, ")")?)
        };
        appended(earlier, ids, array, items)
    }

    fn item_assignment(&mut self, prefix: Option<&'a str>, ids: [usize; 2], array: &Array) -> Parsed<Effect> {
        let index = self.operand(INT)?;
        self.require("]")?;
        let step = prefix.or_else(|| self.take(&["++", "--"]));
        let operator = step.or_else(|| self.take(&ASSIGNMENTS)).ok_or("a statement does not assign to an item")?;
        let (mut effect, mut value) =
            if step.is_some() { (Effect::default(), (Expr::Int(1), INT)) } else { self.source()? };
        if operator != "=" {
            self.check_index(&index, array);
            value = self.operate(&operator[..1], (self.item(array, &index), array.class), value)?;
        }
        let value = self.without_null(value, array.class)?;
        // The index is worked out before the value, but the item is stored after.
        let array = Array { items: effect.read(&array.items)?, length: effect.read(&array.length)?, ..*array };
        if index == array.length && effect.0.is_empty() {
            return appended(effect, ids, &array, vec![value]);
        }
        self.check_index(&index, &array);
        effect.0.insert(ids[0], checked(List::WithItem.of([array.items, index, value]))?);
        Ok(effect)
    }

    fn removal(&mut self, method: &str, ids: [usize; 2], array: &Array) -> Parsed<Effect> {
        self.require("(")?;
        self.require(")")?;
        let rest = if method == "pop" { List::WithoutLast } else { List::WithoutFirst };
        let length = Expr::Max(plus(&array.length, -1).into(), Expr::Int(0).into());
        Ok(Effect::assigning(ids.into_iter().zip([rest.of([array.items.clone()]), length])))
    }

    /// Whether `a.pop()` or `a.shift()` comes next, and is a whole value.
    fn is_removal(&self) -> bool {
        let goes_on = matches!(self.peek(5), Token::Symbol(next) if ![";", ",", ")", "}", "++", "--"].contains(&next));
        self.peek(1) == Token::Symbol(".") && matches!(self.peek(2), Token::Name("pop" | "shift")) && !goes_on
    }

    /// A value to store, and what it changes to get it.
    pub(super) fn source(&mut self) -> Parsed<(Effect, Typed)> {
        if !self.is_removal() {
            return Ok((Effect::default(), self.choice()?));
        }
        let (ids, array) = self.array_variable()?;
        self.require(".")?;
        let method = self.take(&["pop", "shift"]).ok_or_else(|| self.unexpected())?;
        self.check(
            compare(Cmp::Gt, &array.length, &Expr::Int(0)),
            format!("`{}` may be empty, and `{method}` then gives `undefined`", array.name),
            format!("guard it with `{}.length > 0`", array.name),
        );
        let index = if method == "pop" { plus(&array.length, -1) } else { Expr::Int(0) };
        Ok((self.removal(method, ids, &array)?, (self.item(&array, &index), array.class)))
    }

    /// Something read from an array variable or literal.
    pub(super) fn access(&mut self) -> Parsed<Typed> {
        let array = if self.peek(0) == Token::Symbol("[") {
            let class = self.symbols.class(None);
            self.literal(class)?
        } else {
            self.array_variable()?.1
        };
        if self.take(&["["]).is_some() {
            let index = self.operand(INT)?;
            self.require("]")?;
            self.check_index(&index, &array);
            return Ok((checked(self.item(&array, &index))?, array.class));
        }
        self.take(&["."]).ok_or("a whole array can only be assigned, and only to one variable")?;
        match self.take(&["length", "includes", "indexOf", "push", "pop", "shift"]) {
            Some("length") => Ok((array.length, INT)),
            Some(method @ ("includes" | "indexOf")) => {
                self.require("(")?;
                let value = self.operand(array.class)?;
                self.take(&[")"]).ok_or_else(|| format!("`{method}` is supported with one argument"))?;
                Ok(match method {
                    "includes" => (checked(folded(List::Includes.of([array.items, value])))?, BOOL),
                    _ => (List::IndexOf.of([array.items, value, array.length]), INT),
                })
            }
            Some(method) => {
                Err(format!("`{method}` changes the array inside an expression; give it its own statement"))
            }
            None => Err("an array can only be read with `[index]`, `length`, `includes` and `indexOf`".into()),
        }
    }

    /// A comparison that needs no check of an index, or that of an `indexOf`. Its own checks start at `first_check`.
    pub(super) fn array_comparison(
        &mut self,
        operator: &str,
        [left, right]: [&Typed; 2],
        first_check: usize,
    ) -> Parsed<Option<Expr>> {
        let Some(cmp) = Cmp::ALL.into_iter().find(|cmp| Some(cmp.symbol()) == operator.get(..operator.len().min(2)))
        else {
            return Ok(None);
        };
        for (own, other, is_left) in [(left, right, true), (right, left, false)] {
            match (List::parts(&own.0), &other.0) {
                (Some((List::IndexOf, [items, value, length])), &Expr::Int(number @ ..=0)) => {
                    let at =
                        |index| Expr::Bool(if is_left { cmp.holds(index, number) } else { cmp.holds(number, index) });
                    let zero = Expr::Int(0);
                    let first = List::Item.of([items, &zero, length, value].map(Expr::clone));
                    let is_first = compare(Cmp::Eq, &folded(first), value);
                    let found = choice(Expr::all([is_inside(&zero, length), is_first]), at(0), at(1));
                    let includes = folded(List::Includes.of([items.clone(), value.clone()]));
                    return checked(choice(includes, found, at(-1))).map(Some);
                }
                // `undefined` is neither equal to, below nor above a number or a string. But it does equal null.
                (Some((List::Item, [_, index, length, _])), value)
                    if *value != NULL
                        && self.is_present(value) == Expr::TRUE
                        && self.symbols.sort_of(own.1) != Sort::Bool =>
                {
                    let inside = is_inside(index, length);
                    let Some(at) = self.checks[first_check..].iter().position(|check| check.holds == inside) else {
                        continue;
                    };
                    self.checks.remove(first_check + at);
                    let (plain, _) = self.operate(operator, left.clone(), right.clone())?;
                    return checked(choice(inside.negated(), Expr::Bool(cmp == Cmp::Ne), plain)).map(Some);
                }
                _ => {}
            }
        }
        Ok(None)
    }
}

/// `earlier`, and then `items` added to the array.
fn appended(mut earlier: Effect, ids: [usize; 2], array: &Array, items: Vec<Expr>) -> Parsed<Effect> {
    let length = plus(&earlier.read(&array.length)?, items.len() as i128);
    let joined = checked(List::Joined.of([earlier.read(&array.items)?, List::Literal.of(items)]))?;
    earlier.0.extend(ids.into_iter().zip([joined, length]));
    Ok(earlier)
}
