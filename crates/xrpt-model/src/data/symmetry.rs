//! Scalarsets (Ip and Dill, 1996): values that a model only copies and compares for equality are interchangeable.
//! So states that differ by a renaming of them behave alike, and one unused value stands for all. Exact.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{CellRole, Fields, Layout, NULL, Operand};
use crate::{Definition, Slot, Transition, Type, Value};

/// What a list of cells belongs to.
#[derive(Clone, Copy, Debug)]
pub enum Owner {
    Variables,
    Input(usize),
    Output(usize),
}

/// Columns whose values meet.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Class {
    /// That of every column, if their values are interchangeable.
    pub(super) ty: Option<Type>,
    /// The values that the model names, which stay as they are. Sorted.
    pub(super) fixed: Vec<Value>,
    pub(super) is_token: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Symmetry {
    pub(super) layout: Arc<Layout>,
    pub(super) classes: Vec<Class>,
    /// Per cell of the variables, then of each input, then of each output.
    class_of: Vec<usize>,
    /// Where each of those starts.
    starts: Vec<usize>,
    /// The variables that make no difference, with the values that stand in for theirs.
    pub(super) masked: Vec<Option<Value>>,
}

/// The values that stand for all that a parameter can be.
pub struct Candidates {
    /// Those that are held or named.
    pub known: Vec<Value>,
    /// As many others as the message has cells for, and which of them is this cell's own.
    pub fresh: Vec<Value>,
    pub own: usize,
}

impl Candidates {
    /// The cell's own fresh value first.
    pub fn all(&self) -> Vec<Value> {
        let (before, from_own) = self.fresh.split_at(self.own.min(self.fresh.len()));
        [from_own, &self.known, before].concat()
    }
}

impl Symmetry {
    /// For the model together with some `more` transitions. `None` in a model of plain scalars.
    pub fn of<'a>(model: &'a Definition, more: impl IntoIterator<Item = &'a Transition>) -> Option<Self> {
        let layout = model.layout.clone()?;
        let lists = || [&layout.variables].into_iter().chain(&layout.inputs).chain(&layout.outputs);
        let starts = lists().scan(0, |next, fields| Some(std::mem::replace(next, *next + fields.cells().len())));
        let starts: Vec<_> = starts.collect();
        let cells: Vec<_> =
            lists().zip(&starts).flat_map(|(own, &at)| own.cells().iter().map(move |c| (at, c))).collect();
        let class_of = cells.iter().map(|(start, cell)| start + cell.column).collect();
        let masked = vec![None; layout.variables.cells().len()];
        let mut symmetry = Self { layout: layout.clone(), classes: Vec::new(), class_of, starts, masked };

        let transitions = model.transitions.iter().chain(more);
        let groups =
            transitions.flat_map(|own| own.written.iter().flat_map(|w| &w.uses).map(move |group| (own, group)));
        let mut groups: Vec<_> = groups.map(|(own, group)| (symmetry.columns(own, group), group)).collect();
        // A name that runs over a type takes what it meets in one place to all the others.
        let mut met = BTreeMap::<_, BTreeSet<usize>>::new();
        for (columns, group) in &groups {
            for each in group.iter().filter(|operand| matches!(operand, Operand::Each(_))) {
                met.entry(each).or_default().extend(columns);
            }
        }
        for (columns, group) in &mut groups {
            columns.extend(group.iter().filter_map(|operand| met.get(operand)).flatten());
        }
        groups.iter().for_each(|(columns, _)| columns.windows(2).for_each(|pair| symmetry.join(pair[0], pair[1])));
        let roots: Vec<_> = (0..cells.len()).map(|cell| symmetry.root(cell)).collect();
        let distinct = Vec::from_iter(BTreeSet::from_iter(roots.iter().copied()));
        symmetry.class_of = roots.iter().map(|root| distinct.partition_point(|other| other < root)).collect();

        let class = |&root: &usize| {
            let is_token = cells[root].1.role == CellRole::Token;
            let ty =
                if is_token { Type::Int { low: NULL, high: super::MOST_TOKENS } } else { cells[root].1.ty.clone() };
            Class {
                ty: Some(ty).filter(|ty| *ty != Type::Bool),
                fixed: Vec::from_iter(is_token.then_some(NULL)),
                is_token,
            }
        };
        symmetry.classes = distinct.iter().map(class).collect();
        for (index, (start, cell)) in cells.iter().enumerate() {
            let is_assumed = *start == 0 && model.variables.get(index).is_some_and(|own| own.assumed.is_some());
            let class = &mut symmetry.classes[symmetry.class_of[index]];
            let is_number = matches!(cell.role, CellRole::Size(_) | CellRole::Clock);
            class.ty.take_if(|ty| !class.is_token && (*ty != cell.ty || is_number || is_assumed));
        }
        for (column, group) in groups.iter().filter_map(|(columns, group)| Some((*columns.first()?, group))) {
            group.iter().for_each(|operand| symmetry.classes[symmetry.class_of[column]].meet(operand));
        }
        for class in &mut symmetry.classes {
            class.fixed.sort_unstable();
            class.fixed.dedup();
            class
                .ty
                .take_if(|ty| ty.count() < 2 + class.fixed.iter().filter(|&&value| ty.contains(value)).count() as u128);
        }
        Some(symmetry)
    }

    fn columns(&self, transition: &Transition, group: &[Operand]) -> Vec<usize> {
        let place = |operand: &Operand| match *operand {
            Operand::Column(Slot::Variable(cell)) => self.place(Owner::Variables, cell),
            Operand::Column(Slot::Input(cell)) => self.place(Owner::Input(transition.input), cell),
            Operand::Column(Slot::Output(cell)) => self.place(Owner::Output(transition.output?), cell),
            _ => None,
        };
        group.iter().filter_map(place).collect()
    }

    fn root(&self, cell: usize) -> usize {
        std::iter::successors(Some(cell), |&at| Some(self.class_of[at]).filter(|&next| next != at))
            .last()
            .unwrap_or(cell)
    }

    fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.root(one), self.root(other));
        self.class_of[one.max(other)] = one.min(other);
    }

    fn list(&self, owner: Owner) -> (usize, &Fields) {
        match owner {
            Owner::Variables => (0, &self.layout.variables),
            Owner::Input(input) => (1 + input, &self.layout.inputs[input]),
            Owner::Output(output) => (1 + self.layout.inputs.len() + output, &self.layout.outputs[output]),
        }
    }

    pub fn fields(&self, owner: Owner) -> &Fields {
        self.list(owner).1
    }

    fn place(&self, owner: Owner, cell: usize) -> Option<usize> {
        let (list, fields) = self.list(owner);
        (cell < fields.cells().len()).then(|| self.starts[list] + cell)
    }

    /// Cells have the same class if their values can meet.
    pub fn class(&self, owner: Owner, cell: usize) -> Option<usize> {
        Some(self.class_of[self.place(owner, cell)?])
    }

    /// The class of a cell whose values are interchangeable.
    pub fn scalarset(&self, owner: Owner, cell: usize) -> Option<usize> {
        self.class(owner, cell).filter(|&class| self.classes[class].ty.is_some())
    }

    pub fn is_trivial(&self) -> bool {
        self.classes.iter().all(|class| class.ty.is_none())
    }

    /// Whether some value is interchangeable in `self`, but ordered or computed with in `narrower`.
    pub fn is_broken_in(&self, narrower: &Self) -> bool {
        let pairs = self.class_of.iter().zip(&narrower.class_of);
        { pairs }.any(|(&own, &other)| self.classes[own].ty.is_some() && narrower.classes[other].ty.is_none())
    }

    /// Whether the same renamings are allowed.
    pub fn is_like(&self, other: &Self) -> bool {
        let (mut forth, mut back) = (vec![None; self.classes.len()], vec![None; other.classes.len()]);
        self.class_of.iter().zip(&other.class_of).all(|(&own, &theirs)| {
            let (one, two) = (&self.classes[own], &other.classes[theirs]);
            (one.ty.is_none() && two.ty.is_none())
                || (one == two
                    && *forth[own].get_or_insert(theirs) == theirs
                    && *back[theirs].get_or_insert(own) == own)
        })
    }

    /// Lets states count as alike whatever these `variables` of `model` hold.
    pub fn masking(mut self, model: &Definition, variables: &[usize]) -> Self {
        for &variable in variables.iter().filter(|&&variable| variable < self.layout.variables.cells().len()) {
            self.masked[variable] = Some(model.variables[variable].init);
        }
        self
    }

    /// The values that `cell` can meet: the model's constants, and those in `states` and in the `input` before it.
    pub fn known(
        &self,
        owner: Owner,
        cell: usize,
        states: &[&[Value]],
        input: Option<(usize, &[Value])>,
    ) -> Vec<Value> {
        let Some(class) = self.class(owner, cell) else { return Vec::new() };
        let mut known = self.classes[class].fixed.clone();
        let lists = states.iter().map(|&values| (Owner::Variables, values));
        for (holder, values) in lists.chain(input.map(|(input, values)| (Owner::Input(input), values))) {
            let counts = |&at: &usize| {
                self.class(holder, at) == Some(class)
                    && (!matches!(holder, Owner::Variables) || self.masked[at].is_none())
            };
            known.extend(self.fields(holder).used(values).into_iter().filter(counts).map(|at| values[at]));
        }
        known.sort_unstable();
        known.dedup();
        known
    }

    /// `None` unless the values of `cell` are interchangeable.
    pub fn candidates(
        &self,
        owner: Owner,
        cell: usize,
        states: &[&[Value]],
        input: Option<(usize, &[Value])>,
    ) -> Option<Candidates> {
        let (class, cells) = (self.scalarset(owner, cell)?, self.fields(owner).cells());
        let mut known = self.known(owner, cell, states, input);
        // New tokens differ from all others, so that the numbers can stand for texts.
        let is_token = self.classes[class].is_token;
        let mut taken = known.clone();
        if is_token {
            taken.extend(states.iter().flat_map(|values| self.layout.variables.tokens(values)));
            taken.extend(input.iter().flat_map(|(input, values)| self.layout.inputs[*input].tokens(values)));
        }
        let draws = |&other: &usize| match is_token {
            true => cells[other].role == CellRole::Token,
            false => self.class(owner, other) == Some(class),
        };
        let (own, count) = ((0..cell).filter(draws).count(), (0..cells.len()).filter(draws).count());
        let mut fresh: Vec<_> = cells[cell].ty.values().filter(|value| !taken.contains(value)).take(count).collect();
        let mut own = own;
        if is_token {
            let is_mine = Vec::from_iter((0..cells.len()).filter(draws).map(|at| self.class(owner, at) == Some(class)));
            own = is_mine[..own].iter().filter(|&&is_mine| is_mine).count();
            fresh = fresh.into_iter().zip(is_mine).filter_map(|(value, is_mine)| is_mine.then_some(value)).collect();
        }
        // An entry that is not in use holds the least value.
        let filler = cells[cell].size.map(|_| cells[cell].ty.bounds().0);
        known.extend(filler.filter(|filler| !known.contains(filler) && !fresh.contains(filler)));
        known.retain(|&value| cells[cell].ty.contains(value));
        Some(Candidates { known, fresh, own })
    }
}

impl Class {
    fn meet(&mut self, operand: &Operand) {
        match operand {
            Operand::Column(_) => {}
            Operand::Constant(value) => self.fixed.push(*value),
            Operand::Each(each) => drop(self.ty.take_if(|ty| ty != each)),
            Operand::Number => self.ty = None,
        }
    }
}
