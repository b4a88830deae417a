//! From the expressions of a transition to its conditions, and to the cells that it sets.

use std::collections::BTreeMap;
use std::sync::Arc;

use xrpt_model::data::{Phrase, Shape, Uses, Written};
use xrpt_model::{Definition, Expr, Slot, Transition};

use super::{Scope, Visible, Vocabulary};
use crate::expression::{Defined, Form, Gates, Lowering, Partial, Place, Problem, Sort, Syntax, Term, parse};

#[derive(Clone, Default)]
pub(crate) struct Behaviour {
    pub(crate) guard: Option<Syntax>,
    /// Each with its place among the output's parameters.
    pub(crate) values: Vec<(usize, Syntax)>,
    pub(crate) expect: Option<Syntax>,
    pub(crate) due: Option<Syntax>,
    /// Path and value. The path starts at a variable.
    pub(crate) update: Vec<(Syntax, Syntax)>,
}

/// One expression of a [`Behaviour`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Site {
    Guard,
    Value(usize),
    Expect,
    Due,
    Path(usize),
    Update(usize),
}

impl Syntax {
    /// The name that a path starts at.
    pub(crate) fn root(&self) -> Option<&str> {
        match &self.form {
            Form::Name(name) => Some(name),
            Form::Field(_) | Form::Index => self.parts[0].root(),
            _ => None,
        }
    }
}

impl Behaviour {
    pub(super) fn of(vocabulary: &Vocabulary, transition: &Transition) -> Option<Self> {
        let (written, read) = (transition.written.as_ref()?, |text: &String| parse(text).ok());
        let optional = |text: &Option<String>| text.as_ref().map_or(Some(None), |text| read(text).map(Some));
        let value = |(name, value): &(String, String)| {
            Some((vocabulary.output(transition).position(|own| own.field.name == *name)?, read(value)?))
        };
        Some(Self {
            guard: optional(&written.guard)?,
            values: written.values.iter().map(value).collect::<Option<_>>()?,
            expect: optional(&written.expect)?,
            due: optional(&written.due)?,
            update: written.update.iter().map(|(path, value)| read(path).zip(read(value))).collect::<Option<_>>()?,
        })
    }

    pub(crate) fn expressions(&self) -> impl Iterator<Item = &Syntax> {
        let update = self.update.iter().flat_map(|(path, value)| [path, value]);
        self.guard.iter().chain(self.values.iter().map(|own| &own.1)).chain(&self.expect).chain(&self.due).chain(update)
    }

    fn texts(&self, vocabulary: &Vocabulary, transition: &Transition) -> Written {
        let names: Vec<_> = vocabulary.output(transition).map(|own| &own.field.name).collect();
        Written {
            guard: self.guard.as_ref().map(Syntax::to_string),
            expect: self.expect.as_ref().map(Syntax::to_string),
            due: self.due.as_ref().map(Syntax::to_string),
            values: self.values.iter().map(|(at, value)| (names[*at].clone(), value.to_string())).collect(),
            update: self.update.iter().map(|(path, value)| (path.to_string(), value.to_string())).collect(),
            ..Written::default()
        }
    }
}

/// A condition, clause by clause.
#[derive(Default)]
pub(crate) struct Clauses {
    pub(crate) phrases: Vec<Phrase>,
    pub(crate) uses: Uses,
    pub(crate) work: usize,
}

impl Clauses {
    pub(crate) fn whole(&self) -> Expr {
        match &self.phrases[..] {
            [only] => only.condition.clone(),
            several => Expr::all(several.iter().map(|phrase| phrase.condition.clone())),
        }
    }

    fn take_from(&mut self, gates: Gates) {
        self.uses.extend(gates.uses);
        self.work += gates.work;
    }

    /// Adds what is not implied at a glance.
    fn require(&mut self, text: String, condition: Expr) {
        let known = Expr::all(self.phrases.iter().map(|phrase| phrase.condition.clone()));
        if !condition.conjuncts().iter().all(|clause| known.conjuncts().contains(clause)) {
            self.phrases.push(Phrase { text, condition });
        }
    }
}

impl Scope<'_> {
    pub(crate) fn clauses(&self, syntax: &Syntax) -> Result<Clauses, Problem> {
        let is_split = self.vocabulary.has_data && syntax.is_chain_of("&&");
        let (mut lowering, mut clauses) = (Lowering::new(self), Clauses::default());
        for clause in if is_split { &syntax.parts } else { std::slice::from_ref(syntax) } {
            let condition = lowering.condition(clause)?;
            let text = if self.vocabulary.has_data { clause.as_clause() } else { String::new() };
            clauses.phrases.push(Phrase { text, condition: lowering.gates.condition(&condition) });
        }
        clauses.take_from(lowering.gates);
        Ok(clauses)
    }
}

/// What is wrong with `expr` if it is too large to be exact.
pub(crate) fn check_magnitude(
    model: &Definition,
    transition: &Transition,
    expr: &Expr,
    syntax: &Syntax,
) -> Result<(), Problem> {
    let too_large = || {
        Problem::new(syntax.place.clone(), "this expression can grow past 2^110, where arithmetic stops being exact")
    };
    let magnitude = model.types_of(transition).magnitude(&transition.with_fixed_outputs(expr));
    magnitude.map(drop).ok_or_else(|| too_large().help("narrow the types or the factors in it"))
}

struct Builder<'a> {
    scope: Scope<'a>,
    model: &'a Definition,
    transition: Transition,
    /// The guard, `expect` and `due`.
    conditions: [Clauses; 3],
    problems: Vec<(Site, Problem)>,
}

impl Vocabulary {
    /// `None` if anything is wrong with it.
    pub(super) fn lowered(
        &self,
        model: &Definition,
        blank: &Transition,
        behaviour: &Behaviour,
        replaced: Option<(&str, &Defined)>,
    ) -> Option<Transition> {
        let (transition, problems, _) =
            Scope { replaced, ..self.scope(Visible::State) }.lower(model, blank.clone(), behaviour);
        problems.is_empty().then_some(transition)
    }
}

impl Scope<'_> {
    /// `blank`, which has its labels, with `behaviour`. Also gives all that is wrong with that, and the work done.
    pub(crate) fn lower(
        self,
        model: &Definition,
        blank: Transition,
        behaviour: &Behaviour,
    ) -> (Transition, Vec<(Site, Problem)>, usize) {
        let written = self.vocabulary.has_data.then(|| behaviour.texts(self.vocabulary, &blank).into());
        let transition = Transition {
            values: vec![None; model.parameters_of(blank.output).len()],
            update: Vec::new(),
            written,
            ..blank
        };
        let mut builder =
            Builder { scope: self, model, transition, conditions: Default::default(), problems: Vec::new() };
        builder.condition(Site::Guard, behaviour.guard.as_ref());
        for (index, (parameter, value)) in behaviour.values.iter().enumerate() {
            let result = builder.value(*parameter, value);
            builder.problems.extend(result.err().map(|problem| (Site::Value(index), problem)));
        }
        builder.condition(Site::Expect, behaviour.expect.as_ref());
        builder.condition(Site::Due, behaviour.due.as_ref());
        builder.update(&behaviour.update);
        builder.keep_parameters_in_order();
        let Builder { mut transition, conditions: [guard, expect, due], problems, .. } = builder;
        (transition.guard, transition.expect, transition.due) = (guard.whole(), expect.whole(), due.whole());
        if let Some(written) = transition.written.as_mut().map(Arc::make_mut) {
            written.phrases = [guard.phrases, expect.phrases, due.phrases].concat();
            written.uses = &(&guard.uses | &expect.uses) | &due.uses;
        }
        (transition, problems, guard.work + expect.work + due.work)
    }
}

/// The cells of `value` in `place`, and the condition for it to fit there.
fn stored(lowering: &mut Lowering, value: &Term, place: Place, syntax: &Syntax) -> Result<(Vec<Expr>, Expr), Problem> {
    if let Shape::Scalar(ty) = &place.field.shape {
        lowering.fitting(value, &Sort::of(ty), &syntax.place)?;
    }
    let stored = lowering.gates.store(value, place).map_err(|message| Problem::new(syntax.place.clone(), message))?;
    Ok((stored.cells, Expr::all(stored.defined)))
}

fn has_value(syntax: &Syntax) -> String {
    format!("defined({syntax})")
}

impl Builder<'_> {
    fn check(&self, exprs: &[Expr], syntax: &Syntax) -> Result<(), Problem> {
        exprs.iter().try_for_each(|expr| check_magnitude(self.model, &self.transition, expr, syntax))
    }

    fn condition(&mut self, site: Site, syntax: Option<&Syntax>) {
        let Some(syntax) = syntax else { return };
        let visible =
            if site == Site::Guard { Visible::Input(&self.transition) } else { Visible::Output(&self.transition) };
        let clauses = Scope { visible, ..self.scope }.clauses(syntax);
        match clauses.and_then(|clauses| self.check(&[clauses.whole()], syntax).map(|()| clauses)) {
            Ok(clauses) if site == Site::Due => self.conditions[2] = clauses,
            Ok(clauses) => self.conditions[usize::from(site == Site::Expect)] = clauses,
            Err(problem) => self.problems.push((site, problem)),
        }
    }

    /// A condition that does not depend on the SUT's choice of values joins the guard.
    fn require(&mut self, text: String, condition: Expr) {
        self.conditions[usize::from(condition.reads(|slot| matches!(slot, Slot::Output(_))))].require(text, condition);
    }

    fn value(&mut self, parameter: usize, syntax: &Syntax) -> Result<(), Problem> {
        let Some(place) = self.scope.vocabulary.output(&self.transition).nth(parameter) else { return Ok(()) };
        let scope = Scope { visible: Visible::Input(&self.transition), ..self.scope };
        let mut lowering = Lowering::new(&scope);
        let Partial { term, defined } = lowering.value(syntax)?;
        let (cells, fits) = stored(&mut lowering, &term, place, syntax)?;
        let gates = lowering.gates;
        let (cells, defined) = (gates.cells(&cells), gates.condition(&Expr::all([defined, fits])));
        self.check(&cells, syntax)?;
        self.require(has_value(syntax), defined);
        self.conditions[0].take_from(gates);
        self.transition.values.splice(place.field.cells.clone(), cells.into_iter().map(Some));
        Ok(())
    }

    fn update(&mut self, update: &[(Syntax, Syntax)]) {
        let (vocabulary, scope) =
            (self.scope.vocabulary, Scope { visible: Visible::Output(&self.transition), ..self.scope });
        let (mut lowering, mut needs) = (Lowering::new(&scope), Vec::new());
        // Per variable: its value so far, that value's cells, and the last entry that assigns it.
        let mut assigned = BTreeMap::<usize, (Term, Vec<Expr>, usize)>::new();
        for (index, (path, syntax)) in update.iter().enumerate() {
            let Some(&variable) = path.root().and_then(|name| vocabulary.variables.get(name)) else { continue };
            let place = vocabulary.variable(variable);
            let mut assign = || {
                let value = lowering.value(syntax).map_err(|problem| (Site::Update(index), problem))?;
                let old = assigned.get(&variable).map_or_else(|| lowering.gates.load(place), |known| known.0.clone());
                let new = lowering.assigned(old, path, &value.term).map_err(|problem| (Site::Path(index), problem))?;
                let (cells, fits) = stored(&mut lowering, &new.term, place, syntax)
                    .map_err(|problem| (Site::Update(index), problem))?;
                let is_last = update[index + 1..].iter().all(|later| later.0.root() != path.root());
                needs.push((has_value(syntax), Expr::all([value.defined].into_iter().chain(is_last.then_some(fits)))));
                needs.push((has_value(path), new.defined));
                Ok((new.term, cells, index))
            };
            match assign() {
                Ok(new) => drop(assigned.insert(variable, new)),
                Err(problem) => self.problems.push(problem),
            }
        }
        let (mut gates, mut changes) = (lowering.gates, BTreeMap::new());
        for (variable, (_, cells, index)) in assigned {
            let place = vocabulary.variable(variable);
            let old = Some(gates.load(place)).filter(|_| cells.len() > 1).and_then(|old| gates.store(&old, place).ok());
            let is_changed = |at: usize| old.as_ref().is_none_or(|old| old.cells[at] != cells[at]);
            let changed = (0..cells.len()).filter(|&at| is_changed(at));
            let (targets, values): (Vec<_>, Vec<_>) =
                changed.map(|at| (place.field.cells.start + at, cells[at].clone())).unzip();
            let finished = gates.cells(&values);
            self.problems
                .extend(self.check(&finished, &update[index].1).err().map(|problem| (Site::Update(index), problem)));
            self.transition.update.extend(targets.iter().copied().zip(finished));
            changes.extend(targets.into_iter().zip(values));
        }
        self.transition.update.extend(super::ghosts::update(&vocabulary.layout, &changes, &mut gates));
        needs.into_iter().for_each(|(text, condition)| self.require(text, gates.condition(&condition)));
        self.conditions[0].take_from(gates);
    }

    /// Solvers then pick only cells that are those of a value.
    fn keep_parameters_in_order(&mut self) {
        let vocabulary = self.scope.vocabulary;
        let is_free = |place: &Place| self.transition.values[place.field.cells.start].is_none();
        let places: Vec<_> =
            vocabulary.input(&self.transition).chain(vocabulary.output(&self.transition).filter(is_free)).collect();
        for place in places.into_iter().filter(|place| place.field.cells.len() > 1) {
            let mut gates = Gates::default();
            let condition = gates.well_formed(place).unwrap_or(Expr::FALSE);
            self.require(String::new(), gates.condition(&condition));
        }
    }
}
