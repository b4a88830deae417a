//! An expression with one slip in it. Many of these have the wrong type, and the caller drops those.

use std::collections::BTreeSet;

use xrpt_model::data::Shape;
use xrpt_model::{Cmp, Transition};

use super::Vocabulary;
use crate::expression::{Form, Syntax};

/// The most other members, fields or names that one is mistaken for.
const ALTERNATIVES: usize = 4;

pub(super) struct Variant {
    pub(super) whole: Syntax,
    /// The part that has changed, as it was and as it is.
    pub(super) old: String,
    pub(super) new: String,
    pub(super) change: Change,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    /// It compares by order what was compared for equality, which no program does with a key that is only a name.
    AddsOrder,
    /// One side of a comparison is a number or a constant, and that is off by one.
    OffByOne,
    Other,
}

pub(super) struct Mutator<'a> {
    pub(super) vocabulary: &'a Vocabulary,
    /// `None` in a definition.
    pub(super) transition: Option<&'a Transition>,
    /// A slip of a millisecond shows only in virtual time, so these have mutants of their own.
    pub(super) clock_comparisons: &'a [String],
}

fn list(items: impl Into<Vec<Syntax>>) -> Syntax {
    Syntax::new(Form::List, items)
}

fn visit_shapes<'s>(shape: &'s Shape, visit: &mut impl FnMut(&'s Shape)) {
    visit(shape);
    match shape {
        Shape::Record(fields) => fields.iter().for_each(|field| visit_shapes(&field.1, visit)),
        Shape::Collection(own) => own.parts().for_each(|(part, _)| visit_shapes(part, visit)),
        _ => {}
    }
}

impl Mutator<'_> {
    /// For a value that is stored or sent, which can also be wrong as a whole.
    pub(super) fn of_value(&self, value: &Syntax) -> Vec<Variant> {
        let has_offset = matches!(&value.form, Form::Chain(own) if own.iter().all(|own| matches!(*own, "+" | "-")))
            && value.parts.iter().any(|part| matches!(part.form, Form::Number(_)));
        let offsets = [1, -1].map(|offset| value.plus(offset)).into_iter().filter(|_| !has_offset);
        let whole = offsets.chain([value.negated(), Syntax::name("null"), list([])]).chain(self.members(None));
        whole.map(|new| variant(value, new)).chain(self.inside(value)).collect()
    }

    pub(super) fn inside(&self, syntax: &Syntax) -> Vec<Variant> {
        if !self.clock_comparisons.is_empty() && self.clock_comparisons.contains(&syntax.to_string()) {
            return Vec::new();
        }
        let mut variants: Vec<_> = self.at_top(syntax).into_iter().map(|new| variant(syntax, new)).collect();
        for (at, part) in syntax.parts.iter().enumerate() {
            let is_value = matches!((&syntax.form, at), (Form::List | Form::Record(_), _))
                || matches!((&syntax.form, at), (Form::Call(function), 2) if function == "put");
            let inner = if is_value { self.of_value(part) } else { self.inside(part) };
            variants.extend(inner.into_iter().map(|own| {
                // An atom alone does not say where it stands.
                let whole = syntax.with_part(at, own.whole);
                let is_atom = part.parts.is_empty();
                let (old, new) = if is_atom { (syntax.to_string(), whole.to_string()) } else { (own.old, own.new) };
                let is_side = matches!(&syntax.form, Form::Chain(own) if Cmp::ALL.map(Cmp::symbol).contains(&own[0]));
                let is_fixed = matches!(&part.form, Form::Number(_))
                    || matches!(&part.form, Form::Name(name) if self.vocabulary.constants.contains_key(name));
                Variant { whole, old, new, change: if is_side && is_fixed { Change::OffByOne } else { own.change } }
            }));
        }
        variants
    }

    /// For the path of an update, which keeps its variable.
    pub(super) fn of_path(&self, path: &Syntax) -> Vec<Variant> {
        self.inside(path)
            .into_iter()
            .filter(|own| own.whole.root().is_some() && own.whole.root() == path.root())
            .collect()
    }

    fn at_top(&self, syntax: &Syntax) -> Vec<Syntax> {
        let (parts, with_form) = (&syntax.parts, |form| Syntax { form, ..syntax.clone() });
        match &syntax.form {
            Form::Number(_) => vec![syntax.plus(1), syntax.plus(-1)],
            Form::Duration(count, unit) => {
                [count * 2, count / 2].map(|other| with_form(Form::Duration(other, *unit))).into()
            }
            Form::Name(name) if self.vocabulary.constants.contains_key(name) => vec![syntax.plus(1), syntax.plus(-1)],
            Form::Name(name) => self.namesakes(name).into_iter().chain([syntax.negated()]).collect(),
            Form::Member(member) => self.members(Some(member)),
            Form::Prefix(_) => vec![parts[0].clone()],
            Form::Chain(operators) => of_chain(operators, syntax),
            Form::Choice => vec![Syntax::new(Form::Choice, [0, 2, 1].map(|at| parts[at].clone()))],
            Form::Call(function) if self.vocabulary.definitions.contains_key(function) => {
                swapped(syntax).chain([syntax.negated()]).collect()
            }
            Form::Call(function) => match function.as_str() {
                "min" | "max" => {
                    let other = with_form(Form::Call(if function == "min" { "max" } else { "min" }.into()));
                    parts.iter().cloned().chain([other]).collect()
                }
                "tail" => vec![parts[0].clone(), with_form(Form::AllButLast), list([])],
                "remove" => vec![parts[0].clone(), list([])],
                "add" | "put" => vec![parts[0].clone(), syntax.with_part(0, list([]))],
                "abs" => vec![parts[0].clone()],
                _ => Vec::new(),
            },
            Form::Binder(function, name) => match *function {
                "all" | "any" => {
                    vec![with_form(Form::Binder(if *function == "all" { "any" } else { "all" }, name.clone()))]
                }
                "filter" | "map" => vec![parts[0].clone()],
                _ => Vec::new(),
            },
            Form::Index => {
                let (index, last) = (&parts[1], parts[0].size_of().plus(-1));
                let others =
                    [index.plus(1), index.plus(-1), Syntax::number(0), last].into_iter().chain(self.members(None));
                others.map(|other| syntax.with_part(1, other)).chain([syntax.negated()]).collect()
            }
            Form::Field(field) => {
                self.siblings(field).map(|own| with_form(Form::Field(own))).chain([syntax.negated()]).collect()
            }
            Form::Record(_) | Form::List => swapped(syntax).collect(),
            Form::After(_) | Form::AllButLast | Form::AsList => Vec::new(),
        }
    }

    /// Each variable and parameter in sight, with its type.
    fn fields(&self) -> impl Iterator<Item = &xrpt_model::data::Field> {
        let inputs = self.transition.into_iter().flat_map(|own| self.vocabulary.input(own).map(|place| place.field));
        self.vocabulary.layout.declared().iter().chain(inputs)
    }

    fn shapes(&self) -> Vec<&Shape> {
        let mut shapes = Vec::new();
        self.fields().for_each(|field| visit_shapes(&field.shape, &mut |shape| shapes.push(shape)));
        shapes
    }

    /// The next name of the same type.
    fn namesakes(&self, name: &str) -> Option<Syntax> {
        let fields: Vec<_> = self.fields().collect();
        let at = fields.iter().position(|field| field.name == name)?;
        let mut others = fields[at + 1..].iter().chain(&fields[..at]);
        others.find(|other| other.shape == fields[at].shape).map(|other| Syntax::name(&other.name))
    }

    /// A few of each enumeration that has `own`, or of each at all.
    fn members(&self, own: Option<&String>) -> Vec<Syntax> {
        let (names, mut found) = (&self.vocabulary.members, BTreeSet::new());
        let mut shapes = self.shapes();
        for place in self.transition.into_iter().flat_map(|own| self.vocabulary.output(own)) {
            visit_shapes(&place.field.shape, &mut |shape| shapes.push(shape));
        }
        for shape in shapes {
            let Shape::Scalar(xrpt_model::Type::Enum(members)) = shape else { continue };
            let members = members.iter().map(|&member| &names[member as usize]);
            if own.is_none_or(|own| members.clone().any(|member| member == own)) {
                found.extend(members.filter(|&member| Some(member) != own).take(ALTERNATIVES));
            }
        }
        found.into_iter().map(|member| Syntax::new(Form::Member(member.clone()), [])).collect()
    }

    /// The other fields of the records that have `field`.
    fn siblings(&self, field: &str) -> impl Iterator<Item = String> + use<> {
        let records = self.shapes().into_iter().filter(|shape| shape.fields().any(|own| own.0 == field));
        let others = records.flat_map(|shape| shape.fields().filter(|own| own.0 != field).take(ALTERNATIVES));
        BTreeSet::from_iter(others.map(|own| own.0.to_owned())).into_iter()
    }
}

fn variant(old: &Syntax, new: Syntax) -> Variant {
    let is_equality = |syntax: &Syntax| syntax.is_chain_of("==") || syntax.is_chain_of("!=");
    let adds_order =
        is_equality(old) && matches!(new.form, Form::Chain(_)) && new.parts.len() == 2 && !is_equality(&new);
    Variant {
        old: old.to_string(),
        new: new.to_string(),
        whole: new,
        change: if adds_order { Change::AddsOrder } else { Change::Other },
    }
}

/// With two neighbouring parts in each other's places.
fn swapped(syntax: &Syntax) -> impl Iterator<Item = Syntax> {
    (1..syntax.parts.len().min(ALTERNATIVES + 1)).map(|at| {
        let mut changed = syntax.clone();
        changed.parts.swap(at - 1, at);
        changed
    })
}

fn of_chain(operators: &[&'static str], syntax: &Syntax) -> Vec<Syntax> {
    let (parts, mut variants) = (&syntax.parts, Vec::new());
    let without = |at: usize| [&parts[..at], &parts[at + 1..]].concat();
    let with_operator = |at: usize, other| {
        let operators = operators.iter().enumerate().map(|(own, operator)| if own == at { other } else { *operator });
        Syntax::new(Form::Chain(operators.collect()), parts.clone())
    };
    if let own @ ("&&" | "||") = operators[0] {
        variants.extend((0..parts.len()).map(|at| Syntax::joined(own, without(at))));
        variants.extend((1..parts.len()).map(|at| match own {
            "&&" => Syntax::joined(
                "||",
                vec![Syntax::joined(own, parts[..at].into()), Syntax::joined(own, parts[at..].into())],
            ),
            _ => Syntax::joined(
                own,
                [&parts[..at - 1], &[parts[at - 1].binary("&&", &parts[at])], &parts[at + 1..]].concat(),
            ),
        }));
    }
    for (at, &operator) in operators.iter().enumerate() {
        match operator {
            "+" | "-" => variants.push(with_operator(at, if operator == "+" { "-" } else { "+" })),
            "in" => variants.push(syntax.negated()),
            "&&" | "||" | "*" | "/" | "%" => {}
            _ if operators.len() > 1 => {}
            _ => variants.extend(
                Cmp::ALL.map(Cmp::symbol).into_iter().filter(|own| *own != operator).map(|own| with_operator(at, own)),
            ),
        }
    }
    if syntax.is_chain_of("+") {
        // Of lists: the wrong end, a lost item, or only the new one.
        let turned = swapped(syntax).map(|own| own.with_part(0, Syntax::new(Form::AsList, [own.parts[0].clone()])));
        variants.extend(turned.chain((0..parts.len()).map(|at| Syntax::joined("+", without(at)))));
    }
    variants
}
