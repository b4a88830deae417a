//! Gives an expression its meaning: looks up its names, checks its types, and spreads its value over scalars.

use std::ops::Range;

use xrpt_model::data::{Kind, NULL, Operand};
use xrpt_model::{Expr, Flag, Type};
use xrpt_source::suggest;

use super::collections::Partial;
use super::gates::{Gates, number, total};
use super::syntax::{BINDERS, Form, Syntax};
use super::term::{Entries, Entry, Origin, Term};
use super::typing::Typed;
use super::typing::{Scalar, Sort};
use super::{Defined, Meaning, Names, Problem};
use crate::limits;

pub(crate) const FUNCTIONS: [&str; 9] = ["min", "max", "abs", "size", "keys", "tail", "add", "put", "remove"];

pub(crate) struct Lowering<'a> {
    pub(crate) gates: Gates,
    /// The text of each.
    pub(crate) clock_comparisons: Vec<String>,
    pub(super) names: &'a dyn Names,
    /// Innermost last.
    bound: Vec<(&'a str, Partial)>,
    /// The conditions under which the loops round this part are at their present entries.
    given: Vec<Expr>,
    in_definition: bool,
    depth: usize,
}

pub(super) trait Placed<T> {
    fn at(self, place: &Range<usize>) -> Result<T, Problem>;
}

impl<T> Placed<T> for Typed<T> {
    fn at(self, place: &Range<usize>) -> Result<T, Problem> {
        self.map_err(|message| Problem::new(place.clone(), message))
    }
}

impl<'a> Lowering<'a> {
    pub(crate) fn new(names: &'a dyn Names) -> Self {
        Self {
            gates: Gates::default(),
            clock_comparisons: Vec::new(),
            names,
            bound: Vec::new(),
            given: Vec::new(),
            in_definition: false,
            depth: 0,
        }
    }

    pub(crate) fn value(&mut self, syntax: &'a Syntax) -> Result<Partial, Problem> {
        self.gates.check_work(1).at(&syntax.place)?;
        if self.depth == limits::EXPANDED_NESTING {
            return Err(Problem::too_deep(syntax.place.clone()));
        }
        self.depth += 1;
        let value = self.by_form(syntax);
        self.depth -= 1;
        value
    }

    /// The value as atoms. The condition for having one is added to `defined`.
    pub(super) fn operand(&mut self, syntax: &'a Syntax, defined: &mut Vec<Expr>) -> Result<Term, Problem> {
        let value = self.value(syntax)?;
        defined.push(value.defined);
        Ok(self.gates.shared(value.term))
    }

    fn collection(&mut self, syntax: &'a Syntax, defined: &mut Vec<Expr>) -> Result<Entries, Problem> {
        self.operand(syntax, defined)?.entries().at(&syntax.place)
    }

    /// Holds where `syntax` has a value, and that is true.
    pub(crate) fn condition(&mut self, syntax: &'a Syntax) -> Result<Expr, Problem> {
        let Partial { term, defined } = self.value(syntax)?;
        let holds = term.scalar(&Sort::Bool).at(&syntax.place)?.expr.clone();
        Ok(if defined == Expr::TRUE { holds } else { Expr::all([defined, holds]) })
    }

    fn by_form(&mut self, syntax: &'a Syntax) -> Result<Partial, Problem> {
        let (Syntax { parts, place, .. }, mut defined) = (syntax, Vec::new());
        let mut partial = match &syntax.form {
            Form::Number(value) => Term::Scalar(Scalar::number(*value)).always(),
            Form::Duration(count, (_, size)) => Term::Scalar(Scalar::number(count * size)).always(),
            Form::Name(name) => self.named(name, syntax)?,
            Form::Member(name) => self.member(name, place)?.always(),
            Form::Prefix(operator) => self.applied(operator, syntax)?,
            Form::Chain(operators) => self.chain(operators, parts)?,
            Form::Choice => self.choice(syntax)?,
            Form::Call(function) => match self.names.definition(function) {
                Some(definition) => self.expanded(function, definition, syntax)?,
                None => self.call(function, syntax)?,
            },
            Form::Binder(function, name) => self.binder(function, name, syntax)?,
            Form::After(trap) => {
                let place = parts.first().map_or(place.start..place.start + "after".len(), |name| name.place.clone());
                let trap = self.names.previous(trap.as_deref(), place, self.in_definition)?;
                Term::computed(Expr::Flag(trap.map_or(Flag::First, Flag::After)), Sort::Bool).always()
            }
            Form::Index => {
                let (entries, index) =
                    (self.collection(&parts[0], &mut defined)?, self.operand(&parts[1], &mut defined)?);
                let blamed = if entries.kind == Kind::Set || entries.list.is_empty() { &parts[0] } else { &parts[1] };
                self.gates.item(&entries, &index, &self.given).at(&blamed.place)?
            }
            Form::Field(name) => self.operand(&parts[0], &mut defined)?.field(name).at(place)?.clone().always(),
            Form::List => self.list(parts, &mut defined)?.always(),
            Form::Record(names) => {
                if let Some((_, name)) = names.iter().enumerate().find(|(at, name)| names[..*at].contains(name)) {
                    return Err(Problem::new(place.clone(), format!("the field `{name}` is given twice")));
                }
                let fields =
                    names.iter().zip(parts).map(|(name, part)| Ok((name.clone(), self.operand(part, &mut defined)?)));
                Term::Record(fields.collect::<Result<_, Problem>>()?).always()
            }
            Form::AsList => Term::Entries(self.collection(&parts[0], &mut defined)?).always(),
            Form::AllButLast => {
                let list = self.collection(&parts[0], &mut defined)?;
                self.gates.shortened(list, false).at(place)?
            }
        };
        if !defined.is_empty() {
            partial.defined = Expr::all(defined.into_iter().chain([partial.defined]));
        }
        Ok(partial)
    }

    fn named(&mut self, name: &'a str, syntax: &'a Syntax) -> Result<Partial, Problem> {
        let constant = |expr, sort, value| Term::Scalar(Scalar::atom(expr, sort, vec![Operand::Constant(value)]));
        if let Ok(truth) = name.parse::<bool>() {
            return Ok(constant(Expr::Bool(truth), Sort::Bool, truth.into()).always());
        }
        if let Some((_, value)) = self.bound.iter().rfind(|bound| bound.0 == name) {
            self.gates.work += value.term.scalars();
            return Ok(value.clone());
        }
        let term = match self.names.lookup(name, syntax.place.clone(), self.in_definition)? {
            Meaning::Constant(value) => Term::Scalar(Scalar::number(value.into())),
            Meaning::Place(place) => self.gates.load(place),
            Meaning::Trap(trap) => Term::computed(Expr::Flag(Flag::Covered(trap)), Sort::Bool),
            Meaning::Definition(definition) => return self.expanded(name, definition, syntax),
            Meaning::Type(ty) => self.values_of(ty).at(&syntax.place)?,
            Meaning::Null => constant(Expr::Int(NULL.into()), Sort::Token, NULL),
        };
        Ok(term.always())
    }

    fn member(&self, name: &str, place: &Range<usize>) -> Result<Term, Problem> {
        let members = self.names.members();
        let member = members.get_index_of(name).ok_or_else(|| Problem {
            help: suggest(name, members.iter().map(String::as_str)),
            ..Problem::new(place.clone(), format!("no enumeration has the member '{name}'"))
        })? as i64;
        Ok(Term::Scalar(Scalar::atom(Expr::Member(member), Sort::Enum(vec![member]), vec![Operand::Constant(member)])))
    }

    fn values_of(&mut self, ty: &Type) -> Typed<Term> {
        self.gates.check_work(usize::try_from(ty.count()).map_or(usize::MAX / 2, |count| count.min(1 << 40) * 16))?;
        let key = |value| Term::Scalar(Scalar::atom(ty.literal(value), Sort::of(ty), vec![Operand::Each(ty.clone())]));
        let list: Vec<_> =
            ty.values().map(|value| Entry { present: Expr::TRUE, key: key(value), value: None }).collect();
        Ok(Term::Entries(Entries { kind: Kind::Set, origin: Origin::Type, size: Some(number(list.len())), list }))
    }

    fn list(&mut self, items: &'a [Syntax], defined: &mut Vec<Expr>) -> Result<Term, Problem> {
        let mut list: Vec<Entry> = Vec::new();
        for item in items {
            let key = self.operand(item, defined)?;
            // Only to see that the items are of one type.
            list.first().map(|first| self.gates.either(&Expr::TRUE, &first.key, &key)).transpose().at(&item.place)?;
            list.push(Entry { present: Expr::TRUE, key, value: None });
        }
        Ok(Term::Entries(Entries { kind: Kind::List, origin: Origin::Brackets, size: Some(number(list.len())), list }))
    }

    /// An argument that the body does not need may lack a value.
    fn expanded(&mut self, name: &str, definition: &'a Defined, call: &'a Syntax) -> Result<Partial, Problem> {
        if definition.arguments.len() != call.parts.len() {
            let count = xrpt_model::counted(definition.arguments.len(), "argument");
            return Err(Problem::new(call.place.clone(), format!("`{name}` takes {count}")));
        }
        let mut arguments = Vec::new();
        for (name, part) in definition.arguments.iter().zip(&call.parts) {
            let Partial { term, defined } = self.value(part)?;
            arguments
                .push((name.as_str(), Partial { term: self.gates.shared(term), defined: self.gates.share(defined) }));
        }
        let outer = (std::mem::replace(&mut self.bound, arguments), std::mem::replace(&mut self.in_definition, true));
        let value = self.value(&definition.body);
        (self.bound, self.in_definition) = outer;
        let Partial { term, defined } = value.map_err(|problem| problem.inside(name, call))?;
        Ok(Partial { term: self.gates.shared(term), defined: self.gates.share(defined) })
    }

    fn call(&mut self, function: &'a str, syntax: &'a Syntax) -> Result<Partial, Problem> {
        let (Syntax { parts, place, .. }, mut defined) = (syntax, Vec::new());
        let name = place.start..place.start + function.len();
        let count = match function {
            "min" | "max" | "abs" => return self.applied(function, syntax),
            "size" | "keys" | "tail" => 1,
            "add" | "remove" => 2,
            "put" => 3,
            _ if BINDERS.contains(&function) => {
                let problem = Problem::new(name, format!("`{function}` names each item in turn"));
                return Err(problem.help(format!("write `{function}(x in collection, expression)`")));
            }
            _ => {
                let help = self.names.suggest_function(function);
                return Err(Problem { help, ..Problem::new(name, format!("unknown function `{function}`")) });
            }
        };
        if parts.len() != count {
            return Err(Problem::new(
                place.clone(),
                format!("`{function}` takes {}", xrpt_model::counted(count, "argument")),
            ));
        }
        let entries = self.collection(&parts[0], &mut defined)?;
        let rest = parts[1..].iter().map(|part| self.operand(part, &mut defined)).collect::<Result<Vec<_>, _>>()?;
        let (gates, first) = (&mut self.gates, &parts[0].place);
        let term = match (function, rest.as_slice()) {
            ("size", _) => Term::computed(gates.size(&entries), Sort::Int),
            ("keys", _) => {
                let map = gates.as_kind(entries, Kind::Map).at(first)?;
                let list = map.list.into_iter().map(|entry| Entry { value: None, ..entry }).collect();
                Term::Entries(Entries { kind: Kind::Set, origin: Origin::Other, list, size: map.size })
            }
            ("remove", [key]) => Term::Entries(gates.removed(entries, key).at(&parts[1].place)?),
            (_, [key, value @ ..]) => {
                let entries = gates.as_kind(entries, if value.is_empty() { Kind::Set } else { Kind::Map }).at(first)?;
                gates.contains(&entries, key).at(&parts[1].place)?;
                let new = Entry { present: Expr::TRUE, key: key.clone(), value: value.first().cloned() };
                Term::Entries(gates.inserted(entries, new).at(&parts[count - 1].place)?)
            }
            _ => {
                let tail = gates.shortened(entries, true).at(first)?;
                defined.push(tail.defined);
                tail.term
            }
        };
        Ok(Partial { term, defined: Expr::all(defined) })
    }

    fn binder(&mut self, function: &str, name: &'a str, syntax: &'a Syntax) -> Result<Partial, Problem> {
        let (mut defined, body) = (Vec::new(), &syntax.parts[1]);
        let mut entries = self.collection(&syntax.parts[0], &mut defined)?;
        let (mut scalars, sort) = (Vec::new(), if function == "sum" { Sort::Int } else { Sort::Bool });
        for entry in &mut entries.list {
            self.bound.push((name, entry.key.clone().always()));
            self.given.push(entry.present.clone());
            let value = self.value(body);
            self.bound.pop();
            self.given.pop();
            let (Partial { term, defined: has_value }, absent) = (value?, entry.present.clone().negated());
            defined.push(Expr::any([absent.clone(), has_value]));
            if function == "map" {
                let (term, is_keyed) =
                    (self.gates.shared(term), entries.kind == Kind::Map || entries.origin == Origin::Type);
                if is_keyed {
                    entry.value = Some(term)
                } else {
                    entry.key = term
                }
                continue;
            }
            let (own, present) = (term.scalar(&sort).at(&body.place)?, entry.present.clone());
            self.gates.meet(&[&own.operands, &[Operand::Number]]);
            match function {
                "all" => scalars.push(Expr::any([absent, own.expr.clone()])),
                "any" => scalars.push(Expr::all([present, own.expr.clone()])),
                "sum" => scalars.push(Expr::choice(&present, &own.expr, &Expr::Int(0))),
                _ => entry.present = self.gates.share(Expr::all([present, own.expr.clone()])),
            }
        }
        let origin = if entries.origin == Origin::Brackets { Origin::Brackets } else { Origin::Other };
        let term = match (function, entries.origin, entries.kind) {
            ("all", ..) => Term::computed(self.gates.share(Expr::all(scalars)), sort),
            ("any", ..) => Term::computed(self.gates.share(Expr::any(scalars)), sort),
            ("sum", ..) => Term::computed(self.gates.share(total(scalars)), sort),
            ("filter", ..) => Term::Entries(Entries { origin, size: None, ..entries }),
            (_, Origin::Type, _) => Term::Entries(Entries { kind: Kind::Map, origin, ..entries }),
            (_, _, Kind::Set) => Term::Entries(self.gates.set_of(entries.list).at(&body.place)?),
            _ => Term::Entries(Entries { origin, ..entries }),
        };
        Ok(Partial { term, defined: Expr::all(defined) })
    }

    /// `old`, which is what the name at the root of `path` holds, with `value` at the end of the path.
    pub(crate) fn assigned(&mut self, old: Term, path: &'a Syntax, value: &Term) -> Result<Partial, Problem> {
        enum Step<'s> {
            Field(&'s str),
            Index(Term),
        }
        fn at_path(gates: &mut Gates, old: Term, path: &[Step], value: &Term) -> Typed<Partial> {
            match (path.split_first(), old) {
                (None, _) => Ok(value.clone().always()),
                (Some((Step::Field(name), rest)), old) => {
                    let new = at_path(gates, old.field(name)?.clone(), rest, value)?;
                    let Term::Record(mut fields) = old else { return old.mismatch("a record") };
                    fields.iter_mut().filter(|field| field.0 == *name).for_each(|field| field.1 = new.term.clone());
                    Ok(Partial { term: Term::Record(fields), ..new })
                }
                (Some((Step::Index(key), [])), Term::Entries(map))
                    if map.kind == Kind::Map && map.origin != Origin::Array =>
                {
                    gates.contains(&map, key)?;
                    let new = Entry { present: Expr::TRUE, key: key.clone(), value: Some(value.clone()) };
                    Ok(Term::Entries(gates.inserted(map, new)?).always())
                }
                (Some((Step::Index(index), rest)), old) => {
                    gates.changed(old.entries()?, index, &mut |gates, old| at_path(gates, old, rest, value))
                }
            }
        }
        let (mut steps, mut defined) = (Vec::new(), Vec::new());
        for part in std::iter::successors(Some(path), |part| part.parts.first()) {
            match &part.form {
                Form::Field(name) => steps.push(Step::Field(name)),
                Form::Index => steps.push(Step::Index(self.operand(&part.parts[1], &mut defined)?)),
                _ => {}
            }
        }
        steps.reverse();
        let value = if steps.is_empty() { value.clone() } else { self.gates.shared(value.clone()) };
        let new = at_path(&mut self.gates, old, &steps, &value).at(&path.place)?;
        Ok(Partial { defined: Expr::all(defined.into_iter().chain([new.defined])), ..new })
    }
}
