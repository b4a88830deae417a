//! Turns fixed tests into ordinary traps: one per step, each directly after the one before.

use rustc_hash::FxHashMap;
use xrpt_artifact::{Step, Taken};
use xrpt_model::{Cmp, Expr, Flag, Model, Role, Slot, Trap, TrapId};

use crate::AnalysisError;
use crate::goals::{self, PreparedGoal};

pub(super) struct Script<'a> {
    model: &'a Model,
    traps: Vec<Trap>,
    /// Tests that start alike share their helpers.
    helpers: FxHashMap<(Option<TrapId>, Taken), TrapId>,
    route: Vec<Step>,
}

impl<'a> Script<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        Self { model, traps: Vec::new(), helpers: FxHashMap::default(), route: Vec::new() }
    }

    fn push(&mut self, name: String, role: Role, previous: Option<TrapId>, taken: &Taken) -> TrapId {
        let parameters = self.model.input_parameters(taken.transition).iter().zip(&taken.input).enumerate();
        let pins = parameters.map(|(index, (parameter, &value))| {
            Expr::compare(Cmp::Eq, Expr::Slot(Slot::Input(index)), parameter.ty.literal(value))
        });
        let when = Expr::all([Expr::Flag(previous.map_or(Flag::First, Flag::After))].into_iter().chain(pins));
        self.traps.push(Trap::new(name, role, taken.transition, when));
        TrapId::new(self.traps.len() - 1)
    }

    /// Adds a test from the start, whose last step covers the trap `name`.
    pub(super) fn add(&mut self, name: String, test: &[Taken]) {
        let Some((last, earlier)) = test.split_last() else { return };
        let mut previous = None;
        for taken in earlier {
            let key = (previous, taken.clone());
            let known = self.helpers.get(&key).copied();
            let helper =
                known.unwrap_or_else(|| self.push(format!("s{}", self.traps.len()), Role::Helper, previous, taken));
            self.helpers.insert(key, helper);
            previous = Some(helper);
        }
        self.push(name, Role::IfReachable, previous, last);
        self.route.extend((!self.route.is_empty()).then_some(Step::Reset));
        self.route.extend(test.iter().cloned().map(Step::Take));
    }

    pub(super) fn finish(self) -> Result<PreparedGoal, AnalysisError> {
        Ok(PreparedGoal { script: self.route, goal: goals::build("faults", self.traps, self.model)? })
    }
}
