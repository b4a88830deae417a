//! What a model's names stand for, and its transitions as they were written.
//! The goals that look inside expressions are derived here, before collections are spread over cells.

mod behaviour;
mod clocks;
mod effects;
mod ghosts;
mod names;
mod situations;
mod slips;
mod variants;

use std::sync::Arc;

pub(crate) use behaviour::{Behaviour, Site, check_magnitude};
pub use clocks::{Skewed, skewed};
pub use effects::{Effect, Origin, effects, siblings};
pub use ghosts::flag;
use indexmap::{IndexMap, IndexSet};
pub(crate) use names::{Scope, Visible};
pub use situations::{Situation, Subject, boundaries, conditions};
pub use slips::{WrittenSlip, slips};
pub use variants::Change;
use xrpt_model::data::{Layout, Macro, Operand, Phrase, Shape, Uses};
use xrpt_model::{Definition, Invalid, Model, Slot, TransitionId, Type, Value};

use crate::WrittenGoal;
use crate::expression::{Defined, parse};

#[derive(Default)]
pub(crate) struct Vocabulary {
    /// Only its fields and ghosts are kept up to date.
    pub(crate) layout: Layout,
    /// Their places among the fields.
    pub(crate) variables: IndexMap<String, usize>,
    pub(crate) constants: IndexMap<String, Value>,
    pub(crate) types: IndexMap<String, Shape>,
    pub(crate) definitions: IndexMap<String, Defined>,
    pub(crate) members: IndexSet<String>,
    pub(crate) has_data: bool,
}

impl Vocabulary {
    /// `None` for a model of plain scalars.
    fn of(model: &Definition) -> Option<Self> {
        let layout = Layout::clone(model.layout.as_ref()?);
        let defined = |own: &Macro| {
            Some((own.name.clone(), Defined { arguments: own.arguments.clone(), body: parse(&own.body).ok()? }))
        };
        Some(Self {
            variables: layout.declared().iter().map(|field| field.name.clone()).zip(0..).collect(),
            constants: layout.constants.iter().cloned().collect(),
            types: layout.types.iter().cloned().collect(),
            definitions: layout.definitions.iter().map(defined).collect::<Option<_>>()?,
            members: model.members.iter().cloned().collect(),
            has_data: true,
            layout,
        })
    }

    pub(crate) fn to_layout(&self) -> Option<Arc<Layout>> {
        let definition = |(name, own): (&String, &Defined)| Macro {
            name: name.clone(),
            arguments: own.arguments.clone(),
            body: own.body.to_string(),
        };
        self.has_data.then(|| {
            Arc::new(Layout {
                constants: self.constants.clone().into_iter().collect(),
                types: self.types.clone().into_iter().collect(),
                definitions: self.definitions.iter().map(definition).collect(),
                ..self.layout.clone()
            })
        })
    }
}

/// What a trap's condition adds to the text of its transition.
#[derive(Clone, Debug)]
pub(crate) struct Remark {
    pub(crate) transition: TransitionId,
    pub(crate) phrases: Vec<Phrase>,
    pub(crate) uses: Uses,
}

impl Remark {
    pub(crate) fn add_to(&self, model: &mut Definition) {
        if let Some(written) = model.transitions[self.transition].written.as_mut().map(Arc::make_mut) {
            let new: Vec<_> = self.phrases.iter().filter(|phrase| !written.phrases.contains(phrase)).cloned().collect();
            written.phrases.extend(new);
            written.uses.extend(self.uses.iter().cloned());
        }
    }
}

/// Which of the built-in goals' traps a model is prepared for.
#[derive(Clone, Copy, Default)]
pub struct Derived {
    pub conditions: bool,
    pub boundaries: bool,
    /// That a token was removed, which takes a variable more.
    pub removals: bool,
    /// State that only mutants have, which takes another.
    pub unmodelled: bool,
}

/// The model for an analysis of these goals. Values that only other goals tell apart are interchangeable in it.
pub fn for_goals(model: &Model, written: &[&WrittenGoal], derived: Derived) -> Result<Model, Invalid> {
    let Some(mut vocabulary) = Vocabulary::of(model) else { return Ok(model.clone()) };
    let mut definition = model.definition().clone();
    if derived.removals {
        ghosts::add(&mut vocabulary, &mut definition);
    }
    if derived.unmodelled {
        ghosts::add_flag(&mut vocabulary, &mut definition);
    }
    for id in model.transition_ids() {
        let lowered = Behaviour::of(&vocabulary, &model.transitions[id])
            .and_then(|behaviour| vocabulary.lowered(&definition, &model.transitions[id], &behaviour, None));
        definition.transitions[id] = lowered.ok_or_else(|| Invalid("the model is too large for this goal".into()))?;
    }
    written.iter().flat_map(|goal| &goal.remarks).for_each(|remark| remark.add_to(&mut definition));
    let mut situations = if derived.conditions { conditions(&definition) } else { Vec::new() };
    if derived.boundaries {
        situations.extend(boundaries(&definition));
        for id in model.transition_ids() {
            Remark { transition: id, phrases: Vec::new(), uses: ends_of_ranges(model, id) }.add_to(&mut definition);
        }
    }
    situations.iter().for_each(|situation| situation.remark.add_to(&mut definition));
    Model::new(definition)
}

/// `boundaries` names these values of the input's parameters.
fn ends_of_ranges(model: &Model, id: TransitionId) -> Uses {
    let fields = model.input_fields(model.transitions[id].input);
    let scalars =
        fields.cells().iter().filter(|cell| cell.name.is_some() && cell.role == xrpt_model::data::CellRole::Scalar);
    let group = |cell: &xrpt_model::data::Cell| {
        let ends = if let Type::Int { low, high } = cell.ty { vec![low, high] } else { cell.ty.values().collect() };
        [Operand::Column(Slot::Input(cell.column))].into_iter().chain(ends.into_iter().map(Operand::Constant)).collect()
    };
    scalars.map(group).collect()
}
