//! The only door to Z3. Every session has a fresh context and a bound on work, not on time,
//! so an answer does not depend on threads, load or earlier questions.

mod decode;
mod encode;
#[cfg(test)]
mod tests;

pub(crate) use decode::decode;
pub(crate) use encode::Encoder;
use xrpt_limits::{Limits, Statistics};
use xrpt_model::{Expr, Model, Slot, SlotTypes};
use z3::ast::{Ast, Bool, exists_const};
use z3::{Config, Goal, Params, SatResult, Solver, Tactic};

pub(crate) fn version() -> &'static str {
    z3::full_version()
}

pub(crate) fn session<R: Send + Sync>(work: impl FnOnce() -> R + Send + Sync) -> R {
    z3::with_z3_config(&Config::new(), work)
}

/// Three-valued on purpose: `Unknown` must never pass for either answer.
pub(crate) enum Verdict {
    Satisfied(z3::Model),
    Refuted,
    Unknown,
}

impl Verdict {
    pub(crate) fn is_refuted(&self) -> bool {
        matches!(self, Self::Refuted)
    }
}

pub(crate) struct Prover(Solver);

impl Prover {
    pub(crate) fn new() -> Self {
        Self::limited(Solver::new(), Limits::Z3_RLIMIT)
    }

    pub(crate) fn limited(solver: Solver, rlimit: u32) -> Self {
        let mut params = Params::new();
        params.set_u32("rlimit", rlimit);
        // Z3 would take Ctrl-C for itself and answer "unknown", and the analysis would go on without that answer.
        params.set_bool("ctrl_c", false);
        solver.set_params(&params);
        Self(solver)
    }

    /// Whether `facts` can all hold.
    pub(crate) fn check(&self, facts: &[Bool]) -> Verdict {
        self.0.push();
        let verdict = self.check_once(facts);
        self.0.pop(1);
        verdict
    }

    /// Does `work` with `fact` taken for granted.
    pub(crate) fn assuming<R>(&self, fact: &Bool, work: impl FnOnce() -> R) -> R {
        self.0.push();
        self.0.assert(fact);
        let result = work();
        self.0.pop(1);
        result
    }

    /// Like [`Self::check`], but the facts stay. Z3 then uses its engines that cannot take facts back.
    pub(crate) fn check_once(&self, facts: &[Bool]) -> Verdict {
        facts.iter().for_each(|fact| self.0.assert(fact));
        Statistics::count(|work| work.z3_calls += 1);
        match self.0.check() {
            SatResult::Sat => self.0.get_model().map_or(Verdict::Unknown, Verdict::Satisfied),
            SatResult::Unsat => Verdict::Refuted,
            SatResult::Unknown => Verdict::Unknown,
        }
    }
}

/// Whether some values of the slots make `condition` true. `None` if Z3 gives up.
pub(crate) fn satisfiable(condition: &Expr, types: SlotTypes) -> Option<bool> {
    session(|| match Prover::new().check_once(&[Encoder::new("").typed(condition, types)]) {
        Verdict::Satisfied(_) => Some(true),
        Verdict::Refuted => Some(false),
        Verdict::Unknown => None,
    })
}

/// The same, from the runner's solver with `work`. That splits cases blindly, so where a model has collections it gets
/// only a short try before Z3.
pub(crate) fn decide(model: &Model, condition: &Expr, types: SlotTypes, work: &mut usize) -> Option<bool> {
    if model.layout.is_none() {
        return xrpt_solver::satisfiable(condition, types, work);
    }
    let (mut short, before) = (Limits::WORK_BEFORE_Z3.min(*work), Limits::WORK_BEFORE_Z3.min(*work));
    let found = xrpt_solver::satisfiable(condition, types, &mut short);
    *work = work.saturating_sub(before - short + if found.is_none() { Limits::WORK_OF_Z3_CHECK } else { 0 });
    found.or_else(|| satisfiable(condition, types))
}

/// A condition without `bound` that holds exactly where some values of `bound` satisfy `condition`.
pub(crate) fn eliminate(condition: &Expr, bound: &[Slot], types: SlotTypes) -> Option<Expr> {
    session(|| {
        let encoder = Encoder::new("");
        let body = Bool::and(&[encoder.domains(bound, types), encoder.condition(condition)]);
        let constants: Vec<_> = bound.iter().map(|&slot| encoder.number(&Expr::Slot(slot))).collect();
        let goal = Goal::new(false, false, false);
        goal.assert(&exists_const(&constants.iter().map(|c| c as &dyn Ast).collect::<Vec<_>>(), &[], &body));
        // A tactic has no resource limit of its own, but obeys that of a solver made from it.
        // So this run only shows that the work is bounded, and the second reads the result.
        let tactic = Tactic::new("qe2");
        let trial = Prover::limited(tactic.and_then(&Tactic::new("fail")).solver(), Limits::Z3_RLIMIT / 10);
        trial.check_once(&goal.get_formulas());
        trial.0.get_reason_unknown().filter(|reason| reason.contains("fail tactic"))?;
        let cases = tactic.apply(&goal, None).ok()?.list_subgoals().map(|case| {
            let parts =
                case.get_formulas().into_iter().map(|part| decode(&part.into(), &|name| encoder.leaf_named(name)));
            Some(Expr::all(parts.collect::<Option<Vec<_>>>()?))
        });
        Some(Expr::any(cases.collect::<Option<Vec<_>>>()?)).filter(|free| !free.reads(|slot| bound.contains(&slot)))
    })
}
