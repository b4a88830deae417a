//! Ghost variables, which remember a token that the model has let go of, so that a test can send it again.
//! One more, the flag, is set only by mutants.

use std::collections::BTreeMap;

use xrpt_model::data::{CellRole, Layout, NULL, Operand, Owner, Shape, Symmetry};
use xrpt_model::{Cmp, Definition, Expr, Slot, Type, Value, Variable};

use super::Vocabulary;
use crate::expression::{Gates, compare};

/// One for each kind of token that is both held and sent.
pub(super) fn add(vocabulary: &mut Vocabulary, model: &mut Definition) {
    let Some(symmetry) = Symmetry::of(model, []).filter(|_| vocabulary.layout.ghosts.is_empty()) else { return };
    let is_sent = |class| {
        let mut inputs = vocabulary.layout.inputs.iter().enumerate();
        inputs.any(|(input, own)| (0..own.cells().len()).any(|cell| symmetry.class(Owner::Input(input), cell) == class))
    };
    let mut columns = BTreeMap::<_, Vec<_>>::new();
    for cell in model.token_variables().filter(|&cell| vocabulary.layout.variables.cells()[cell].column == cell) {
        columns.entry(symmetry.class(Owner::Variables, cell)).or_default().push(cell);
    }
    columns.retain(|class, _| is_sent(*class));
    columns.into_values().for_each(|columns| push(vocabulary, model, &Shape::Token, NULL, columns));
}

pub(super) fn add_flag(vocabulary: &mut Vocabulary, model: &mut Definition) {
    if flag(model).is_none() {
        push(vocabulary, model, &Shape::Scalar(Type::Bool), 0, Vec::new());
    }
}

/// A boolean that stays false in the model, if it has been given one.
pub fn flag(model: &Definition) -> Option<usize> {
    model.layout.as_ref()?.ghosts.last().filter(|watched| watched.is_empty()).map(|_| model.variables.len() - 1)
}

fn push(vocabulary: &mut Vocabulary, model: &mut Definition, shape: &Shape, init: Value, columns: Vec<usize>) {
    let cells = vocabulary.layout.variables.add_variable("", shape).cells.clone();
    let ghost = vocabulary.layout.variables.scalars(cells).map(|own| Variable {
        name: own.name,
        ty: own.ty,
        init,
        assumed: None,
    });
    model.variables.extend(ghost);
    vocabulary.layout.ghosts.push(columns);
    model.layout = vocabulary.to_layout();
}

/// Each ghost, with the cells that it watches.
pub(super) fn watched(layout: &Layout) -> impl Iterator<Item = (usize, Vec<usize>)> {
    let cells = layout.variables.cells();
    let is_in =
        |columns: &[usize], cell: usize| cells[cell].role == CellRole::Token && columns.contains(&cells[cell].column);
    let watched =
        layout.ghosts.iter().map(move |columns| (0..cells.len()).filter(|&cell| is_in(columns, cell)).collect());
    (cells.len() - layout.ghosts.len()..).zip(watched).filter(|own: &(_, Vec<_>)| !own.1.is_empty())
}

/// The ghosts' updates, for a step that makes these `changes` to other cells.
pub(super) fn update(layout: &Layout, changes: &BTreeMap<usize, Expr>, gates: &mut Gates) -> Vec<(usize, Expr)> {
    let (cells, mut update) = (layout.variables.cells(), Vec::new());
    for (ghost, watched) in watched(layout) {
        gates.meet(&[&Vec::from_iter(
            watched.iter().chain([&ghost]).map(|&own| Operand::Column(Slot::Variable(cells[own].column))),
        )]);
        let after = |cell: &usize| gates.share(changes.get(cell).cloned().unwrap_or(Expr::variable(*cell)));
        let after: Vec<_> = watched.iter().map(after).chain([Expr::Int(NULL.into())]).collect();
        let is_lost = |&cell: &usize| {
            (cell, gates.share(Expr::all(after.iter().map(|kept| compare(Cmp::Ne, kept, &Expr::variable(cell))))))
        };
        let lost: Vec<_> = watched.iter().filter(|cell| changes.contains_key(cell)).map(is_lost).collect();
        let mut latest = Expr::variable(ghost);
        for (cell, is_lost) in &lost {
            // The order of a set's tokens is that of their numbers, which must make no difference.
            let rivals = lost.iter().filter(|(other, _)| cells[*cell].is_unordered && cells[*other].is_unordered);
            let is_alone = rivals.map(|(other, is_lost)| {
                Expr::any([
                    is_lost.clone().negated(),
                    compare(Cmp::Eq, &Expr::variable(*other), &Expr::variable(*cell)),
                ])
            });
            latest = gates.share(Expr::choice(
                &Expr::all(is_alone.chain([is_lost.clone()])),
                &Expr::variable(*cell),
                &latest,
            ));
        }
        update.extend(gates.cells(&[latest]).into_iter().filter(|_| !lost.is_empty()).map(|value| (ghost, value)));
    }
    update
}
