//! The prefix, binary and conditional operators.

use std::ops::Range;

use xrpt_model::data::Operand;
use xrpt_model::{Cmp, Expr};

use super::Problem;
use super::collections::Partial;
use super::gates::compare;
use super::lower::{Lowering, Placed};
use super::syntax::Syntax;
use super::term::Term;
use super::typing::{Scalar, Sort, applied, arithmetic, connected};
use crate::limits;

/// An operand, and where it is written.
struct Side {
    term: Term,
    place: Range<usize>,
}

impl Side {
    fn of_sort(self, wanted: &Sort) -> Result<Scalar, Problem> {
        match self.term {
            Term::Scalar(scalar) if scalar.sort == *wanted => Ok(scalar),
            other if other.is_clock() => other
                .mismatch(wanted.described())
                .at(&self.place)
                .map_err(|problem| problem.help("a clock is only compared with an integer, as in `age >= 2s + delay`")),
            other => other.mismatch(wanted.described()).at(&self.place),
        }
    }
}

impl<'a> Lowering<'a> {
    /// `term`, if it can be compared with or assigned to something of sort `wanted`.
    pub(crate) fn fitting<'t>(
        &self,
        term: &'t Term,
        wanted: &Sort,
        place: &Range<usize>,
    ) -> Result<&'t Scalar, Problem> {
        term.scalar(wanted).at(place).map_err(|problem| match (term, wanted) {
            (Term::Scalar(Scalar { sort: Sort::Enum(_), .. }), Sort::Enum(members)) => {
                let known =
                    members.iter().filter_map(|&member| self.names.members().get_index(member as usize).cloned());
                problem.help(format!("that one has '{}'", Vec::from_iter(known).join("', '")))
            }
            _ => problem,
        })
    }

    /// Loops over types and literals leave many constant conditions. A model of plain scalars keeps what it says.
    fn result(
        &mut self,
        expr: Expr,
        sort: Sort,
        depth: usize,
        is_literal: bool,
        place: &Range<usize>,
    ) -> Result<Scalar, Problem> {
        if depth > limits::NESTING {
            return Err(Problem::too_deep(place.clone()));
        }
        let expr = match expr {
            _ if !self.names.has_data() => expr,
            Expr::Compare(cmp, left, right) => compare(cmp, &left, &right),
            Expr::If(test, then, otherwise) => Expr::choice(&test, &then, &otherwise),
            Expr::Not(inner) => inner.negated(),
            Expr::And(parts) => Expr::all(parts),
            Expr::Or(parts) => Expr::any(parts),
            _ => expr,
        };
        Scalar::computed(expr, sort, depth, is_literal).at(place)
    }

    pub(super) fn applied(&mut self, name: &str, syntax: &'a Syntax) -> Result<Partial, Problem> {
        let (sort, mut defined, mut arguments) =
            (if name == "!" { Sort::Bool } else { Sort::Int }, Vec::new(), Vec::new());
        for part in &syntax.parts {
            let value = self.value(part)?;
            let argument = Side { term: value.term, place: part.place.clone() }.of_sort(&sort)?;
            self.gates.meet(&[&argument.operands, &[Operand::Number]]);
            defined.push(value.defined);
            arguments.push(argument);
        }
        let depth = 1 + arguments.iter().map(|argument| argument.depth).max().unwrap_or(0);
        let is_literal = arguments.iter().all(Scalar::is_literal);
        let expr = applied(name, arguments.into_iter().map(|argument| argument.expr).collect()).at(&syntax.place)?;
        let term = Term::Scalar(self.result(expr, sort, depth, is_literal, &syntax.place)?);
        Ok(Partial { term, defined: Expr::all(defined) })
    }

    pub(super) fn choice(&mut self, syntax: &'a Syntax) -> Result<Partial, Problem> {
        let [test, then, otherwise] = [0, 1, 2].map(|at| &syntax.parts[at]);
        let (condition, one, other) = (self.value(test)?, self.value(then)?, self.value(otherwise)?);
        let mut test = Side { term: condition.term, place: test.place.clone() }.of_sort(&Sort::Bool)?;
        if one.defined != other.defined || !matches!(one.term, Term::Scalar(_)) {
            test.expr = self.gates.share(test.expr);
        }
        let needs = |taken: Expr, defined| Expr::any([taken.negated(), defined]);
        let defined = match one.defined == other.defined {
            true => vec![condition.defined, one.defined],
            false => vec![
                condition.defined,
                needs(test.expr.clone(), one.defined),
                needs(test.expr.clone().negated(), other.defined),
            ],
        };
        let term = match (one.term, other.term) {
            (Term::Scalar(one), Term::Scalar(other)) if let Some(sort) = one.joined(&other) => {
                let (depth, operands) = (1 + test.depth.max(one.depth).max(other.depth), one.operands_with(&other));
                let expr = Expr::If(test.expr.into(), one.expr.into(), other.expr.into());
                Term::Scalar(Scalar { operands, ..self.result(expr, sort, depth, false, &syntax.place)? })
            }
            (one, other) => self.gates.either(&test.expr, &one, &other).at(&otherwise.place)?,
        };
        Ok(Partial { term, defined: Expr::all(defined) })
    }

    pub(super) fn chain(&mut self, operators: &[&'static str], parts: &'a [Syntax]) -> Result<Partial, Problem> {
        let first = self.value(&parts[0])?;
        let (mut left, mut defined) = (Side { term: first.term, place: parts[0].place.clone() }, vec![first.defined]);
        for (&operator, part) in operators.iter().zip(&parts[1..]) {
            let mut right = self.value(part)?;
            if matches!(operator, "&&" | "||") && right.defined != Expr::TRUE {
                left.term = self.gates.shared(left.term);
                let so_far = left.term.scalar(&Sort::Bool).at(&left.place)?.expr.clone();
                right.defined = Expr::any([if operator == "&&" { so_far.negated() } else { so_far }, right.defined]);
            }
            defined.push(right.defined);
            if left.term.is_clock() || right.term.is_clock() {
                let text = parts[0].binary(operator, part).to_string();
                if let Some(skew) = self.names.skew(&text)
                    && let Term::Scalar(clock) = if left.term.is_clock() { &mut left.term } else { &mut right.term }
                {
                    clock.expr = Expr::Sum(vec![clock.expr.clone(), Expr::Int(skew)]);
                }
                self.clock_comparisons.push(text);
            }
            let place = left.place.start..part.place.end;
            left = Side {
                term: self.binary(operator, left, Side { term: right.term, place: part.place.clone() }, &place)?,
                place,
            };
        }
        Ok(Partial { term: left.term, defined: Expr::all(defined) })
    }

    fn binary(&mut self, operator: &str, left: Side, right: Side, place: &Range<usize>) -> Result<Term, Problem> {
        let holds = match (operator, &left.term) {
            ("in", _) => {
                let (key, entries) = (self.gates.shared(left.term), right.term.entries().at(&right.place)?);
                self.gates.contains(&entries, &key).at(&left.place)?
            }
            ("==" | "!=", Term::Record(_) | Term::Entries(_)) => {
                let equal = self.gates.equal(&left.term, &right.term).at(&right.place)?;
                if operator == "==" { equal } else { equal.negated() }
            }
            ("+", Term::Entries(_)) => {
                let (front, back) = (left.term.entries().at(&left.place)?, right.term.entries().at(&right.place)?);
                return self.gates.joined(front, back).map(Term::Entries).at(place);
            }
            _ => return self.of_scalars(operator, left, right, place).map(Term::Scalar),
        };
        Ok(Term::computed(self.gates.share(holds), Sort::Bool))
    }

    fn of_scalars(&mut self, operator: &str, left: Side, right: Side, place: &Range<usize>) -> Result<Scalar, Problem> {
        let (cmp, divisor) = (Cmp::ALL.into_iter().find(|cmp| cmp.symbol() == operator), right.place.clone());
        let is_connective = matches!(operator, "&&" | "||");
        let (left, right) = match (cmp, left.term) {
            (Some(_), Term::Scalar(clock)) if clock.sort == Sort::Clock => (clock, right.of_sort(&Sort::Int)?),
            (Some(_), term) if right.term.is_clock() => {
                (Side { term, place: left.place }.of_sort(&Sort::Int)?, right.of_sort(&Sort::Clock)?)
            }
            (Some(Cmp::Eq | Cmp::Ne), Term::Scalar(own)) => {
                let other = self.fitting(&right.term, &own.sort, &right.place)?.clone();
                (own, other)
            }
            (Some(_), term @ Term::Scalar(Scalar { expr: Expr::Compare(..), .. })) => {
                let problem = term.mismatch(Sort::Int.described()).at(&left.place);
                return problem.map_err(|problem| problem.help("comparisons do not chain: write `a < b && b < c`"));
            }
            (_, term) => {
                let sort = if is_connective { Sort::Bool } else { Sort::Int };
                (Side { term, place: left.place }.of_sort(&sort)?, right.of_sort(&sort)?)
            }
        };
        let only_names =
            matches!(cmp, Some(Cmp::Eq | Cmp::Ne)) && left.sort != Sort::Clock && right.sort != Sort::Clock;
        let ordered = if only_names { &[][..] } else { &[Operand::Number] };
        self.gates.meet(&[&left.operands, &right.operands, ordered]);
        let extends =
            matches!((operator, &left.expr), ("&&", Expr::And(_)) | ("||", Expr::Or(_)) | ("+" | "-", Expr::Sum(_)));
        let (depth, is_literal) =
            ((left.depth + usize::from(!extends)).max(right.depth + 1), left.is_literal() && right.is_literal());
        let (expr, sort) = match cmp {
            Some(cmp) => (Expr::compare(cmp, left.expr, right.expr), Sort::Bool),
            None if is_connective => (connected(operator == "&&", left.expr, right.expr), Sort::Bool),
            None => {
                let not_linear = || match operator {
                    "*" => Problem::new(place.clone(), "arithmetic is linear: one side of `*` must be constant"),
                    _ => Problem::new(divisor, format!("`{operator}` takes a positive constant on its right")),
                };
                (arithmetic(operator, left.expr, right.expr).ok_or_else(not_linear)?, Sort::Int)
            }
        };
        self.result(expr, sort, depth, is_literal, place)
    }
}
