//! The clocks in a transition's text: where they are compared, and the slips that misread one or leave it running.

use indexmap::IndexSet;
use xrpt_model::{Definition, Transition, TransitionId};

use super::{Behaviour, Scope, Visible, Vocabulary};
use crate::expression::{Form, Lowering, Syntax};

/// A transition that takes the clock in one comparison to be a millisecond ahead, or behind. No model can add to a
/// clock, so a run can tell such an error from the rest, and scale it to what real time can show.
pub struct Skewed {
    pub transition: TransitionId,
    pub comparison: String,
    pub is_ahead: bool,
    pub changed: Transition,
}

pub fn skewed(model: &Definition) -> Vec<Skewed> {
    let (Some(vocabulary), mut found) = (Vocabulary::of(model).filter(|_| model.has_clocks()), Vec::new()) else {
        return Vec::new();
    };
    for (transition, own) in TransitionId::enumerate(&model.transitions) {
        let Some(behaviour) = Behaviour::of(&vocabulary, own) else { continue };
        let comparisons = IndexSet::<_>::from_iter(vocabulary.all_clock_comparisons(own, &behaviour));
        for (comparison, skew) in comparisons.iter().flat_map(|own| [(own, 1), (own, -1)]) {
            let scope = Scope { skewed: Some((comparison, skew)), ..vocabulary.scope(Visible::State) };
            let (changed, problems, _) = scope.lower(model, own.clone(), &behaviour);
            found.extend(problems.is_empty().then(|| Skewed {
                transition,
                comparison: comparison.clone(),
                is_ahead: skew > 0,
                changed,
            }));
        }
    }
    found
}

impl Vocabulary {
    /// The comparisons of a clock in `syntax`, and in the definitions that it uses.
    pub(super) fn clock_comparisons(&self, transition: &Transition, syntax: &Syntax) -> Vec<String> {
        let scope = self.scope(Visible::Output(transition));
        let mut lowering = Lowering::new(&scope);
        lowering.value(syntax).map_or(Vec::new(), |_| lowering.clock_comparisons)
    }

    pub(super) fn all_clock_comparisons(&self, transition: &Transition, behaviour: &Behaviour) -> Vec<String> {
        behaviour.expressions().flat_map(|syntax| self.clock_comparisons(transition, syntax)).collect()
    }

    /// Each clock that `value` sets to 0 when it is stored at `path`, with a value that leaves this clock running.
    pub(super) fn without_restart(&self, transition: &Transition, path: &Syntax, value: &Syntax) -> Vec<[Syntax; 2]> {
        let inside = |at: usize, path: Syntax| {
            let found = self.without_restart(transition, &path, &value.parts[at]);
            found.into_iter().map(move |[clock, part]| [clock, value.with_part(at, part)])
        };
        match &value.form {
            Form::Number(0) | Form::Duration(0, _) => {
                let is_clock = |kept: &Syntax| {
                    let test = kept.binary("<", value);
                    self.clock_comparisons(transition, &test).contains(&test.to_string())
                };
                let if_there =
                    has_key(path).map(|there| Syntax::new(Form::Choice, [there, path.clone(), value.clone()]));
                if_there
                    .into_iter()
                    .chain([path.clone()])
                    .find(is_clock)
                    .map(|kept| [path.clone(), kept])
                    .into_iter()
                    .collect()
            }
            Form::Record(fields) => {
                let field = |name: &String| Syntax::new(Form::Field(name.clone()), [path.clone()]);
                fields.iter().enumerate().flat_map(|(at, name)| inside(at, field(name))).collect()
            }
            Form::Call(function) if function == "put" && value.parts.len() == 3 => {
                inside(2, value.parts[0].at(value.parts[1].clone())).collect()
            }
            Form::Choice => inside(1, path.clone()).chain(inside(2, path.clone())).collect(),
            _ => Vec::new(),
        }
    }
}

/// That the last key in `path` is there, if it has a key.
fn has_key(path: &Syntax) -> Option<Syntax> {
    match path.form {
        Form::Index => Some(path.parts[1].binary("in", &path.parts[0])),
        Form::Field(_) => has_key(&path.parts[0]),
        _ => None,
    }
}
