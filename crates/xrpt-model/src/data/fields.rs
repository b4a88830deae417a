//! The variables and parameters of any model as they were declared, whether or not it has a layout.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use super::{Cell, CellRole, Collection, Field, Fields, Kind, Shape};
use crate::{Cmp, Definition, Expr, Slot, Transition};

impl Definition {
    pub fn variable_fields(&self) -> Cow<'_, Fields> {
        let plain = || Cow::Owned(Fields::of_scalars(self.variables.iter().map(|own| (&own.name, &own.ty))));
        self.layout.as_ref().map_or_else(plain, |layout| Cow::Borrowed(&layout.variables))
    }

    pub fn input_fields(&self, input: usize) -> Cow<'_, Fields> {
        let plain = || Cow::Owned(Fields::of_scalars(self.inputs[input].parameters.iter().map(|p| (&p.name, &p.ty))));
        self.layout.as_ref().map_or_else(plain, |layout| Cow::Borrowed(&layout.inputs[input]))
    }

    pub fn output_fields(&self, output: Option<usize>) -> Cow<'_, Fields> {
        match (&self.layout, output) {
            (Some(layout), Some(output)) => Cow::Borrowed(&layout.outputs[output]),
            _ => Cow::Owned(Fields::of_scalars(self.parameters_of(output).iter().map(|p| (&p.name, &p.ty)))),
        }
    }

    /// The variables that the user wrote.
    pub fn declared_variables(&self) -> Cow<'_, [Field]> {
        let plain = || Cow::Owned(self.variable_fields().into_owned().list);
        self.layout.as_ref().map_or_else(plain, |layout| Cow::Borrowed(layout.declared()))
    }

    /// `None` in a model of plain scalars.
    pub fn cell(&self, transition: Option<&Transition>, slot: Slot) -> Option<&Cell> {
        let layout = self.layout.as_ref()?;
        match slot {
            Slot::Variable(index) => layout.variables.cells.get(index),
            Slot::Input(index) => layout.inputs[transition?.input].cells.get(index),
            Slot::Output(index) => layout.outputs[transition?.output?].cells.get(index),
        }
    }

    /// `condition`, and what every state satisfies for the sets and maps that it reads: their keys rise.
    pub fn with_rising_keys(&self, condition: Expr) -> Expr {
        let Some(Fields { list, cells }) = self.layout.as_ref().map(|layout| &layout.variables) else {
            return condition;
        };
        let read = condition.slots().into_iter().filter_map(|slot| Some(cells.get(slot.variable()?)?.field));
        let mut clauses = Vec::new();
        for field in BTreeSet::from_iter(read) {
            for_each_entry(&list[field].shape, list[field].cells.start, &mut |own, place, entry, is_unused| {
                if (1..own.capacity).contains(&place) && matches!(own.kind, Kind::Set | Kind::Map) {
                    let [earlier, key] = [entry.start - own.stride(), entry.start].map(Expr::variable);
                    clauses.push(Expr::any([is_unused, Expr::compare(Cmp::Lt, earlier, key)]));
                }
            });
        }
        Expr::all([condition].into_iter().chain(clauses))
    }

    /// What else every state satisfies: the cells of unused entries hold their least values.
    pub fn unused_cells_are_least(&self) -> Expr {
        let Some(Fields { list, cells }) = self.layout.as_ref().map(|layout| &layout.variables) else {
            return Expr::TRUE;
        };
        let mut clauses = Vec::new();
        for field in list {
            for_each_entry(&field.shape, field.cells.start, &mut |_, _, entry, is_unused| {
                let own = entry.filter(|&cell| cells[cell].role != CellRole::ArrayKey).map(|cell| {
                    Expr::compare(Cmp::Eq, Expr::variable(cell), cells[cell].ty.literal(cells[cell].ty.bounds().0))
                });
                clauses.push(Expr::any([is_unused.negated(), Expr::all(own)]));
            });
        }
        Expr::all(clauses)
    }

    /// Whether the layout describes the first variables and parameters.
    pub(crate) fn layout_fits(&self) -> bool {
        let Some(layout) = &self.layout else { return true };
        let describes = |fields: &[Fields], labels: &[crate::Label]| {
            fields.len() == labels.len()
                && fields.iter().zip(labels).all(|(fields, label)| {
                    fields.cells.iter().all(|cell| cell.role != CellRole::Clock)
                        && fields.cells.len() <= label.parameters.len()
                        && fields.cells.iter().zip(&label.parameters).all(|(cell, parameter)| cell.ty == parameter.ty)
                })
        };
        let cells = &layout.variables.cells;
        describes(&layout.inputs, &self.inputs)
            && describes(&layout.outputs, &self.outputs)
            && cells.len() <= self.variables.len()
            && layout.ghosts.len() <= layout.variables.list.len()
            && layout.ghosts.iter().flatten().all(|&column| column < cells.len())
    }
}

/// Visits the room for each entry in a value: its collection, its place there, its cells, and when it is unused.
fn for_each_entry(shape: &Shape, start: usize, visit: &mut impl FnMut(&Collection, usize, Range<usize>, Expr)) {
    shape.fields().for_each(|(_, field, at)| for_each_entry(field, start + at, visit));
    let Shape::Collection(own) = shape else { return };
    for place in 0..own.room {
        let first = start + 1 + place * own.stride();
        own.parts().for_each(|(part, at)| for_each_entry(part, first + at, visit));
        let is_unused = Expr::compare(Cmp::Le, Expr::variable(start), Expr::Int(place as i128));
        visit(own, place, first..first + own.stride(), is_unused);
    }
}
